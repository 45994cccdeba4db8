import { InputError } from "../input-error.js";
import { type ClockTime, parseClockTime } from "./clock-time.js";
import { parseDecimal } from "./decimal.js";
import type { LogRow } from "./log.js";
import { quote } from "./text.js";
import { type StepUnit, secondsIn, stepUnits } from "./units.js";

export interface TimeOptions {
  /** What messages call the log. */
  readonly file: string;
  /** The unit of the model's step, to which clock times and times in a named unit are converted. */
  readonly timeUnit?: StepUnit;
  readonly onMessage?: (message: string) => void;
}

const day = 86_400;

/** Turns the times of a log, one after the other, into numbers in the unit of the model's step. */
export class LogTimes {
  /** Whether the times are numbers of no stated unit. */
  areBare = false;
  private kind?: string;
  private last?: ClockTime;
  /** Whole seconds since the first clock time. */
  private elapsed = 0;

  constructor(private readonly options: TimeOptions) {}

  next(row: LogRow): number {
    const text = row.time ?? "";
    const number = parseDecimal(text);
    return Number.isFinite(number) ? this.fromNumber(number, row) : this.fromClock(text, row);
  }

  private fromNumber(number: number, row: LogRow): number {
    const { file, timeUnit, onMessage } = this.options;
    const isFirst = this.keepKind("a number", row);
    this.areBare = row.timeUnit === undefined;
    if (row.timeUnit === undefined) return number;
    const seconds = secondsIn(row.timeUnit);
    if (seconds === undefined) {
      const cure = "Name one of ns, us, ms, s, min, h and d, as in --map time_ms=COLUMN.";
      throw this.fault(`the unit of the time column, ${quote(row.timeUnit)}, is not known. ${cure}`, row);
    }
    if (isFirst && seconds !== 1 && timeUnit === undefined) {
      onMessage?.(
        `${file}: times in ${row.timeUnit} are converted to seconds. If the model's step is not in seconds, pass --time-unit.`,
      );
    }
    return number * (seconds / stepUnits[timeUnit ?? "s"]);
  }

  private fromClock(text: string, row: LogRow): number {
    const dated = row.date && /^\d\d?:/.test(text) ? `${row.date} ${text}` : text;
    const time = parseClockTime(dated, row.timeUnit);
    if (time === undefined) {
      const cure = "Write a number, 12:00:00 or 2025-01-31T12:00:00, or have the column ignored with --map time=";
      throw this.fault(`${quote(dated)} is not a time. ${cure}`, row);
    }
    if (typeof time === "string") {
      const cure = 'Say which in the header, as "time (mm:ss)", or with --map "time (mm:ss)=COLUMN".';
      throw this.fault(`${quote(text)} could be ${time}. ${cure}`, row);
    }
    this.keepKind(time.dates ? "a date" : time.period === day ? "a time of day" : "minutes and seconds", row);
    const { last = time } = this;
    // An order of day and month that one date has ruled out stays so.
    const dates = time.dates?.map((date, order) => date + 0 * (last.dates?.[order] ?? 0));
    const passed = time.seconds - last.seconds;
    if (dates && last.dates) this.elapsed += this.chooseOrder(dates, last.dates, passed, row);
    else this.elapsed += passed < -time.period / 2 && last.seconds < time.period ? passed + time.period : passed;
    this.last = { ...time, dates };
    return (this.elapsed + time.fraction) / stepUnits[this.options.timeUnit ?? "s"];
  }

  /**
   * The seconds since the last row. Whether 01/02 is in January or February matters only when the date changes, and a
   * log that runs through midnight then shows it. Orders that it rules out become NaN in `dates`.
   */
  private chooseOrder(dates: number[], before: readonly number[], passed: number, row: LogRow): number {
    const spans = dates.map((date, order) => date - before[order] + passed);
    const possible = [...new Set(spans.filter((span) => !Number.isNaN(span)))];
    const likely = possible.length === 1 ? possible : possible.filter((span) => span >= 0 && span < day);
    if (likely.length !== 1) {
      const cause = "it is not clear which of the day and the month comes first in these dates";
      throw this.fault(`${cause}, at ${quote(row.date || (row.time ?? ""))}. Write them as 2025-01-31.`, row);
    }
    for (const [order, span] of spans.entries()) if (span !== likely[0]) dates[order] = Number.NaN;
    return likely[0];
  }

  /** True for the first time of the log. */
  private keepKind(kind: string, row: LogRow): boolean {
    const first = this.kind;
    this.kind = kind;
    if (first === undefined || first === kind) return first === undefined;
    throw this.fault(`${quote(row.time ?? "")} is ${kind}, but the first time is ${first}. Write them all alike.`, row);
  }

  private fault(message: string, { line }: LogRow): InputError {
    return new InputError(message, { file: this.options.file, line });
  }
}
