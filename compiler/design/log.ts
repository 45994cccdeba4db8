import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { readBytes } from "../readers/file.js";
import { LogReader } from "../readers/log.js";
import { LogClock } from "../readers/log-clock.js";
import type { ReplayOptions } from "../readers/replay.js";
import { listOf } from "./problem.js";
import { checkInRange, findReading, readingsOf } from "./rows.js";
import type { CheckedProblem } from "./schema.js";

const largestLog = 2 ** 28;

/** A column for each reading that the problem neither sets nor varies, with one entry for each step. */
export function readDesignLog(
  file: string,
  model: Model,
  { set = {}, vary }: CheckedProblem,
  options: Omit<ReplayOptions, "file">,
): Record<string, number[]> {
  const varied = vary === undefined ? model.parameters.map(({ name }) => name) : listOf(vary);
  const readings = readingsOf(model).filter(({ name }) => !Object.hasOwn(set, name) && !varied.includes(name));
  if (readings.length === 0)
    throw new InputError('every reading is set or varied, so the log gives none. Name fewer under "vary" or "set".', {
      file,
    });
  const required = readings.map(({ name }) => name);
  const indices = required.map((name) => findReading(model, name, { file }));
  const reader = new LogReader({ required, optional: [], units: readings.map(({ unit }) => unit) }, file, options);
  const clock = model.time && new LogClock(model.time.step, { ...options, file });
  const steps: (readonly number[])[] = [];
  let last: readonly number[] = [];
  for (const row of [...reader.read(readBytes(file, largestLog)), ...reader.read()]) {
    const place = { file, line: row.line };
    for (const [c, value] of row.readings.entries()) {
      if (!Number.isFinite(value))
        throw new InputError(`"${required[c]}" is missing. A design needs every reading: fill it in.`, place);
      checkInRange(model, indices[c], value, place);
    }
    if (options.resample && row.time === undefined) {
      throw new InputError(
        '--resample needs a column "time". Bind one with --map time=COLUMN, or run without it.',
        place,
      );
    }
    if (!options.resample) clock?.check(row);
    for (let left = clock && options.resample ? clock.resample(row) : 1; left > 0; left--)
      steps.push(left === 1 ? row.readings : last);
    last = row.readings;
  }
  if (steps.length === 0) throw new InputError("the log has no rows. Add some below its header.", { file });
  return Object.fromEntries(required.map((name, c) => [name, steps.map((row) => row[c])]));
}
