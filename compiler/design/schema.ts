import { z } from "zod";
import type { Format } from "../model/shape.js";

const byName = <T extends z.ZodType>(entry: T): z.ZodOptional<z.ZodRecord<z.ZodString, T>> =>
  z.record(z.string(), entry).optional();
const texts = z.union([z.string(), z.array(z.string()).readonly()], { error: "must be a text, or a list of texts" });

export const sweepSchema = z.strictObject({
  over: z.string(),
  points: z.int().min(2).max(100_000),
  from: z.number().optional(),
  to: z.number().optional(),
  periodic: z.boolean().default(false),
  sectors: z.int().positive().default(1),
});

const schema = z.strictObject({
  minimize: z.string().optional(),
  maximize: z.string().optional(),
  subject_to: texts.optional(),
  vary: texts.optional(),
  start: byName(z.number()),
  set: byName(z.number()),
  horizon: z.number().positive().optional(),
  sweep: sweepSchema.optional(),
  tolerances: byName(z.number().positive()),
  uncertain: byName(z.number().positive()),
  worst_case: z.enum(["linear", "quadratic", "complementarity"]).default("quadratic"),
  moving: z
    .union([z.boolean(), z.number().positive()], { error: "must be true, false or a number above 0" })
    .default(true),
  method: z.enum(["compiled", "pod", "truth"]).default("compiled"),
  pod_tolerance: z.number().positive().default(0.01),
  starts: z.int().positive().max(1000).optional(),
});

/** What a problem file says, as a value. See docs/optimize.md. */
export type DesignProblem = z.input<typeof schema>;
export type CheckedProblem = z.output<typeof schema>;

export const problemFormat: Format<CheckedProblem> = {
  title: "the problem",
  schema,
  jsonSchema: () => z.toJSONSchema(schema, { io: "input", target: "draft-7", unrepresentable: "any" }),
};
