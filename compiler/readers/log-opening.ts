import { InputError } from "../input-error.js";
import type { CsvRecord } from "./csv.js";
import {
  asArgument,
  type Binding,
  countBound,
  fieldOf,
  matches,
  missingHeader,
  type Split,
  splitsOf,
  splitTimeUnit,
  unbound,
} from "./log-header.js";
import { isMissing, isNumber } from "./log-numbers.js";
import { quote } from "./text.js";
import { differInScale, isUnit, splitUnit, withoutBrackets } from "./units.js";

const longestPreamble = 1000;
/** So many rows of numbers in a row are the table itself, and no header will come. */
const mostRowsInPreamble = 10;

/** Where a log's table has what. A field that it lacks is -1. */
export interface Table {
  /** Empty in a log without a header. */
  readonly headings: readonly string[];
  readonly width: number;
  readonly delimiter: string;
  readonly readings: readonly number[];
  readonly time: number;
  readonly date: number;
  readonly elapsed: number;
  readonly state: number;
  /** By field, from the header or from a row below it. */
  readonly units: (string | undefined)[];
  readonly line: number;
}

/** Below the header, a # needs a space after it to start a comment. */
export const comment = /^#(?: |$)/;

/** What a spreadsheet shows in place of a number. A line that starts so is a row, and no comment. */
const errorCell = /^#(?:[A-Z\d/]+[!?]|N\/A|#+[,;\t])/;

const isValue = (field: string): boolean => isNumber(field) || /^\d.*[:/.-]\d|^\p{L}{3,9},? \d.*\d{4}/u.test(field);

/**
 * Reads a log up to its first row: a preamble, the header, and rows of units. A title or a setting in the preamble may
 * hold the name of a reading too, so a header stands only until a better one follows.
 */
export class LogOpening {
  table?: Table;
  /** A line below the header that is no row. It is a fault unless another header follows. */
  stray?: CsvRecord;
  private nearest?: Split;
  private lines = 0;
  private rowsOfNumbers = 0;
  private readonly byNumber: boolean;

  constructor(
    private readonly bindings: readonly Binding[],
    private readonly file: string,
  ) {
    const required = bindings.filter(({ isRequired }) => isRequired);
    this.byNumber = required.length > 0 && required.every(({ column }) => typeof column === "number");
  }

