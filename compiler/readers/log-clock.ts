import { InputError } from "../input-error.js";
import type { LogRow } from "./log.js";
import { LogTimes, type TimeOptions } from "./log-times.js";

/** How far from its step a time stamp may lie, in steps. */
const jitter = 0.1;
const longestHold = 10_000_000;

/** Relates the time column of a log to the steps of a model. The first row starts step 0. */
export class LogClock {
  private readonly times: LogTimes;
  private start?: number;
  private previous = Number.NaN;
  private steps = 0;

  constructor(
    private readonly step: number,
    private readonly options: TimeOptions,
  ) {
    this.times = new LogTimes(options);
  }

  /** Lets the steps of a break go by. One before the first row does not count. */
  skip(elapsed: number): void {
    if (this.steps > 0) this.steps += Math.round(elapsed / this.step);
  }

  /** Takes one step for this row, and throws if its time says otherwise. */
  check(row: LogRow): void {
    const offset = this.steps++ * this.step;
    if (!row.time) return;
    const time = this.times.next(row);
    this.start ??= time - offset;
    const expected = this.start + offset;
    if (Math.abs(time - expected) <= jitter * this.step + 2 * Number.EPSILON * Math.abs(time)) return;
    const elapsed = Number((time - this.start).toPrecision(9));
    const found = `this row comes ${elapsed} after the first, not ${Number(offset.toPrecision(9))}`;
    const cure = this.doubtAboutUnit(time) ?? "Pass --resample to step by the time column.";
    throw this.fault(`${found}: the model's step is ${this.step}. ${cure}`, row);
  }

  /**
   * The steps to take for this row: the last with its readings, the others with those of the row before.
   * A row belongs to the nearest step. In a log that is faster than the model, a step waits for the row nearest to it.
   */
  resample(row: LogRow): number {
    const time = this.times.next(row);
    if (time < this.previous) {
      throw this.fault(
        "time runs backwards here. Sort the log by time, or split it where its clock was set back.",
        row,
      );
    }
    this.start ??= time;
    const doubt = this.previous === this.start ? this.doubtAboutUnit(time) : undefined;
    if (doubt) throw this.fault(`the unit of the time column is not clear. ${doubt}`, row);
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

  /** Dates that are stored as numbers would pass for a log that is much faster or slower than the model. */
  private doubtAboutUnit(time: number): string | undefined {
    const { start = time, step } = this;
    const steps = (time - start) / step;
    if (!this.times.areBare || steps <= 0) return undefined;
    const cure = (unit: string): string =>
      `Name the unit, as in --map time_${unit}=COLUMN, or time_s for seconds, and pass --resample if the steps differ.`;
    if (start > 30_000 && start < 60_000 && steps < 0.01)
      return `These look like a spreadsheet's dates, in days. ${cure("d")}`;
    return start > 1e12 && steps > 100 ? `These look like dates in milliseconds or less. ${cure("ms")}` : undefined;
  }

  private fault(message: string, { line }: LogRow): InputError {
    return new InputError(message, { file: this.options.file, line });
  }
}
