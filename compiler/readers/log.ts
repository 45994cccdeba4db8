import { InputError } from "../input-error.js";
import { CsvReader, type CsvRecord, splitFields } from "./csv.js";
import { parseDecimal } from "./decimal.js";
import { bindColumns, type LogColumns } from "./log-header.js";
import { type DecimalMark, isMissing, LogNumbers } from "./log-numbers.js";
import { comment, LogOpening, type Table } from "./log-opening.js";
import type { Resumption } from "./results.js";
import { quote } from "./text.js";

export interface LogOptions {
  /** Pairs of a reading or "time", and the name or number of its column. */
  readonly map?: readonly (readonly [string, string])[];
  /** Says what 1,234 and 1.234 mean. */
  readonly decimal?: DecimalMark;
  readonly onMessage?: (message: string) => void;
}

export interface LogRow {
  /** The required columns, then the optional ones. A missing reading is NaN. */
  readonly readings: readonly number[];
  /** As written, but with a decimal point, if the log has a time column. */
  readonly time?: string;
  /** From a column "date", which goes with a time of day. */
  readonly date?: string;
  /** What the log gives as the unit or the format of its times. */
  readonly timeUnit?: string;
  /** From the columns `_elapsed` and `_state`, with which a recording marks a break before this row. */
  readonly resumed?: Resumption;
  readonly line: number;
}

