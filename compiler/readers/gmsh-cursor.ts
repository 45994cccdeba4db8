import { InputError } from "../input-error.js";
import { parseDecimal } from "./decimal.js";
import { quote } from "./text.js";

const [lineFeed, carriageReturn, space] = [10, 13, 32];
const zero = 0x30;
const longestWord = 4096;

export interface BinaryLayout {
  readonly littleEndian: boolean;
  /** The bytes of a count or a tag. */
  readonly sizeBytes: number;
}

/** Reads the numbers of a Gmsh file, which are the same in its text and binary forms, and words its faults. */
export class GmshCursor {
  /** Absent while numbers are text. */
  binary?: BinaryLayout;
  section = "MeshFormat";
  private position = 0;
  private readonly view: DataView;

  constructor(
    private readonly bytes: Buffer,
    private readonly file: string,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  fault(message: string): InputError {
    if (this.binary) return new InputError(message, { file: this.file });
    let line = 1;
    for (let at = 0; at < this.position; at++) {
      const byte = this.bytes[at];
      if (byte === lineFeed || (byte === carriageReturn && this.bytes[at + 1] !== lineFeed)) line++;
    }
    return new InputError(message, { file: this.file, line });
  }

  damaged(what: string): InputError {
    const hint = this.binary ? ", and copy it as a binary file" : "";
    return this.fault(`$${this.section} ${what}. Save the mesh again${hint}.`);
  }

  /** The next word on any line, or "" at the end. */
  word(): string {
    const { bytes } = this;
    while (this.position < bytes.length && bytes[this.position] <= space) this.position++;
    const start = this.position;
    const end = Math.min(bytes.length, start + longestWord);
    while (this.position < end && bytes[this.position] > space) this.position++;
    return bytes.toString("latin1", start, this.position);
  }

  /** What is left of this line. Binary data starts after it. */
  restOfLine(): Buffer {
    const { bytes, position: start } = this;
    let end = start;
    while (end < bytes.length && bytes[end] !== lineFeed && bytes[end] !== carriageReturn) end++;
    this.position = Math.min(
      bytes.length,
      end + (bytes[end] === carriageReturn && bytes[end + 1] === lineFeed ? 2 : 1),
    );
    return bytes.subarray(start, end);
  }

  /** A whole number that is text in either form. */
  spelledInteger(): number {
    // Most of a large file is plain digits, which need no string.
    const { bytes } = this;
    let [start, digits] = [this.position, 0];
    while (bytes[start] <= space) start++;
    let end = start;
    for (; bytes[end] >= zero && bytes[end] <= zero + 9; end++) digits = 10 * digits + bytes[end] - zero;
    if (end > start && end - start < 16 && bytes[end] <= space) {
      this.position = end;
      return digits;
    }
    const value = this.spelledReal();
    if (!Number.isSafeInteger(value)) throw this.damaged(`has ${value} where a whole number belongs`);
    return value;
  }

  integer(): number {
    return this.binary ? this.view.getInt32(this.take(4), this.binary.littleEndian) : this.spelledInteger();
  }

  size(): number {
    if (this.binary?.sizeBytes !== 8) return this.integer();
    return Number(this.view.getBigUint64(this.take(8), this.binary.littleEndian));
  }

  real(): number {
    return this.binary ? this.view.getFloat64(this.take(8), this.binary.littleEndian) : this.spelledReal();
  }

  /** A claimed number of things, each of at least `numbers` numbers, if the rest of the file has room for them. */
  checked(count: number, things: string, numbers = 1): number {
    if (count >= 0 && count * numbers * (this.binary ? 4 : 2) <= this.bytes.length - this.position) return count;
    throw this.damaged(`claims ${count} ${things}, which the rest of the file cannot hold: it is cut short or damaged`);
  }

  endSection(): void {
    const word = this.word();
    if (word !== `$End${this.section}`) throw this.unexpected(word, `$End${this.section}`);
  }

  skipSection(): void {
    const end = this.bytes.indexOf(`$End${this.section}`, this.position, "latin1");
    if (end < 0) throw this.damaged("has no end");
    this.position = end;
  }

  private spelledReal(): number {
    const word = this.word();
    const value = parseDecimal(word);
    if (Number.isNaN(value)) throw this.unexpected(word, "a number");
    return value;
  }

  private unexpected(word: string, wanted: string): InputError {
    if (word === "") return this.damaged("is cut short");
    const comma = /^-?\d+,\d/.test(word) ? ". Decimals need a point" : "";
    return this.damaged(`has ${quote(word)} where ${wanted} belongs${comma}`);
  }

  private take(length: number): number {
    if (this.position + length > this.bytes.length) throw this.damaged("is cut short");
    this.position += length;
    return this.position - length;
  }
}
