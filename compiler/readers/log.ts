import { InputError } from "../input-error.js";
import { CsvReader, type CsvRecord } from "./csv.js";
import { parseDecimal } from "./decimal.js";
import type { Resumption } from "./results.js";
import { didYouMean } from "./suggest.js";
import { listNames, quote } from "./text.js";

export interface LogColumns {
  readonly required: readonly string[];
  readonly optional: readonly string[];
}

export interface LogRow {
  /** The required columns, then the optional ones. A missing reading is NaN. */
  readonly readings: readonly number[];
  /** As written, if the log has a time column. */
  readonly time?: string;
  /** From the columns `_elapsed` and `_state`, with which a recording marks a break before this row. */
  readonly resumed?: Resumption;
  readonly line: number;
}

interface Header {
  readonly names: readonly string[];
  /** The field of each wanted column, or -1. */
  readonly wanted: readonly number[];
  readonly time: number;
  readonly elapsed: number;
  readonly state: number;
  readonly line: number;
}

// As C, Python, JavaScript, MATLAB and Julia print them.
const notFinite = /^[+-]?(?:nan(?:\(\w*\))?|inf(?:inity)?)$/i;

/** Reads a CSV log piece by piece, and picks its columns by name. */
export class LogReader {
  private readonly csv: CsvReader;
  private header?: Header;
  /** Blank lines of a one-column log, which are missing readings only if another row follows. */
  private blanks = 0;

  constructor(
    private readonly columns: LogColumns,
    private readonly file: string,
  ) {
    this.csv = new CsvReader(file);
  }

  /** Undefined until the header has been read. */
  get layout(): { readonly hasTime: boolean; readonly line: number } | undefined {
    return this.header && { hasTime: this.header.time >= 0, line: this.header.line };
  }

  /** The rows that these bytes complete. Without bytes, the log has ended. */
  *read(bytes?: Uint8Array): Generator<LogRow> {
    for (const record of this.csv.read(bytes)) {
      const { header } = this;
      if (header === undefined) this.header = this.readHeader(record);
      else if (!isBlank(record, header)) {
        for (; this.blanks > 0; this.blanks--)
          yield this.row(header, { fields: [""], line: record.line - this.blanks });
        yield this.row(header, record);
      } else if (header.names.length === 1) this.blanks++;
    }
    if (bytes === undefined && this.header === undefined) {
      const example = this.columns.required.join(",") || "time";
      throw this.fault(`the log has no header. Start it with a line that names its columns: ${example}`, 1);
    }
  }

  private readHeader({ fields, line }: CsvRecord): Header | undefined {
    if (fields.every((field) => field === "") || /^sep=.?$/i.test(fields[0])) return undefined;
    if (fields.some((field) => field.includes("\0"))) throw this.fault("this is not text. Save the log as CSV.", line);
    const names = [fields[0].replace(/^#\s*/, ""), ...fields.slice(1)];
    const { required, optional } = this.columns;
    const missing = required.find((name) => matches(name, names).length === 0);
    // A line that starts with # is a comment, unless it names the columns, as NumPy writes them.
    const isHeader = missing === undefined && (required.length > 0 || matches("time", names).length > 0);
    if (fields[0].startsWith("#") && !isHeader) return undefined;
    if (missing !== undefined) {
      const others = names.filter((name) => matches(name, required).length === 0);
      const found = `Its first line has: ${listNames(names.map(quote))}. The model needs: ${listNames(required)}.`;
      const hint = didYouMean(missing, others) || " Add or rename one.";
      throw this.fault(`the log has no column "${missing}".${hint} ${found}`, line);
    }
    const fieldOf = (name: string): number => {
      const [first = -1, second] = matches(name, names);
      if (second === undefined) return first;
      throw this.fault(`columns ${first + 1} and ${second + 1} are both "${name}". Rename or remove one.`, line);
    };
    this.csv.keepDelimiter();
    const width = names.findLastIndex((name) => name !== "") + 1;
    return {
      names: names.slice(0, width),
      wanted: [...required, ...optional].map(fieldOf),
      time: fieldOf("time"),
      elapsed: fieldOf("_elapsed"),
      state: fieldOf("_state"),
      line,
    };
  }

  private row({ names, wanted, time, elapsed, state }: Header, { fields, line }: CsvRecord): LogRow {
    if (fields.length < names.length || fields.findLastIndex((field) => field !== "") >= names.length) {
      const cure =
        fields.length < names.length
          ? "Keep the comma of a missing reading."
          : "Write decimals with a point, and quote text that holds a comma.";
      throw this.fault(`the header has ${names.length} fields, but this row has ${fields.length}. ${cure}`, line);
    }
    const readings = wanted.map((field) => {
      const text = field < 0 ? "" : fields[field];
      const value = parseDecimal(text);
      if (Number.isFinite(value)) return value;
      if (text === "" || !Number.isNaN(value) || notFinite.test(text)) return Number.NaN;
      const cure = "Write it as 1234.5 or 1.2345e3, or leave the field empty if the reading is missing.";
      throw this.fault(`${quote(text)} in column ${quote(names[field])} is not a number. ${cure}`, line);
    });
    const resumed = this.resumption(elapsed < 0 ? "" : fields[elapsed], state < 0 ? "" : fields[state], line);
    return { readings, time: time < 0 ? undefined : fields[time], resumed, line };
  }

  private resumption(time: string, state: string, line: number): Resumption | undefined {
    if (time === "") return undefined;
    const elapsed = parseDecimal(time);
    if (elapsed >= 0 && elapsed < Infinity) return { elapsed, state: state ? Buffer.from(state, "hex") : undefined };
    const cure = "Write the length of the break before this row, or rename the column to have it ignored.";
    throw this.fault(`${quote(time)} in column "_elapsed" is not a duration. ${cure}`, line);
  }

  private fault(message: string, line: number): InputError {
    return new InputError(message, { file: this.file, line });
  }
}

/** Commas alone are missing readings. But if they leave out the time too, they are a spreadsheet's empty row. */
function isBlank({ fields }: CsvRecord, { time }: Header): boolean {
  return fields.length === 0 || (time >= 0 && fields.length > 1 && fields.every((field) => field === ""));
}

/** Where `name` stands in `names`: in its own case if it does, else in any. */
function matches(name: string, names: readonly string[]): number[] {
  const exact = [...names.keys()].filter((i) => names[i] === name);
  return exact.length > 0 ? exact : [...names.keys()].filter((i) => names[i].toLowerCase() === name.toLowerCase());
}
