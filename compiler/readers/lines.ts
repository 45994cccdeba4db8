import { isUtf8 } from "node:buffer";
import { InputError } from "../input-error.js";
import { encodingOf, refuseBinary } from "./text.js";

export const longestLine = 2 ** 20;

export interface Line {
  readonly text: string;
  /** Counts from 1. */
  readonly line: number;
  /** The line is not Unicode, and `text` has one character for each of its bytes. */
  readonly inCodePage: boolean;
}

/** Cuts bytes into lines as they arrive. A line ends with LF, CRLF or CR. */
export class LineReader {
  private decode?: (bytes?: Uint8Array) => string;
  private isWide = false;
  private opening: Uint8Array = new Uint8Array();
  private rest = "";
  private afterCarriageReturn = false;
  private line = 0;

  constructor(private readonly file: string) {}

  /** The lines that these bytes complete. Without bytes, the input has ended. */
  *read(bytes?: Uint8Array): Generator<Line> {
    const text = this.decode ? this.decode(bytes) : this.begin(bytes);
    const fresh = this.afterCarriageReturn && text.startsWith("\n") ? text.slice(1) : text;
    if (text !== "") this.afterCarriageReturn = text.endsWith("\r");
    const lines = fresh.split(/\r\n?|\n/);
    lines[0] = this.rest + lines[0];
    this.rest = bytes !== undefined || lines.at(-1) === "" ? (lines.pop() ?? "") : "";
    for (const line of lines) {
      this.checkLength(line);
      yield this.finish(line);
    }
    this.checkLength(this.rest);
  }

  private begin(bytes?: Uint8Array): string {
    const opening = Buffer.concat([this.opening, bytes ?? new Uint8Array()]);
    this.opening = opening;
    // Four bytes tell the kind of file. Fewer that end a line may be all that a pipe sends for now.
    if (bytes !== undefined && opening.length < 4 && !(opening.length > 1 && opening.includes("\n"))) return "";
    refuseBinary(opening, this.file, "CSV");
    const encoding = encodingOf(opening);
    const decoder = new TextDecoder(encoding);
    this.isWide = encoding !== "utf-8";
    this.decode = this.isWide
      ? (chunk) => decoder.decode(chunk, { stream: chunk !== undefined })
      : (chunk) => Buffer.from(chunk ?? []).toString("latin1");
    return this.decode(opening);
  }

  /** Each line is judged alone, as a log may have been appended to by several programs. */
  private finish(raw: string): Line {
    const line = ++this.line;
    if (!/[^ -~\t]/.test(raw)) return { text: raw, line, inCodePage: false };
    const bytes = this.isWide ? undefined : Buffer.from(raw.replace(/^\xef\xbb\xbf/, ""), "latin1");
    const inCodePage = bytes !== undefined && !isUtf8(bytes);
    const text = bytes?.toString(inCodePage ? "latin1" : "utf8") ?? raw;
    // A file that was reserved in advance ends in zeros, and one from DOS in Ctrl-Z.
    let end = text.length;
    while (end > 0 && "\0\x1a".includes(text[end - 1])) end--;
    return { text: text.slice(0, end).replace(/^\ufeff/, ""), line, inCodePage };
  }

  private checkLength(text: string): void {
    if (text.length <= longestLine) return;
    const message = `the line is over ${longestLine} characters long. Check that this is a CSV file.`;
    throw new InputError(message, { file: this.file, line: this.line + 1 });
  }
}
