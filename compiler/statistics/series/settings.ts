import { z } from "zod";

export const networkNames = ["ann", "arx", "ann-i", "larx", "rnn", "lstm"] as const;
export const seriesNames = ["knn", ...networkNames, "time-local-gp"] as const;

export type NetworkName = (typeof networkNames)[number];
export type SeriesName = (typeof seriesNames)[number];

const oneOrMore = <T extends z.ZodType>(one: T) => z.union([one, z.array(one).min(1).max(8).readonly()]);

/** What `interval` and a study share. Where a list is given, the validation runs choose from it. */
export const seriesOptions = {
  noise: z.enum(["gaussian", "laplacian", "ar1"]).optional().describe("The model of what the regressor misses."),
  residual: z
    .enum(["norm", "whole", "principal", "gappy", "samples"])
    .optional()
    .describe("What the regressor reads of the residual."),
  components: z.int().min(1).max(200).optional().describe("The number of principal components, and of samples."),
  recursive: z.boolean().optional().describe("False trains arx or ann-i on the true error of the step before."),
  width: oneOrMore(z.int().min(1).max(128)).optional().describe("The units in a layer."),
  depth: oneOrMore(z.int().min(1).max(4)).optional().describe("The hidden layers."),
  ridge: oneOrMore(z.number().min(0).max(100)).optional().describe("The penalty on the squared weights."),
  updates: z.int().min(1).max(100_000).optional().describe("The updates of the weights in one training."),
  restarts: z.int().min(1).max(100).optional().describe("The trainings of each network, of which the best is kept."),
  points: z.int().min(5).max(20_000).optional().describe("The most training steps that knn stores."),
};

export type SeriesOptions = z.output<z.ZodObject<typeof seriesOptions>>;
export type NoiseName = NonNullable<SeriesOptions["noise"]>;
export type ResidualFeature = NonNullable<SeriesOptions["residual"]>;

export const hasMemory = (name: SeriesName): boolean => name !== "knn" && name !== "ann";

/** Whether a method should offer the entries of its residual, which takes RAM. */
export function readsSamples(interval?: {
  readonly regressor?: string;
  readonly features?: readonly string[];
}): boolean {
  return interval?.features?.includes("samples") ?? readers.residual.includes(interval?.regressor ?? "");
}

const layered = ["ann", "ann-i", "rnn", "lstm"];
const readers: Record<keyof SeriesOptions, readonly string[]> = {
  noise: seriesNames,
  residual: ["knn", ...networkNames],
  components: ["knn", ...networkNames],
  recursive: ["arx", "ann-i"],
  width: [...layered, "larx"],
  depth: layered,
  ridge: networkNames,
  updates: networkNames,
  restarts: networkNames,
  points: ["knn"],
};

/** Says which setting would have no effect, and what to do about it. */
export function findIdleOption(options: SeriesOptions & { readonly regressor?: string }): string | undefined {
  for (const [key, names] of Object.entries(readers)) {
    if (Reflect.get(options, key) === undefined || names.includes(options.regressor ?? "")) continue;
    return `"${key}" does nothing for this regressor. Remove it, or set "regressor" to one of: ${names.join(", ")}.`;
  }
  if (options.components === undefined || (options.residual !== "norm" && options.residual !== "whole")) return;
  return `"components" does nothing when "residual" is ${options.residual}. Remove one of them.`;
}
