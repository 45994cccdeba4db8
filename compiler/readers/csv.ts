import { CsvError, parse } from "csv-parse/sync";
import { InputError } from "../input-error.js";
import { encodingOf } from "./text.js";

const longestRecord = 2 ** 20;
const mostLinesInRecord = 1000;
const delimiters = [",", ";", "\t"];

export interface CsvRecord {
  /** Without surrounding blanks. A blank line has no fields. */
  readonly fields: readonly string[];
  readonly line: number;
}

/**
 * Cuts bytes into records as they arrive. A record is given out as soon as its line ends, which a live pipe needs and
 * csv-parse's own stream, with its look-ahead, does not do.
 */
export class CsvReader {
  /** Until it is set, each record is split at the delimiter that gives it the most fields. */
  private delimiter?: string;
  private lastDelimiter = ",";
  private decoder?: InstanceType<typeof TextDecoder>;
  private undecoded: Uint8Array = new Uint8Array();
  private rest = "";
  private afterCarriageReturn = false;
  private line = 0;
  /** A record whose quote is still open. */
  private open?: { readonly text: string; readonly line: number };

  constructor(private readonly file: string) {}

  /** Keeps the delimiter of the last record for all that follow. */
  keepDelimiter(): void {
    this.delimiter = this.lastDelimiter;
  }

  /** The records that these bytes complete. Without bytes, the input has ended. */
  *read(bytes?: Uint8Array): Generator<CsvRecord> {
    const text = this.decode(bytes);
    const fresh = this.afterCarriageReturn && text.startsWith("\n") ? text.slice(1) : text;
    if (text !== "") this.afterCarriageReturn = text.endsWith("\r");
    const lines = (this.rest + fresh).split(/\r\n?|\n/);
    this.rest = bytes !== undefined || lines.at(-1) === "" ? (lines.pop() ?? "") : "";
    for (const line of lines) {
      const record = this.record(line);
      if (record) yield record;
    }
    if (this.open && bytes === undefined) throw this.unclosed(this.open.line);
    if (this.rest.length > longestRecord) {
      throw this.fault(
        `the line is over ${longestRecord} characters long. Check that this is a CSV file.`,
        this.line + 1,
      );
    }
  }

  private decode(bytes?: Uint8Array): string {
    const pending = Buffer.concat([this.undecoded, bytes ?? new Uint8Array()]);
    this.undecoded =
      this.decoder === undefined && bytes !== undefined && pending.length < 2 ? pending : new Uint8Array();
    if (this.undecoded.length > 0 || (pending.length === 0 && this.decoder === undefined)) return "";
    this.decoder ??= new TextDecoder(encodingOf(pending));
    return this.decoder.decode(pending, { stream: bytes !== undefined });
  }

  private record(lineText: string): CsvRecord | undefined {
    this.line++;
    const line = this.open?.line ?? this.line;
    const text = this.open ? `${this.open.text}\n${lineText}` : lineText;
    const fields = this.open && !lineText.includes('"') ? undefined : this.fields(text, line);
    this.open = fields ? undefined : { text, line };
    if (fields) return { fields, line };
    if (text.length > longestRecord || this.line - line >= mostLinesInRecord) throw this.unclosed(line);
    return undefined;
  }

  private fields(text: string, line: number): string[] | undefined {
    if (this.delimiter === undefined) {
      const unquoted = text.replace(/"[^"]*"/g, "");
      const counts = delimiters.map((delimiter) => unquoted.split(delimiter).length);
      this.lastDelimiter = delimiters[counts.indexOf(Math.max(...counts))];
    }
    const delimiter = this.lastDelimiter;
    if (!text.includes(delimiter) && text.trim() === "") return [];
    if (!text.includes('"')) return text.split(delimiter).map((field) => field.trim());
    try {
      const options = { delimiter, record_delimiter: "\r", ltrim: true, rtrim: true, relax_quotes: true };
      return parse(text, options)[0].map((field) => field.trim());
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      if (error.code === "CSV_QUOTE_NOT_CLOSED") return undefined;
      throw this.fault('text follows a closing quote. Write a quote inside a field as "".', line);
    }
  }

  private unclosed(line: number): InputError {
    return this.fault("a quote opens here and does not close. Close or remove it.", line);
  }

  private fault(message: string, line: number): InputError {
    return new InputError(message, { file: this.file, line });
  }
}

/** One field of a CSV file. Text that a spreadsheet would run as a formula gets a leading apostrophe. */
export function formatField(text: string): string {
  const inert = /^[=+\-@\t\r]/.test(text) && Number.isNaN(Number(text)) ? `'${text}` : text;
  return /[",\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