  /** Takes the next line that is not blank. Returns its fields if the rows begin with it. */
  take(record: CsvRecord): readonly string[] | undefined {
    if (++this.lines > longestPreamble) throw this.failure();
    const splits = splitsOf(record);
    const isComment = /^[#%]/.test(record.text) && !errorCell.test(record.text);
    if (this.byNumber && !isComment) {
      const row = this.rowByNumber(splits, record.text);
      if (row) return row;
    }
    const best = splits.reduce<Split | undefined>((a, b) => (a && this.score(a) >= this.score(b) ? a : b), undefined);
    if (best && this.isHeader(best, isComment)) {
      this.table = this.tableOf(best, best.fields);
      this.stray = undefined;
    } else if (this.table && !this.byNumber) {
      return comment.test(record.text) ? undefined : this.below(this.table, record, splits);
    } else if (best) this.passOver(best, record);
    return undefined;
  }

  failure(): InputError {
    const { bindings, file, nearest, lines } = this;
    const limit = lines > longestPreamble ? ` A header must come within ${longestPreamble} lines.` : "";
    return missingHeader(bindings, file, nearest, limit);
  }

  /** Refuses readings in another unit than the model's. Where the user has bound the column, it only says so. */
  checkUnits({ readings, units, line }: Table, onMessage?: (message: string) => void): void {
    for (const [i, field] of readings.entries()) {
      const [{ name, unit, isMapped }, found] = [this.bindings[i], units[field]];
      if (unit === undefined || found === undefined || !differInScale(unit, found)) continue;
      const fault = `column ${field + 1} is in ${quote(found)}, but the model takes "${name}" in ${quote(unit)}.`;
      const cure = `Convert it, or take its numbers as they are with --map ${asArgument(`${name}=${field + 1}`)}.`;
      if (!isMapped) throw new InputError(`${fault} ${cure}`, { file: this.file, line });
      onMessage?.(`${this.file}:${line}: ${fault} Its numbers are taken as they are.`);
    }
  }

  private score(split: Split): number {
    return countBound(this.bindings, split);
  }

  private isHeader(split: Split, isComment: boolean): boolean {
    const { bindings, table } = this;
    if (unbound(bindings, split)) return false;
    const hasTime = matches(bindings[bindings.length - 1], split.fields).length > 0;
    if (this.byNumber) {
      if (table && this.takeUnits(table, split.fields)) return false;
      return !split.fields.some(isValue) || split.fields.some((field) => /^time/i.test(field));
    }
    if (table && table.time >= 0 && !hasTime) return false;
    return hasTime || bindings.some(({ isRequired }) => isRequired) || (table === undefined && !isComment);
  }

  /** With columns bound by number, the rows begin at the first line that has numbers there, header or not. */
  private rowByNumber(splits: readonly Split[], text: string): readonly string[] | undefined {
    const numbers = this.bindings.flatMap(({ column }) => (typeof column === "number" ? [column - 1] : []));
    const isFull = ({ fields }: Split): boolean =>
      numbers.every((i) => i < fields.length && (isValue(fields[i]) || isMissing(fields[i])));
    const isRow = (split: Split): boolean =>
      (isFull(split) && split.fields.some((field) => isValue(field) || (field !== "" && isMissing(field)))) ||
      isValue(split.fields[0] ?? "") ||
      errorCell.test(text);
    // Where a line has commas and another delimiter, the commas are decimal ones.
    const ordered = splits.toSorted((a, b) => Number(/[;\t]/.test(b.delimiter)) - Number(/[;\t]/.test(a.delimiter)));
    const row = ordered.find((split) => isRow(split) && isFull(split)) ?? ordered.find(isRow);
    if (row === undefined) return undefined;
    const { table } = this;
    const width = row.fields.findLastIndex((field) => field !== "") + 1;
    if (table?.delimiter === row.delimiter && table.width >= width && table.width <= row.fields.length)
      return row.fields;
    if (unbound(this.bindings, row)) throw missingHeader(this.bindings, this.file, row);
    this.table = this.tableOf(row, []);
    return row.fields;
  }

  private below(table: Table, record: CsvRecord, splits: readonly Split[]): readonly string[] | undefined {
    const fields = splits.find(({ delimiter }) => delimiter === table.delimiter)?.fields ?? record.fields ?? [];
    if (errorCell.test(record.text)) return fields;
    if (this.takeUnits(table, fields)) return undefined;
    const isRead = (field: string | undefined): boolean => field !== undefined && (isValue(field) || isMissing(field));
    if (table.time >= 0 || table.readings.length === 0 || table.readings.some((i) => isRead(fields[i]))) return fields;
    if (table.delimiter === " " && !fields.some(isValue)) {
      this.table = undefined;
      if (splits[0]) this.passOver(splits[0], record);
      return undefined;
    }
    this.stray ??= record;
    return this.lines < longestPreamble ? undefined : fields;
  }

  /** A row of units has no values. In a log without a time, only known units tell it from a row of bad readings. */
  private takeUnits({ readings, time, units }: Table, fields: readonly string[]): boolean {
    if (fields.some((field) => field !== "1" && isValue(field))) return false;
    const isMarked = (field: string): boolean => !isMissing(field) && (isUnit(field) || /^[([].*[)\]]$/.test(field));
    const texts = readings.map((i) => fields[i] ?? "");
    const isTimeless = time >= 0 && !/\d/.test(fields[time] ?? "") && !fields.every(isMissing) && !this.byNumber;
    const areUnits = fields.some(isMarked) && texts.every((text) => isMarked(text) || /^[-–]?$/.test(text));
    if (!(areUnits || (isTimeless && (isMarked(fields[time] ?? "") || !fields.includes("1"))))) return false;
    for (const [i, field] of fields.entries()) units[i] ??= withoutBrackets(field).replace(/^-$/, "") || undefined;
    return true;
  }

  private passOver(split: Split, { text, line }: CsvRecord): void {
    if (text.includes("\0")) throw new InputError("this is not text. Save the log as CSV.", { file: this.file, line });
    const { nearest } = this;
    const isRow = splitsOf({ text, line, inCodePage: false }).some(({ fields }) =>
      fields.every((field) => isValue(field) || isMissing(field)),
    );
    this.rowsOfNumbers = isRow ? this.rowsOfNumbers + 1 : 0;
    if (this.rowsOfNumbers >= mostRowsInPreamble) throw this.failure();
    const rank = (it: Split): number => this.score(it) * 1e6 + it.fields.filter((field) => !isValue(field)).length;
    if (!isRow && (nearest === undefined || rank(split) > rank(nearest))) this.nearest = split;
  }

  private tableOf({ fields, delimiter, line }: Split, named: readonly string[]): Table {
    const place = { file: this.file, line };
    const headings = named.slice(0, named.findLastIndex((heading) => heading !== "") + 1);
    const names = fields.map((_, i) => headings[i] ?? "");
    const readings = this.bindings.map((binding) => fieldOf(binding, names, place));
    const time = readings.pop() ?? -1;
    const [elapsed, state] = ["_elapsed", "_state"].map((name) => names.indexOf(name));
    const [date = -1] = matches({ name: "time", column: "date" }, names).filter((field) => field !== time);
    const units = names.map((heading, i) => {
      const { unit } = i === time ? splitTimeUnit(heading) : splitUnit(heading);
      return i === time && !/[)\]]$/.test(heading) && !isUnit(unit ?? "") ? undefined : unit;
    });
    if (time >= 0) units[time] = this.bindings[readings.length].unit ?? units[time];
    const filled = fields.findLastIndex((field) => field !== "") + 1;
    const width = Math.max(filled, time + 1, ...readings.map((field) => field + 1));
    return { headings, width, delimiter, readings, time, date, elapsed, state, units, line };
  }
}
