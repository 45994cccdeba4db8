import type { Metadata } from "./metadata.js";
import type { Program } from "./program.js";

/** Gives the path of the first field that is wrong, or undefined. */
type Check = (value: unknown, path: string) => string | undefined;

function satisfying(test: (value: unknown) => boolean): Check {
  return (value, path) => (test(value) ? undefined : path);
}

const text = satisfying((value) => typeof value === "string");
const number = satisfying((value) => typeof value === "number");
const oneOf = (...choices: unknown[]): Check => satisfying((value) => choices.includes(value));

function optional(check: Check): Check {
  return (value, path) => (value === undefined ? undefined : check(value, path));
}

function list(check: Check, length?: number): Check {
  return (value, path) => {
    if (!Array.isArray(value) || value.length !== (length ?? value.length)) return path;
    return value.map((entry, k) => check(entry, `${path}[${k}]`)).find((fault) => fault !== undefined);
  };
}

/** Other keys are let through: a later version may add some without a new format. */
function record(fields: Record<string, Check>): Check {
  return (value, path) => {
    if (typeof value !== "object" || value === null) return path;
    return Object.entries(fields)
      .map(([key, check]) => check(Reflect.get(value, key), `${path}.${key}`))
      .find((fault) => fault !== undefined);
  };
}

const reading = { name: text, range: list(number, 2), accuracy: number, unit: optional(text) };

const checkFields = record({
  name: text,
  target: text,
  precision: oneOf("float32", "float64"),
  method: text,
  against: oneOf("exact", undefined),
  time: optional(record({ step: number, scheme: text })),
  parameters: list(
    record({ ...reading, scale: oneOf("linear", "log"), fixed: oneOf(true, false, undefined), rate: optional(number) }),
  ),
  tracked: optional(list(record(reading))),
  inputs: list(record(reading)),
  outputs: list(
    record({
      name: text,
      part: oneOf("re", "im", undefined),
      guarantee: oneOf("certified", "conditional", "statistical", "estimate", "none"),
      condition: optional(text),
      unit: optional(text),
      tolerance: optional(number),
      measured: optional(record({ accuracy: number })),
      expectedBound: optional(record({ reduction: number, rounding: number, sensors: number, start: number })),
      interval: optional(
        record({
          level: number,
          corrected: oneOf(true, false),
          runs: number,
          steps: number,
          settling: number,
          multiples: list(list(number, 2)),
        }),
      ),
    }),
  ),
  truthSize: number,
  basisSize: number,
  convergence: optional(list(list(number, 2))),
  notes: list(text),
});

/** The name of each entry of `inputs`: parameters, inputs, and then the readings of measured outputs. */
export function readingNames({ parameters, inputs, outputs }: Metadata): string[] {
  const measured = outputs.filter((output) => output.measured !== undefined).map(({ name }) => `${name}_measured`);
  return [...parameters, ...inputs].map(({ name }) => name).concat(measured);
}

function arePaired({ outputs }: Metadata): boolean {
  return outputs.every(({ name, part }, k) => {
    if (part === undefined) return true;
    const [other, wanted] = part === "re" ? [outputs[k + 1], "im"] : [outputs[k - 1], "re"];
    return other?.part === wanted && other.name === `${name.slice(0, -3)}_${wanted}`;
  });
}

/** Why `value` is not the metadata of `program`, if it is not. */
export function findMetadataFault(value: unknown, program: Program): string | undefined {
  const path = checkFields(value, "metadata");
  if (path !== undefined) return `${path} is missing or of a wrong type`;
  const metadata = value as Metadata;
  const readings = readingNames(metadata);
  const { inputs, values } = program.lengths;
  if (metadata.precision !== program.precision)
    return `its metadata says ${metadata.precision}, but its program does not`;
  if (readings.length !== inputs) return `it names ${readings.length} readings, but its program takes ${inputs}`;
  if (metadata.outputs.length !== values) return `it names ${metadata.outputs.length} outputs, but computes ${values}`;
  if (!arePaired(metadata)) return "a part of a complex output stands without the other";
  const names = readings.concat(metadata.outputs.map(({ name }) => name));
  return new Set(names).size === names.length ? undefined : "two of its readings and outputs have the same name";
}
