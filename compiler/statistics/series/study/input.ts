import { z } from "zod";
import type { ReadingInfo } from "../../../../runtime/metadata.js";
import type { Vector } from "../../../dense/vector.js";
import { InputError } from "../../../input-error.js";
import { locateByPath } from "../../../model/key-path.js";
import { checkFormat } from "../../../model/shape.js";
import type { TargetName } from "../../../program/target.js";
import { findIdleOption, seriesNames, seriesOptions } from "../settings.js";

const range = z
  .tuple([z.number(), z.number()], { error: "must be two numbers: [lowest, highest]" })
  .refine(([low, high]) => low <= high, "is reversed. Put the lowest value first")
  .readonly();
const readings = z.record(z.string(), z.strictObject({ range, unit: z.string().optional() })).default({});
const readingsSchema = z.strictObject({ parameters: readings, inputs: readings });

const { noise, ...learned } = seriesOptions;
const learningSchema = z.strictObject({
  ...learned,
  regressor: z.enum(seriesNames).default("lstm"),
  features: z
    .array(z.enum(["parameters", "inputs", "time", "residual"]))
    .min(1)
    .readonly()
    .optional(),
  nonnegative: z.boolean().default(false),
  seed: z.int().default(1),
});

const fileSchema = z.strictObject({
  noise,
  level: z.number().min(0.5).max(0.999).default(0.95),
  target: z.custom<TargetName>((name) => typeof name === "string", "must be the name of a target").default("linux"),
  name: z.string().default("error-model"),
  step: z.number().positive().default(1),
});

/** The names and ranges of what a surrogate reads, as in a model file. */
export type SurrogateReadings = z.input<typeof readingsSchema>;
export type LearningOptions = z.input<typeof learningSchema>;
export type LearningSettings = z.output<typeof learningSchema>;
export type ErrorFileOptions = z.input<typeof fileSchema>;
export type ErrorFileSettings = z.output<typeof fileSchema>;

export interface Readings {
  readonly parameters: readonly ReadingInfo[];
  readonly inputs: readonly ReadingInfo[];
}

/** What a surrogate shows in one run, from its start. Each list has an entry for each step. */
export interface SurrogateSignals {
  /** The parameters, then the inputs. */
  readonly rows: readonly ArrayLike<number>[];
  /** What the surrogate's state leaves of the full model's equations. */
  readonly residuals?: readonly ArrayLike<number>[];
  /** The error before the first step, if that is known and need not be 0. */
  readonly initialError?: number;
}

export interface SurrogateRun extends SurrogateSignals {
  /** The truth less the surrogate, or a norm of that. */
  readonly errors: ArrayLike<number>;
}

/** How many numbers each part of a run has in a step. All runs of an error model agree. */
export type Layout = Readonly<Record<keyof SurrogateSignals, number>>;

/** A row holds the parameters, the inputs and any initial error. */
export interface CheckedSignals {
  readonly rows: readonly Vector[];
  readonly residuals: readonly Vector[];
}

function checked<T>(title: string, schema: z.ZodType<T>, given: unknown): T {
  const jsonSchema = () => z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
  return checkFormat({ title, schema, jsonSchema }, given, locateByPath);
}

export function checkedReadings(given: unknown): Readings {
  const { parameters, inputs } = checked("the readings", readingsSchema, given);
  const listed = (byName: typeof inputs): ReadingInfo[] =>
    Object.entries(byName).map(([name, reading]) => ({ name, accuracy: 0, ...reading }));
  return { parameters: listed(parameters), inputs: listed(inputs) };
}

export function checkedLearning(given: unknown): LearningSettings {
  const settings = checked("the options", learningSchema, given);
  const idle = findIdleOption(settings);
  if (idle !== undefined) throw new InputError(idle);
  return settings;
}

export const checkedFileOptions = (given: unknown): ErrorFileSettings => checked("the options", fileSchema, given);

/** Their squares must not overflow. */
const largestNumber = 1e100;

export function checkedNumbers(given: unknown, path: string, length: number): Vector {
  if (!(Array.isArray(given) || ArrayBuffer.isView(given)) || !("length" in given)) {
    throw new InputError("this is not a list. Give a list of numbers.", { path });
  }
  const list = given as ArrayLike<unknown>;
  if (list.length !== length) throw new InputError(`it has ${list.length} entries. Give ${length}.`, { path });
  for (let i = 0; i < length; i++) {
    const entry = list[i];
    if (typeof entry === "number" && Math.abs(entry) <= largestNumber) continue;
    const shown = typeof entry === "string" ? "text" : String(entry);
    throw new InputError(`it is ${shown}. Give a number within ±${largestNumber}.`, { path: `${path}[${i}]` });
  }
  return list instanceof Float64Array ? list : Float64Array.from(list as ArrayLike<number>);
}

export function checkedRows(given: unknown, path: string, width: number, count?: number): Vector[] {
  if (!Array.isArray(given) || given.length === 0) {
    throw new InputError("it has no rows. Give a list of numbers for each step.", { path });
  }
  if (given.length !== (count ?? given.length))
    throw new InputError(`it has ${given.length} rows. Give ${count}.`, { path });
  return Array.from(given, (row, n) => checkedNumbers(row, `${path}[${n}]`, width));
}

export function checkedSignals(run: SurrogateSignals, path: string, layout: Layout): CheckedSignals {
  const rows = checkedRows(run?.rows, `${path}.rows`, layout.rows);
  const residuals =
    layout.residuals === 0
      ? rows.map(() => new Float64Array(0))
      : checkedRows(run.residuals, `${path}.residuals`, layout.residuals, rows.length);
  const start = run.initialError === undefined ? [] : [run.initialError];
  if (
    start.length !== layout.initialError ||
    !start.every((error) => Number.isFinite(error) && Math.abs(error) <= largestNumber)
  ) {
    throw new InputError("give a finite number in every run, or leave it out of all.", {
      path: `${path}.initialError`,
    });
  }
  return { rows: start.length === 0 ? rows : rows.map((row) => Float64Array.from([...row, ...start])), residuals };
}
