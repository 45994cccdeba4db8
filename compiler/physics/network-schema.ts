import { z } from "zod";
import { value } from "./schema.js";

const node = z.strictObject({
  capacity: value("J/K. Every node that is not held needs one, unless the model is steady."),
  power: value("W: the heat that enters the node."),
  temperature: value("Holds the node at this temperature, such as that of an ambient input."),
});

const link = z.strictObject({
  between: z
    .tuple([z.string(), z.string()], { error: "must be the names of two nodes: [one, other]" })
    .readonly()
    .describe("The two nodes."),
  conductance: value("W/K."),
  resistance: value("K/W, in place of the conductance."),
});

export const networkSchema = z
  .strictObject({
    nodes: z.record(z.string(), node.nullable()).describe("Bodies of one temperature each, by name."),
    links: z.array(link).min(1).readonly().describe("Paths for heat between two nodes."),
  })
  .describe("A lumped thermal model: heat capacities, conductances and sources.");

export const networkOutputKeys = {
  node: z.string().optional().describe("The node whose temperature this is. By default, the one of the output's name."),
  offset: value("Added to the temperature, as for a sensor that reads high."),
};

export type NetworkDefinition = z.output<typeof networkSchema>;
export type NetworkOutput = z.output<z.ZodObject<typeof networkOutputKeys>>;
