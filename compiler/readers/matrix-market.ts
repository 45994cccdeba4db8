import { constants, gunzipSync } from "node:zlib";
import { InputError, type Place } from "../input-error.js";
import { fromTriplets, type SparseMatrix } from "../sparse/matrix.js";
import { formatExactly, parseDecimal } from "./decimal.js";
import { readBytes } from "./file.js";
import { LineScanner } from "./line-scanner.js";
import { largestDeflateRatio, largestDimension, largestFile } from "./matrix-limits.js";
import { type StoredMatrix, storedComplex } from "./stored-matrix.js";
import { decodeText, encodingOf, quote } from "./text.js";

const percent = 37;
/** A gzip file may unpack to this much for its comments, and this much more for each entry that it declares. */
const unpacked = { comments: 2 ** 24, entry: 256 };
const packedHeadBytes = 2 ** 16;

/** The first bytes of files that users may take for a matrix. */
const otherFormats: readonly [RegExp, string][] = [
  [/^MATLAB/, "a MATLAB file. Unpack it, and name a variable as in file.mat#A"],
  [/^(PK[^ -~]{2}|.{257}ustar)/s, "an archive. Unpack it, and name the .mtx file inside"],
  [/^(BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd)/, "compressed, but not with gzip. Unpack it first"],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer, not the file itself. Fetch it with "git lfs pull"'],
];

const numberFields = ["real", "double", "integer", "unsigned-integer"];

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
  readonly isComplex: boolean;
  readonly mirror: number;
  /** As `mirror`, for the imaginary part. */
  readonly imaginaryMirror: number;
  readonly rows: number;
  readonly columns: number;
  readonly entries: number;
  /** The line that gives the sizes. */
  readonly line: number;
}

/** Reads a Matrix Market file, gzipped or not. `place` is where the user named it. */
export function readMatrixMarket(path: string, place?: Place): StoredMatrix {
  return parseMatrixMarket(readBytes(path, largestFile, place), path);
}

export function parseMatrixMarket(bytes: Uint8Array, file: string): StoredMatrix {
  const stored = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const isGzip = stored[0] === 0x1f && stored[1] === 0x8b;
  return new Parser(plainText(isGzip ? unpack(stored, file) : stored, file), file).matrix();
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

/** A large file is unpacked only as far as its own header gives reason to. */
function unpack(packed: Buffer, file: string): Buffer {
  const gunzip = (bytes: Buffer, maxOutputLength: number, finishFlush?: number): Buffer | undefined => {
    try {
      return gunzipSync(bytes, { maxOutputLength, finishFlush });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE") return undefined;
      throw new InputError("this gzip file is damaged. Export or copy it again.", { file });
    }
  };
  const small = gunzip(packed, unpacked.comments);
  if (small !== undefined) return small;
  const head = gunzip(packed.subarray(0, packedHeadBytes), largestFile, constants.Z_SYNC_FLUSH) ?? Buffer.alloc(0);
  const { entries } = new Parser(plainText(head, file), file).header(largestDeflateRatio * packed.length);
  const limit = Math.min(largestFile, unpacked.comments + unpacked.entry * entries);
  const whole = gunzip(packed, limit);
  if (whole !== undefined) return whole;
  const excess = limit === largestFile ? `the limit of ${limit / 2 ** 20} MB` : `its ${entries} entries can need`;
  throw new InputError(`this gzip file unpacks to more than ${excess}. Check that it is the right file.`, { file });
}

function plainText(text: Buffer, file: string): Buffer {
  const start = text.toString("latin1", 0, 300);
  const other = start.startsWith("%") ? undefined : otherFormats.find(([signature]) => signature.test(start));
  if (other !== undefined) throw new InputError(`this is ${other[1]}.`, { file });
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

  matrix(): StoredMatrix {
    const { scanner } = this;
    const header = this.header();
    const { rows, columns, entries, mirror, isArray } = header;
    const capacity = entries * (mirror === 0 ? 1 : 2);
    const [is, js, values] = [new Int32Array(capacity), new Int32Array(capacity), new Float64Array(capacity)];
    const imaginary = header.isComplex ? new Float64Array(capacity) : undefined;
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
      if (imaginary) imaginary[count] = this.imaginaryValue();
      this.endOfLine("Write one entry on each line, in the form that the first line declares.");
      if (isArray && value === 0 && !imaginary?.[count]) continue;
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
        if (imaginary) imaginary[count] = header.imaginaryMirror * imaginary[k];
        values[count++] = mirror * values[k];
      }
    }
    const matrixOf = (part: Float64Array): SparseMatrix =>
      fromTriplets(rows, columns, is.subarray(0, count), js.subarray(0, count), part.subarray(0, count));
    return imaginary ? storedComplex(matrixOf(values), matrixOf(imaginary)) : matrixOf(values);
  }

  /** `room` is the most bytes that the entries can fill, if the text at hand is only the start of the file. */
  header(room?: number): Header {
    const { scanner } = this;
    const example = 'Start it with a line such as "%%MatrixMarket matrix coordinate real general".';
    if (!scanner.seekContent()) throw this.fault("the file is empty. Export the matrix again.", 1);
    if (!/^%%?MatrixMarket$/i.test(scanner.word())) throw this.fault(`this is not a Matrix Market file. ${example}`);
    const isVector = this.keyword("object", ["matrix", "vector"]) === "vector";
    const isArray = this.keyword("format", ["coordinate", "array"]) === "array";
    const field = this.keyword("field", [...numberFields, "complex", ...(isArray ? [] : ["pattern"])]);
    const symmetry = this.keyword("symmetry", [...mirrors.keys()]);
    const mirror = mirrors.get(symmetry) ?? 0;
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
    // An entry takes two bytes or more.
    if (2 * entries > (room ?? scanner.remaining)) {
      throw this.fault(`this line promises ${entries} entries, but the file is too short for them. Export it again.`);
    }
    return {
      isVector,
      isArray,
      isPattern: field === "pattern",
      isComplex: field === "complex",
      mirror,
      imaginaryMirror: symmetry === "hermitian" ? -1 : mirror,
      rows,
      columns,
      entries,
      line: scanner.line,
    };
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

  private imaginaryValue(): number {
    if (!this.scanner.atLineEnd(percent)) return this.value();
    throw this.fault('this entry has no imaginary part. Add it, or declare the matrix "real" on the first line.');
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
