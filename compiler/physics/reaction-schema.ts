import { z } from "zod";
import { byGroup, type Checked, group, heatKeys, heatOutputKeys, scalar, value } from "./schema.js";

export const reactionKeys = {
  mesh: heatKeys.mesh,
  physics: z.literal("reaction-diffusion"),
  fields: z
    .record(
      z.string(),
      z.strictObject({
        diffusivity: z
          .union([z.number(), z.string(), z.record(z.string(), scalar)], {
            error: "must be a number or an expression, or a map from regions to those",
          })
          .describe("m²/s: one value, or one for each region."),
        initial: value("The value at the start, which may depend on the position. 0 by default."),
        source: value("What is added to the field per second."),
        velocity: z
          .array(scalar, { error: "must be a list with one entry for each axis" })
          .readonly()
          .optional()
          .describe("m/s: the flow that carries the field. It may depend on the fields, as in Burgers' equation."),
      }),
    )
    .describe("The unknown fields, by the names that expressions use."),
  reactions: z
    .record(
      z.string(),
      z.strictObject({
        rate: scalar.describe("An expression in the fields, the parameters, the position and the time."),
        yields: z.record(z.string(), scalar).describe("What each field gains per unit of the rate."),
        region: group.optional().describe("Where it takes place. Everywhere by default."),
      }),
    )
    .describe("Rates that fields share.")
    .nullish(),
  boundaries: byGroup(
    z.record(
      z.string(),
      z.strictObject({
        value: value("Holds the field at this value."),
        flux: value("Per area and second, into the body."),
        transfer: value("m/s: the flux into the body is transfer · (ambient − field)."),
        ambient: value("The value beyond the boundary. 0 by default."),
      }),
    ),
    "Conditions for each field, where the boundary is not closed",
  ).nullish(),
};

export const reactionOutputKeys = {
  field: z.string().optional().describe("The field that is read. Not needed if there is only one."),
  ...heatOutputKeys,
};

export type ReactionDefinition = Checked<typeof reactionKeys> & {
  readonly outputs: Record<string, Checked<typeof reactionOutputKeys>>;
};