/** What tells Excel the delimiter, and the fence around a table that was copied from Markdown. */
const wrapping = /^(?:"?sep=.?"?|```\w*)[\s,;]*$/i;
const summary = /^(?:(?:grand )?totals?|sum):?$/i;

/** Reads a log piece by piece, as people save it: docs/logs.md. */
export class LogReader {
  private readonly csv: CsvReader;
  private readonly opening: LogOpening;
  /** Set once the rows have begun. */
  private numbers?: LogNumbers;
  /** Blank lines of a one-column log, which are missing readings only if another row follows. */
  private blanks = 0;
  /** Where the rows of bare delimiters began that the log has had since its last reading. */
  private emptySince?: number;

  constructor(
    columns: LogColumns,
    private readonly file: string,
    private readonly options: LogOptions = {},
  ) {
    this.csv = new CsvReader(file);
    this.opening = new LogOpening(bindColumns(columns, options.map), file);
  }

  /** Undefined until it is sure whether the log has a time column. */
  get layout(): { readonly hasTime: boolean; readonly line: number } | undefined {
    const { table } = this.opening;
    if (table === undefined || !(this.numbers || table.time >= 0)) return undefined;
    return { hasTime: table.time >= 0, line: table.line };
  }

  /** The rows that these bytes complete. Without bytes, the log has ended. */
  *read(bytes?: Uint8Array): Generator<LogRow> {
    const { opening } = this;
    for (const record of this.csv.read(bytes)) {
      if (wrapping.test(record.text)) continue;
      const fields = this.numbers ? this.fieldsOf(record) : this.open(record);
      const { table } = opening;
      if (table === undefined || fields === undefined) continue;
      if (isBlank(fields, table)) {
        if (table.width === 1) this.blanks++;
        continue;
      }
      this.numbers ??= this.begin(table);
      for (; this.blanks > 0; this.blanks--) yield this.row(table, this.numbers, [""], record.line - this.blanks);
      this.emptySince = fields.some((field) => field !== "") ? undefined : (this.emptySince ?? record.line);
      if (!this.repeatsHeader(table, fields, record.line)) yield this.row(table, this.numbers, fields, record.line);
    }
    if (bytes !== undefined) return;
    if (opening.table === undefined) throw opening.failure();
    this.numbers ??= this.begin(opening.table);
    if (this.emptySince === undefined) return;
    const doubt = "the log ends in empty rows. Without a time column they count as missing readings";
    this.options.onMessage?.(`${this.file}:${this.emptySince}: ${doubt}. Remove them if they are not.`);
  }

  private open(record: CsvRecord): readonly string[] | undefined {
    const { opening } = this;
    if (/^[\s,;"]*$/.test(record.text)) return opening.table && this.split(record, opening.table);
    const fields = opening.take(record);
    if (fields === undefined) this.blanks = 0;
    return fields && opening.table && this.split(record, opening.table);
  }

  private begin(table: Table): LogNumbers {
    const { opening, options } = this;
    const numbers = new LogNumbers(table.delimiter === ";", options.decimal);
    this.csv.delimiter = this.delimiterOf(table);
    if (opening.stray) this.row(table, numbers, this.split(opening.stray, table), opening.stray.line);
    opening.checkUnits(table, options.onMessage);
    return numbers;
  }

  private delimiterOf({ width, delimiter }: Table): string {
    return width === 1 && delimiter === "," && this.options.decimal === "comma" ? ";" : delimiter;
  }

  private split({ text, line }: CsvRecord, table: Table): readonly string[] {
    const fields = splitFields(text, this.delimiterOf(table));
    if (Array.isArray(fields)) return fields;
    throw this.badQuote(line);
  }

  private fieldsOf({ text, fields, line }: CsvRecord): readonly string[] | undefined {
    if (comment.test(text)) return undefined;
    if (fields === undefined) throw this.badQuote(line);
    return fields;
  }

  /** Some loggers repeat it on each page. Only the times can show that nothing was lost in between. */
  private repeatsHeader({ headings, time }: Table, fields: readonly string[], line: number): boolean {
    if (headings.length === 0 || headings.some((heading, i) => heading !== fields[i])) return false;
    if (time >= 0) return true;
    throw this.fault("the header comes again, as if two logs were joined. Split them here, or remove this line.", line);
  }

  private row(table: Table, numbers: LogNumbers, fields: readonly string[], line: number): LogRow {
    const { headings, time, date, elapsed, state } = table;
    this.checkShape(table, fields, line);
    const wanted = table.readings.map((field) => fieldAt(fields, field) ?? "");
    wanted.push(fieldAt(fields, time) ?? "");
    const texts = numbers.respellRow(wanted, { file: this.file, line });
    const readings = table.readings.map((field, i) => {
      const value = parseDecimal(texts[i]);
      if (Number.isFinite(value)) return value;
      if (!Number.isNaN(value) || isMissing(texts[i])) return Number.NaN;
      const column = headings[field] ? quote(headings[field]) : field + 1;
      const units = line === this.opening.stray?.line ? " If this is a row of units, put each in brackets." : "";
      const cure = `Write it as 1234.5 or -1.2345e3, or leave the field empty if the reading is missing.${units}`;
      throw this.fault(`${quote(texts[i])} in column ${column} is not a number. ${cure}`, line);
    });
    const resumed = this.resumption(fieldAt(fields, elapsed) ?? "", fieldAt(fields, state) ?? "", line);
    if (time < 0) return { readings, resumed, line };
    return {
      readings,
      time: texts[readings.length],
      date: fieldAt(fields, date),
      timeUnit: table.units[time],
      resumed,
      line,
    };
  }

  private checkShape({ headings, width, delimiter }: Table, fields: readonly string[], line: number): void {
    if (summary.test(fields[0])) throw this.fault("this is a row of totals, not of readings. Remove it.", line);
    if (fields.length === width || (fields.length > width && fields.slice(width).every((field) => field === "")))
      return;
    const [source, mark] = [
      headings.length > 0 ? "the header" : "the first row",
      delimiter === "," ? "comma" : "delimiter",
    ];
    const decimals = width === 1 ? "For decimal commas, pass --decimal comma. Else write" : "Write";
    const cure =
      fields.length < width
        ? `Keep the ${mark} of a missing reading, and remove what is cut off or is no row.`
        : `${delimiter === "," ? `${decimals} decimals with a point, and quote` : "Quote"} text that holds a ${mark}.`;
    const fault = `${source} has ${width} field${width === 1 ? "" : "s"}, but this row has ${fields.length}.`;
    throw this.fault(
      `${fault} ${/^\p{L}/u.test(fields[0]) && delimiter === " " ? "Remove what is no row." : cure}`,
      line,
    );
  }

  private resumption(time: string, state: string, line: number): Resumption | undefined {
    if (time === "") return undefined;
    const elapsed = parseDecimal(time.replace(",", "."));
    if (elapsed >= 0 && elapsed < Infinity) return { elapsed, state: state ? Buffer.from(state, "hex") : undefined };
    const cure = "Write the length of the break before this row, or rename the column to have it ignored.";
    throw this.fault(`${quote(time)} in column "_elapsed" is not a duration. ${cure}`, line);
  }

  private badQuote(line: number): InputError {
    return this.fault('text follows a closing quote. Write a quote inside a field as "".', line);
  }

  private fault(message: string, line: number): InputError {
    return new InputError(message, { file: this.file, line });
  }
}

/** Reading an array at −1, as for a column that the log lacks, takes the engine's slowest path. */
function fieldAt(fields: readonly string[], field: number): string | undefined {
  return field < 0 ? undefined : fields[field];
}

/** Commas alone are missing readings. But if they leave out the time too, they are a spreadsheet's empty row. */
function isBlank(fields: readonly string[], { time }: Table): boolean {
  return fields.length === 0 || (time >= 0 && fields.length > 1 && fields.every((field) => field === ""));
}
