import { z } from "zod";

/** Estimates that solve for the error on a richer basis. */
export const errorModels = ["state-error", "dual-residual", "second-dual", "output-error"] as const;
export type ErrorModel = (typeof errorModels)[number];

/** The values of `method.guarantee` for a steady affine model. See docs/indefinite.md. */
export const indefiniteGuarantees = ["inf-sup", "heuristic", ...errorModels] as const;

const projections = ["galerkin", "least-squares"] as const;
export type ProjectionKind = (typeof projections)[number];

/** The keys of the `method` block that only steady affine models have. */
export const indefiniteSettings = {
  projection: z.enum(projections).optional().describe("How a steady model is solved on its basis."),
  moments: z
    .int()
    .min(0)
    .max(5)
    .optional()
    .describe("Adds the derivatives of each steady snapshot in the coefficients, up to this order."),
};
