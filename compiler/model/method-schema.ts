import { z } from "zod";
import { interpolatedSettings } from "../methods/interpolated/settings.js";
import { nonlinearSettings } from "../methods/nonlinear/settings.js";

const size = z.int().positive().max(500);

/** The `method` block. A method with settings of its own keeps them in its folder, and spreads them in here. */
export const methodSchema = z
  .strictObject({
    basis: size.optional().describe("The number of basis vectors, for each field."),
    interpolation: size.optional().describe("The number of interpolation points, for each term that is not affine."),
    ...interpolatedSettings,
    ...nonlinearSettings,
  })
  .describe("For experts: fixes what the compiler would choose, in a model that is not affine.");

export type MethodSettings = z.output<typeof methodSchema>;
