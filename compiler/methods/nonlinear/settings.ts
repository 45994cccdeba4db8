import { z } from "zod";
import { indefiniteGuarantees } from "../indefinite/settings.js";
import { residualGuarantees } from "../residual/settings.js";

/** The keys of the `method` block that only nonlinear models have. */
export const nonlinearSettings = {
  guarantee: z
    .enum([
      "none",
      "estimate",
      "energy",
      "space-time",
      "space-time-averaged",
      ...residualGuarantees,
      ...indefiniteGuarantees,
    ])
    .optional()
    .describe("What a nonlinear model says of its error. By default a proof where there is one, or else an estimate."),
  probes: z
    .int()
    .min(0)
    .max(500)
    .optional()
    .describe("Makes the space-time bound an estimate that looks at this many further points, not at the whole mesh."),
  runs: z
    .int()
    .min(2)
    .max(2000)
    .optional()
    .describe("The number of runs of the truth model that train a nonlinear model."),
};
