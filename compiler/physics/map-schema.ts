import { z } from "zod";

const coordinate = z
  .union([z.number(), z.string()], { error: "must be an expression in the coordinates and the parameters" })
  .optional()
  .describe("Where a point goes: affine in x, y and z, in the mesh's unit. By default it stays.");

export const mapsSchema = z
  .record(
    z.string(),
    z.strictObject({
      x: coordinate,
      y: coordinate,
      z: coordinate,
      turn: z.number().optional().describe("The map is written in axes that are turned about z by so many degrees."),
    }),
  )
  .describe("Geometric parameters: an affine map for each region that moves, by physical name or number.")
  .nullish();

export type MapsDefinition = z.output<typeof mapsSchema>;
