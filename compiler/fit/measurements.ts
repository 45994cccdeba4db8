import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { readBytes } from "../readers/file.js";
import { type LogOptions, LogReader, type LogRow } from "../readers/log.js";
import { LogClock } from "../readers/log-clock.js";
import type { TimeOptions } from "../readers/log-times.js";
import { foldName, listNames } from "../readers/text.js";
import { type RoleOptions, readingsOf, rolesOf } from "./roles.js";

/**
 * Columns by name, with one entry for each step: parameters, inputs, and outputs as `NAME_measured` or `NAME`. A missing
 * reading is NaN.
 */
export type Measurements = Readonly<Record<string, ArrayLike<number>>>;

export interface MeasurementOptions extends LogOptions, RoleOptions, Pick<TimeOptions, "timeUnit"> {
  /** Steps by the time column, not once per row. */
  readonly resample?: boolean;
}

export const largestLog = 256 * 2 ** 20;
export const mostSteps = 1_000_000;
const piece = 2 ** 16;

/** Reads what a fit needs from a CSV file, as `run` reads its log. A column without a single reading is left out. */
export function readMeasurements(
  model: Model,
  path: string,
  options: MeasurementOptions = {},
): Record<string, Float64Array> {
  return parseMeasurements(model, readBytes(path, largestLog), path, options);
}

export function parseMeasurements(
  model: Model,
  bytes: Uint8Array,
  file: string,
  options: MeasurementOptions,
): Record<string, Float64Array> {
  const roles = rolesOf(model, options);
  const [parameters, inputs] = [model.parameters, model.inputs].map((list) =>
    list.filter((reading) => !roles.has(readingsOf(model).indexOf(reading))),
  );
  const mapped = (options.map ?? []).filter(([, column]) => column !== "").map(([name]) => foldName(name));
  const outputs = model.outputs.flatMap(({ name, unit }) => {
    const names = [`${name}_measured`, name];
    const chosen = names.filter((one) => mapped.includes(foldName(one)));
    return (chosen.length > 0 ? chosen : names).map((one) => ({ name: one, unit }));
  });
  const held = inputs.length + parameters.length;

  const read = (anchor?: string): Record<string, Float64Array> => {
    const columns = [...inputs, ...parameters, ...outputs];
    const required = columns.filter(({ name }, i) => i < inputs.length || name === anchor);
    const order = [...required, ...columns.filter((column) => !required.includes(column))];
    const names = order.map(({ name }) => name);
    const layout = { required: names.slice(0, required.length), optional: names.slice(required.length) };
    const log = new LogReader({ ...layout, units: order.map(({ unit }) => unit) }, file, options);
    const isHeld = order.map((column) => columns.indexOf(column) < held);
    const steps = stepsOf(model, log, bytes, isHeld, { ...options, file });
    const filled = names.map((name, i) => [name, Float64Array.from(steps, (row) => row[i])] as const);
    if (steps.length === 0) throw new InputError("the log has no rows. Name one with measurements.", { file });
    return Object.fromEntries(filled.filter(([, column]) => column.some(Number.isFinite)));
  };

  // With nothing that a header must have, a title above it would pass for one.
  const isAnchored = inputs.length > 0 || mapped.length > 0;
  const anchor = isAnchored ? undefined : outputs.find(({ name }) => hasHeading(bytes, file, name))?.name;
  const table = explained(() => read(anchor));
  if (outputs.some(({ name }) => name in table)) return table;
  const { name } = model.outputs[0];
  const names = listNames(model.outputs.map((output) => output.name));
  const cure = `Name a column after one, as "${name}" or "${name}_measured", or bind it with --map ${name}=COLUMN.`;
  throw new InputError(`the log has no reading of any output. ${cure} The outputs are: ${names}.`, { file });

  /** An input that was not logged has more cures here than in a replay. */
  function explained<T>(act: () => T): T {
    try {
      return act();
    } catch (error) {
      if (error instanceof InputError && /has no column/.test(error.message) && inputs.length > 0) {
        error.message +=
          " If an input was constant and not logged, give it with --set NAME=VALUE or fit it with --unknown NAME.";
      }
      throw error;
    }
  }
}

function* rowsOf(log: LogReader, bytes: Uint8Array): Generator<LogRow> {
  for (let at = 0; at < bytes.length; at += piece) yield* log.read(bytes.subarray(at, at + piece));
  yield* log.read();
}

function hasHeading(bytes: Uint8Array, file: string, name: string): boolean {
  const log = new LogReader({ required: [name], optional: [] }, file);
  try {
    rowsOf(log, bytes).next();
    return true;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return !/has no (column|header)/.test(error.message);
  }
}

/** A parameter or an input holds until the next row. A measured output belongs to its own instant. */
function stepsOf(
  { time }: Model,
  log: LogReader,
  bytes: Uint8Array,
  isHeld: readonly boolean[],
  options: MeasurementOptions & TimeOptions,
): (readonly number[])[] {
  const { file, resample } = options;
  const clock = time && new LogClock(time.step, options);
  const steps: (readonly number[])[] = [];
  let between: readonly number[] = [];
  for (const row of rowsOf(log, bytes)) {
    const fault = (message: string): InputError => new InputError(message, { file, line: row.line });
    if (resample && !log.layout?.hasTime) {
      throw fault('--resample needs a column "time". Bind one with --map time=COLUMN, or fit without it.');
    }
    if (clock && row.resumed) throw fault("the recording resumes after a break here. Fit one unbroken part of it.");
    if (!resample) clock?.check(row);
    const count = clock && resample ? clock.resample(row) : 1;
    if (steps.length + count > mostSteps) {
      throw fault(
        `the log passes the limit of ${mostSteps} steps here. Fit a part of it, or lengthen the model's step.`,
      );
    }
    for (let left = count; left > 0; left--) steps.push(left === 1 ? row.readings : between);
    between = row.readings.map((reading, i) => (isHeld[i] ? reading : Number.NaN));
  }
  return steps;
}
