import { z } from "zod";
import type { Place } from "../input-error.js";
import { seriesNames, seriesOptions } from "./series/settings.js";

/**
 * What a regressor can read. Any program has the first seven: `changes` are those of the inputs and the output, on every
 * time scale. The others are indicators that a method may offer with
 * `Builder.offer`: norms of its residual, an output's dual-weighted residual, and entries or components of its residual.
 */
export const featureKinds = [
  "parameters",
  "inputs",
  "time",
  "state",
  "value",
  "bound",
  "changes",
  "residual",
  "dual",
  "samples",
] as const;

export type FeatureKind = (typeof featureKinds)[number];

export const regressorNames = ["linear", "gaussian-process", "relevance-vector", "uniform", ...seriesNames] as const;

export type RegressorName = (typeof regressorNames)[number];

const level = z.number().min(0.5).max(0.999).describe("The share of steps that the interval is to cover.");

const options = z.strictObject({
  level: level.default(0.95),
  regressor: z.enum(regressorNames).optional().describe("The model of the error. It is linear by default."),
  features: z.array(z.enum(featureKinds)).min(1).readonly().optional().describe("What the regressor reads."),
  correct: z.boolean().default(false).describe("Adds the likely error to the output, and widens its proof to match."),
  training: z.int().min(8).max(20_000).optional().describe("The number of runs that train the regressor."),
  calibration: z.int().min(1).max(20_000).optional().describe("The number of held-out runs that calibrate it."),
  duals: z.int().min(1).max(200).optional().describe("The vectors that the dual basis adds, for the feature dual."),
  steps: z.int().min(1).max(100_000).optional().describe("The length of a run, in a model with time."),
  ...seriesOptions,
});

export const intervalSchema = z
  .union([level, options], { error: "must be a level from 0.5 to 0.999, such as 0.95, or a map of settings" })
  .describe("Adds a statistical interval, NAME_error, to each output: a level such as 0.95, or settings.");

export type IntervalSettings = z.output<typeof options> & { readonly place: Place };

export function buildInterval(given: z.output<typeof intervalSchema>, place: Place): IntervalSettings {
  return { ...(typeof given === "number" ? options.parse({ level: given }) : given), place };
}
