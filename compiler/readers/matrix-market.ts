import { gunzipSync } from "node:zlib";
import { InputError, type Place } from "../input-error.js";
import { fromTriplets, type SparseMatrix } from "../sparse/matrix.js";
import { formatExactly, parseDecimal } from "./decimal.js";
import { readBytes } from "./file.js";
import { LineScanner } from "./line-scanner.js";
import { decodeText, encodingOf, quote } from "./text.js";

const largestFile = 2 ** 30;
const largestDimension = 10_000_000;
const percent = 37;

/** The factor by which a stored entry appears across the diagonal. */
const mirrors = new Map([
  ["general", 0],
  ["symmetric", 1],
  ["hermitian", 1],
  ["skew-symmetric", -1],
]);

interface Header {
  readonly isVector: boolean;
  readonly isArray: boolean;
  readonly isPattern: boolean;
  readonly mirror: number;
  readonly rows: number;
  readonly columns: number;
  readonly entries: number;
  /** The line that gives the sizes. */
  readonly line: number;
}

/** Reads a real Matrix Market file, gzipped or not. `place` is where the user named it. */
export function readMatrixMarket(path: string, place?: Place): SparseMatrix {
  return parseMatrixMarket(readBytes(path, largestFile, place), path);
}

export function parseMatrixMarket(bytes: Uint8Array, file: string): SparseMatrix {
  return new Parser(plainText(bytes, file), file).matrix();
}

/** The coordinate form, which reads back bit for bit. */
export function writeMatrixMarket({ rows, columns, columnStarts, rowIndices, values }: SparseMatrix): string {
  const lines = ["%%MatrixMarket matrix coordinate real general", `${rows} ${columns} ${columnStarts[columns]}`];
  for (let j = 0; j < columns; j++) {
    for (let k = columnStarts[j]; k < columnStarts[j + 1]; k++) {
      lines.push(`${rowIndices[k] + 1} ${j + 1} ${formatExactly(values[k])}`);
    }
  }
  return `${lines.join("\n")}\n`;
}

function plainText(bytes: Uint8Array, file: string): Buffer {
  let text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (text[0] === 0x1f && text[1] === 0x8b) {
    try {
      text = gunzipSync(text, { maxOutputLength: largestFile });
    } catch {
      throw new InputError("this gzip file is damaged, or holds more than 1024 MB. Export it again.", { file });
    }
  }
  if (text.toString("latin1", 0, 6) === "MATLAB") {
    throw new InputError("MATLAB files are not supported. Export the matrix as Matrix Market.", { file });
  }
  if (encodingOf(text) !== "utf-8" && text.length < largestFile / 4) return Buffer.from(decodeText(text));
  return text.toString("utf8", 0, 3) === "\ufeff" ? text.subarray(3) : text;
}

class Parser {
  private readonly scanner: LineScanner;

  constructor(
    text: Buffer,
    private readonly file: string,
  ) {
    this.scanner = new LineScanner(text);
  }

  matrix(): SparseMatrix {
    const { scanner } = this;
    const header = this.header();
    const { rows, columns, entries, mirror, isArray } = header;
    // An entry takes two bytes or more, so the file's length limits the memory, whatever its header claims.
    const capacity = Math.min(entries, Math.ceil(scanner.remaining / 2)) * (mirror === 0 ? 1 : 2);
    const [is, js, values] = [new Int32Array(capacity), new Int32Array(capacity), new Float64Array(capacity)];
    const firstRow = (column: number): number => (mirror === 0 ? 0 : mirror > 0 ? column : column + 1);
    let count = 0;
    let i = firstRow(0) - 1;
    let j = 0;
    for (let entry = 0; entry < entries; entry++) {
      if (!scanner.seekContent(percent)) {
        const message = `this line promises ${entries} entries, but the file ends after ${entry}. Export it again.`;
        throw this.fault(message, header.line);
      }
      if (!isArray) {
        i = this.index("row", rows);
        if (!header.isVector) j = this.index("column", columns);
      } else if (++i === rows) i = firstRow(++j);
      const value = header.isPattern ? 1 : this.value();
      this.endOfLine("Write one entry on each line, in the form that the first line declares.");
      if (isArray && value === 0) continue;
      is[count] = i;
      js[count] = j;
      values[count++] = value;
    }
    if (scanner.seekContent(percent)) {
      throw this.fault(`there is more here than the ${entries} entries of line ${header.line}. Correct that count.`);
    }
    if (mirror !== 0) {
      this.refuseBothTriangles(is.subarray(0, count), js, rows);
      for (let k = 0, stored = count; k < stored; k++) {
        if (is[k] === js[k]) continue;
        is[count] = js[k];
        js[count] = is[k];
        values[count++] = mirror * values[k];
      }
    }
    return fromTriplets(rows, columns, is.subarray(0, count), js.subarray(0, count), values.subarray(0, count));
  }

