import { CsvError, parse } from "csv-parse/sync";
import { InputError } from "../input-error.js";
import { type Line, LineReader, longestLine } from "./lines.js";

const mostLinesInRecord = 1000;
const marks = [",", ";", "\t", "|"];

/** The delimiters that a line may have, the commonest first. A space stands for any run of blanks. */
export function delimitersOf(text: string): string[] {
  const unquoted = text.replace(/"[^"]*"/g, "");
  const count = (mark: string): number => unquoted.split(mark).length;
  const found = marks.filter((mark) => unquoted.includes(mark)).sort((a, b) => count(b) - count(a));
  if (found.length === 0) return [",", " "];
  return found.join() === "\t" ? ["\t", " "] : found;
}

/** The fields without surrounding blanks, or what is wrong with the quotes. A blank line has no fields. */
export function splitFields(text: string, delimiter: string): string[] | "open" | "text after quote" {
  if (text.trim() === "" && (delimiter === " " || !text.includes(delimiter))) return [];
  if (delimiter === " ") return splitAtBlanks(text);
  if (!text.includes('"')) return splitUnquoted(text, delimiter);
  try {
    const options = { delimiter, record_delimiter: "\r", ltrim: true, rtrim: true, relax_quotes: true };
    return parse(text, options)[0].map((field) => field.trim());
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    return error.code === "CSV_QUOTE_NOT_CLOSED" ? "open" : "text after quote";
  }
}

/** Several times as fast as `split` on short lines. */
function splitUnquoted(text: string, delimiter: string): string[] {
  const fields: string[] = [];
  let start = 0;
  for (let end = text.indexOf(delimiter); end >= 0; end = text.indexOf(delimiter, start)) {
    fields.push(text.slice(start, end).trim());
    start = end + delimiter.length;
  }
  fields.push(text.slice(start).trim());
  return fields;
}

/** A unit in brackets stays with the name before it. */
function splitAtBlanks(text: string): string[] {
  const fields: string[] = [];
  for (const [word, quoted] of text.matchAll(/"([^"]*)"|[([][^()[\]]*[)\]](?!\S)|\S+/g)) {
    if (/^[([]/.test(word) && /^\p{L}/u.test(fields.at(-1) ?? "")) fields[fields.length - 1] += ` ${word}`;
    else fields.push(quoted ?? word);
  }
  return fields;
}

export interface CsvRecord extends Line {
  /** Undefined if text follows a closing quote. */
  readonly fields?: readonly string[];
}

/**
 * Cuts bytes into records as they arrive. A record is given out as soon as its line ends, which a live pipe needs and
 * csv-parse's own stream, with its look-ahead, does not do.
 */
export class CsvReader {
  /** Until it is set, each record is split at its commonest delimiter. */
  delimiter?: string;
  private readonly lines: LineReader;
  /** A record whose quote is still open. */
  private open?: Line;

  constructor(private readonly file: string) {
    this.lines = new LineReader(file);
  }

  /** The records that these bytes complete. Without bytes, the input has ended. */
  *read(bytes?: Uint8Array): Generator<CsvRecord> {
    for (const next of this.lines.read(bytes)) {
      const { open } = this;
      const { text, line, inCodePage } = open ? { ...open, text: `${open.text}\n${next.text}` } : next;
      const fields =
        open && !next.text.includes('"') ? "open" : splitFields(text, this.delimiter ?? delimitersOf(text)[0]);
      this.open = fields === "open" ? { text, line, inCodePage } : undefined;
      if (fields !== "open") yield { text, line, inCodePage, fields: Array.isArray(fields) ? fields : undefined };
      else if (text.length > longestLine || next.line - line >= mostLinesInRecord) throw this.unclosed(line);
    }
    if (this.open && bytes === undefined) throw this.unclosed(this.open.line);
  }

  private unclosed(line: number): InputError {
    return new InputError("a quote opens here and does not close. Close or remove it.", { file: this.file, line });
  }
}

/** One field of a CSV file. Text that a spreadsheet would run as a formula gets a leading apostrophe. */
export function formatField(text: string): string {
  const inert = /^[=+\-@\t\r]/.test(text) && Number.isNaN(Number(text)) ? `'${text}` : text;
  return /[",\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
