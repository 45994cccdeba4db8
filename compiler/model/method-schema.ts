import { z } from "zod";
import { indefiniteSettings } from "../methods/indefinite/settings.js";
import { interpolatedSettings } from "../methods/interpolated/settings.js";
import { nonlinearSettings } from "../methods/nonlinear/settings.js";
import { residualSettings } from "../methods/residual/settings.js";

const size = z.int().positive().max(500);

/** The `method` block. A method with settings of its own keeps them in its folder, and spreads them in here. */
export const methodSchema = z
  .strictObject({
    basis: size.optional().describe("The number of basis vectors, for each field."),
    interpolation: size.optional().describe("The number of interpolation points, for each term that is not affine."),
    greedy: z
      .enum(["weak", "multi-fidelity"])
      .optional()
      .describe("Whether each round judges the whole training set, or a few points that a surrogate picks."),
    ...indefiniteSettings,
    ...interpolatedSettings,
    ...nonlinearSettings,
    ...residualSettings,
  })
  .describe("For experts: picks a method, or fixes what the compiler would choose.");

export type MethodSettings = z.output<typeof methodSchema>;
