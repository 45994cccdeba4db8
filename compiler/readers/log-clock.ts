import { InputError } from "../input-error.js";
import { parseDecimal } from "./decimal.js";
import type { LogRow } from "./log.js";
import { quote } from "./text.js";

/** How far from its step a time stamp may lie, in steps. */
const jitter = 0.1;
const longestHold = 10_000_000;
const timestamp = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(\.\d+)? ?(Z|[+-]\d\d:?\d\d)?)?$/;

/** A number, or an ISO 8601 date and time in seconds, taken as UTC unless it names a zone. Else NaN. */
function parseTime(text: string): number {
  const match = timestamp.exec(text);
  if (match === null) return parseDecimal(text);
  const [, date, clock = "00:00", fraction = "0", zone = "Z"] = match;
  return Date.parse(`${date}T${clock}${zone}`) / 1000 + Number(fraction);
}

/** Relates the time column of a log to the steps of a model. The first row starts step 0. */
export class LogClock {
  private start?: number;
  private previous = Number.NaN;
  private steps = 0;

  constructor(
    private readonly step: number,
    private readonly file: string,
  ) {}

  /** Lets the steps of a break go by. One before the first row does not count. */
  skip(elapsed: number): void {
    if (this.steps > 0) this.steps += Math.round(elapsed / this.step);
  }

  /** Takes one step for this row, and throws if its time says otherwise. */
  check(row: LogRow): void {
    const offset = this.steps++ * this.step;
    if (!row.time) return;
    const time = this.timeOf(row);
    this.start ??= time - offset;
    const expected = this.start + offset;
    if (Math.abs(time - expected) <= jitter * this.step + 2 * Number.EPSILON * Math.abs(time)) return;
    const elapsed = Number((time - this.start).toPrecision(9));
    const found = `this row comes ${elapsed} after the first, not ${Number(offset.toPrecision(9))}`;
    throw this.fault(`${found}: the model's step is ${this.step}. Pass --resample to step by the time column.`, row);
  }

  /**
   * The steps to take for this row: the last with its readings, the others with those of the row before.
   * A row belongs to the nearest step. In a log that is faster than the model, a step waits for the row nearest to it.
   */
  resample(row: LogRow): number {
    const time = this.timeOf(row);
    if (time < this.previous) throw this.fault("time runs backwards here. Sort the log by time, or split it.", row);
    this.start ??= time;
    const reach = Math.min(1, (time - this.previous) / this.step || 0) / 2;
    const count = Math.max(0, Math.floor((time - this.start) / this.step + reach + 1e-6) + 1 - this.steps);
    if (!(count <= longestHold)) {
      const cure = `Check that the time column has the unit of the model's step, ${this.step}.`;
      throw this.fault(`this row comes more than ${longestHold} steps after the one before. ${cure}`, row);
    }
    this.previous = time;
    this.steps += count;
    return count;
  }

  private timeOf(row: LogRow): number {
    const time = parseTime(row.time ?? "");
    if (Number.isFinite(time)) return time;
    const cure = "Write a number or a stamp like 2025-01-31T12:00:00, or rename the column to have it ignored.";
    throw this.fault(`${quote(row.time ?? "")} is not a time. ${cure}`, row);
  }

  private fault(message: string, { line }: LogRow): InputError {
    return new InputError(message, { file: this.file, line });
  }
}
