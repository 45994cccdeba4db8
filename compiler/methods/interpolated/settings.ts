import { z } from "zod";

/** The keys of the `method` block that only linear models have. */
export const interpolatedSettings = {
  dual: z
    .int()
    .positive()
    .max(500)
    .optional()
    .describe("The number of dual vectors, which correct the outputs of a linear model."),
};
