import { z } from "zod";

/** The values of `method.guarantee` that rest on the residual of each time step. See docs/estimates.md. */
export const residualGuarantees = [
  "lipschitz",
  "primal-dual",
  "one-step",
  "corrected",
  "inf-sup-free",
  "corrected-inf-sup-free",
] as const;

export type ResidualGuarantee = (typeof residualGuarantees)[number];

export const residualSettings = {
  lipschitz: z
    .number()
    .min(0)
    .max(1e30)
    .optional()
    .describe("A Lipschitz constant of the nonlinear sources, per unit of time. The Lipschitz bound then rests on it."),
};