  private header(): Header {
    const { scanner } = this;
    const example = 'Start it with a line such as "%%MatrixMarket matrix coordinate real general".';
    if (!scanner.seekContent()) throw this.fault("the file is empty. Export the matrix again.", 1);
    if (!/^%%?MatrixMarket$/i.test(scanner.word())) throw this.fault(`this is not a Matrix Market file. ${example}`);
    const isVector = this.keyword("object", ["matrix", "vector"]) === "vector";
    const isArray = this.keyword("format", ["coordinate", "array"]) === "array";
    const field = this.keyword("field", ["real", "double", "integer", "complex", ...(isArray ? [] : ["pattern"])]);
    if (field === "complex") throw this.fault("complex matrices are not supported. Export a real system.");
    const mirror = mirrors.get(this.keyword("symmetry", [...mirrors.keys()])) ?? 0;
    this.endOfLine(example);

    if (!scanner.seekContent(percent)) throw this.fault("the file ends before the line of sizes. Export it again.");
    const rows = this.size("rows", largestDimension);
    const columns = isVector ? 1 : this.size("columns", largestDimension);
    if (mirror !== 0 && rows !== columns) {
      throw this.fault(`a ${rows} × ${columns} matrix cannot be symmetric. Declare it "general" on the first line.`);
    }
    const arrayEntries = mirror === 0 ? rows * columns : (rows * (rows + mirror)) / 2;
    const entries = isArray ? arrayEntries : this.size("entries", largestFile);
    this.endOfLine('Only the "coordinate" format gives a count of entries after the sizes.');
    return { isVector, isArray, isPattern: field === "pattern", mirror, rows, columns, entries, line: scanner.line };
  }

  private keyword(what: string, known: readonly string[]): string {
    const word = this.scanner.word().toLowerCase();
    if (known.includes(word)) return word;
    throw this.fault(`expected the ${what}, found ${this.found()}. Write one of: ${known.join(", ")}.`);
  }

  private size(what: string, limit: number): number {
    const size = this.wholeNumber();
    if (size <= limit) return size;
    if (size > limit) throw this.fault(`${size} ${what} are over the limit of ${limit}. Check the line of sizes.`);
    throw this.fault(`expected the number of ${what}, found ${this.found()}. Check the line of sizes.`);
  }

  private index(what: string, size: number): number {
    const index = this.wholeNumber();
    if (index >= 1 && index <= size) return index - 1;
    const cure = index === 0 ? "Matrix Market counts from 1." : "Correct the entry, or the line of sizes.";
    throw this.fault(`expected a ${what} from 1 to ${size}, found ${this.found()}. ${cure}`);
  }

  /** Some exporters print every column as a real number, indices too. */
  private wholeNumber(): number {
    const digits = this.scanner.wholeNumber();
    if (!Number.isNaN(digits)) return digits;
    const real = parseDecimal(this.scanner.lastWord());
    return Number.isInteger(real) && real >= 0 ? real : Number.NaN;
  }

  private value(): number {
    const value = parseDecimal(this.scanner.word());
    if (Number.isFinite(value)) return value;
    throw this.fault(`expected a finite number such as -1.5e3, found ${this.found()}. Correct it, or export it again.`);
  }

  private endOfLine(cure: string): void {
    if (this.scanner.atLineEnd(percent)) return;
    throw this.fault(`expected the end of the line, found ${quote(this.scanner.word())}. ${cure}`);
  }

  /** Either triangle may be stored, but an entry and its mirror image together would silently count twice. */
  private refuseBothTriangles(is: Int32Array, js: Int32Array, size: number): void {
    if (is.every((i, k) => i >= js[k]) || is.every((i, k) => i <= js[k])) return;
    // After sorting, an entry below the diagonal (an even key) stands just before its mirror image.
    const keys = Float64Array.from(is, (i, k) => (i >= js[k] ? 2 * (i * size + js[k]) : 2 * (js[k] * size + i) + 1));
    const twice = keys.sort().find((key, k) => key % 2 === 0 && keys[k + 1] === key + 1);
    if (twice === undefined) return;
    const [i, j] = [Math.floor(twice / 2 / size) + 1, ((twice / 2) % size) + 1];
    const cure = 'Store one triangle, or declare the matrix "general".';
    throw this.fault(`a symmetric file holds both (${i}, ${j}) and (${j}, ${i}). ${cure}`, 1);
  }

  private found(): string {
    const word = this.scanner.lastWord();
    return word === "" ? "the end of the line" : quote(word);
  }

  private fault(message: string, line: number = this.scanner.line): InputError {
    return new InputError(message, { file: this.file, line });
  }
}
