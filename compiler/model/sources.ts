import { existsSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { InputError, type Place } from "../input-error.js";
import { readBytes } from "../readers/file.js";
import { isMatlab, parseMatlab, readMatlab } from "../readers/matlab.js";
import { selectMatrix } from "../readers/matlab-path.js";
import type { MatlabFields } from "../readers/matlab-value.js";
import { largestFile } from "../readers/matrix-limits.js";
import { parseMatrixMarket } from "../readers/matrix-market.js";
import { partsOfStored, type StoredMatrix } from "../readers/stored-matrix.js";
import { fromTriplets, type SparseMatrix } from "../sparse/matrix.js";
import type { ComplexSource, VectorSource } from "./schema.js";

export interface VectorChoice {
  readonly vector: VectorSource;
  readonly row?: number;
  readonly column?: number;
}

/** `im` is absent where it would be all zeros. */
export interface Parts<T> {
  readonly re: T;
  readonly im?: T;
}

/** Turns the file names and arrays of a definition into matrices and vectors, and reads each file once. */
export class Sources {
  private readonly contents = new Map<string, StoredMatrix | MatlabFields>();
  private readonly matrices = new Map<string, StoredMatrix>();
  private readonly paths = new Set<string>();

  constructor(private readonly directory: string) {}

  /** The paths of the files read so far. */
  get files(): string[] {
    return [...this.paths];
  }

  /** Where a file that the definition names lies. It then counts among `files`. */
  path(name: string): string {
    const path = this.resolve(name);
    this.paths.add(path);
    return path;
  }

  matrix(source: VectorSource, place: Place): Parts<SparseMatrix> {
    const { re, im } = isComplexSource(source) ? this.joined(source, place) : this.single(source, place);
    for (const { values, rowIndices, columnStarts } of im ? [re, im] : [re]) {
      const bad = values.findIndex((value) => !Number.isFinite(value));
      if (bad < 0) continue;
      const position = `row ${rowIndices[bad] + 1}, column ${columnStarts.findIndex((k) => k > bad)}`;
      throw new InputError(`${nameOf(source)} has ${values[bad]} at ${position}. Make every entry finite.`, place);
    }
    return im?.values.some((value) => value !== 0) ? { re, im } : { re };
  }

  vector({ vector: source, row, column }: VectorChoice, size: number, place: Place): Parts<Float64Array> {
    if (row !== undefined && column !== undefined) throw new InputError('give "row" or "column", not both.', place);
    const { re, im } = this.matrix(source, place);
    const { rows, columns } = re;
    const both = (pick: typeof rowOf, k: number): Parts<Float64Array> => ({ re: pick(re, k), im: im && pick(im, k) });
    const fault = (rest: string): InputError =>
      new InputError(`${nameOf(source)} is ${rows} × ${columns}, ${rest}`, place);
    if (rows !== size && columns !== size) {
      throw fault(`but the system has ${size} unknowns. Use a vector with one entry for each unknown.`);
    }
    const index = (row ?? column ?? 1) - 1;
    // A single vector is the first row or column, whichever way round it was stored.
    const isSingle = rows * columns === size;
    if (isSingle && index === 0) return both(rows === size ? columnOf : rowOf, 0);
    const asColumn = row === undefined ? rows === size : columns !== size;
    const [key, count] = asColumn ? ["column", columns] : ["row", rows];
    if ((asColumn ? column : row) === undefined) {
      throw fault(`so it holds ${count} vectors of ${size} entries. Choose one with "${key}", from 1 to ${count}.`);
    }
    if (index >= count) throw fault(`so it has no ${key} ${index + 1}. Choose one from 1 to ${count}.`);
    return both(asColumn ? columnOf : rowOf, index);
  }

  /** The variables of a MATLAB file. */
  variables(name: string): MatlabFields {
    const path = this.path(name);
    const variables = readMatlab(path);
    this.contents.set(path, variables);
    return variables;
  }

  private single(source: Exclude<VectorSource, ComplexSource>, place: Place): Parts<SparseMatrix> {
    return typeof source === "string" ? partsOfStored(this.read(source, place)) : fromMemory(source, place);
  }

  private joined(source: ComplexSource, place: Place): Parts<SparseMatrix> {
    const [re, im] = [source.re, source.im].map((part) => {
      if (part === undefined) return undefined;
      const parts = this.single(typeof part === "number" ? [part] : part, place);
      if (parts.im === undefined) return parts.re;
      throw new InputError('"re" and "im" must be real. Name a complex matrix by itself.', place);
    });
    const { rows, columns } = (re ?? im) as SparseMatrix;
    if (im === undefined || (im.rows === rows && im.columns === columns)) {
      return { re: re ?? fromTriplets(rows, columns, [], [], []), im };
    }
    throw new InputError(`"re" is ${rows} × ${columns}, but "im" is ${im.rows} × ${im.columns}. Use one size.`, place);
  }

  private resolve(name: string): string {
    // A model file written on Windows should work everywhere.
    const portable = name.replaceAll("\\", "/");
    return isAbsolute(portable) ? portable : join(this.directory, portable);
  }

  private read(name: string, place: Place): StoredMatrix {
    // A "#" may also be a part of a file's or a folder's name.
    const parts = existsSync(this.resolve(name)) ? null : /^(.+)#([^#/\\]*)$/s.exec(name);
    const [file, variable] = parts ? [parts[1], parts[2]] : [name, ""];
    const path = this.path(file);
    const contents = this.contents.get(path) ?? parseFile(path, place);
    this.contents.set(path, contents);
    if ("columnStarts" in contents) {
      if (variable === "") return contents;
      throw new InputError(`${file} is a Matrix Market file, which has no variables. Remove the "#" part.`, place);
    }
    const matrix = this.matrices.get(name) ?? selectMatrix(contents, variable, file, place);
    this.matrices.set(name, matrix);
    return matrix;
  }
}

/** The contents tell the format. The extension only decides whose complaint an unknown file gets. */
function parseFile(path: string, place: Place): StoredMatrix | MatlabFields {
  const bytes = readBytes(path, largestFile, place);
  const isNamedMatlab = /\.mat$/i.test(path) && !/MatrixMarket/i.test(bytes.toString("latin1", 0, 200));
  return isMatlab(bytes) || isNamedMatlab ? parseMatlab(bytes, path) : parseMatrixMarket(bytes, path);
}

export function nameOf(source: VectorSource): string {
  return typeof source === "string" ? source : "this array";
}

function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value);
}

export function isComplexSource(value: unknown): value is ComplexSource {
  if (typeof value !== "object" || value === null || isList(value)) return false;
  const keys = Object.entries(value).flatMap(([key, part]) => (part === undefined ? [] : [key]));
  return keys.length > 0 && keys.every((key) => key === "re" || key === "im");
}

function fromMemory(source: object, place: Place): Parts<SparseMatrix> {
  if (isList(source)) return fromRows(isList(source[0]) ? source : [source], place);
  if (typeof source === "object" && source !== null && isWellFormed(source as SparseMatrix)) {
    return { re: source as SparseMatrix };
  }
  const forms =
    "a file name, an array, { re, im }, or compressed sparse columns with ascending rows, as fromTriplets makes them";
  throw new InputError(`this is not a matrix. Give ${forms}.`, place);
}

function fromRows(rows: ArrayLike<unknown>, place: Place): Parts<SparseMatrix> {
  const columns = (rows[0] as ArrayLike<unknown>).length;
  const triplets: number[][][] = [0, 1].map(() => [[], [], []]);
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    if (!isList(row) || row.length !== columns) {
      throw new InputError(`row ${i + 1} is not a list of ${columns} numbers. Make all rows equally long.`, place);
    }
    for (let j = 0; j < columns; j++) {
      const entry = row[j];
      const parts = isComplexSource(entry) ? [entry.re ?? 0, entry.im ?? 0] : [entry];
      for (const [part, value] of parts.entries()) {
        if (typeof value !== "number") {
          throw new InputError(`entry ${j + 1} of row ${i + 1} is not a number. Write numbers only.`, place);
        }
        if (value === 0) continue;
        const [is, js, values] = triplets[part];
        is.push(i);
        js.push(j);
        values.push(value);
      }
    }
  }
  const [re, im] = triplets.map(([is, js, values]) => fromTriplets(rows.length, columns, is, js, values));
  return im.values.length > 0 ? { re, im } : { re };
}

function isWellFormed({ rows, columns, columnStarts, rowIndices, values }: SparseMatrix): boolean {
  if (!(columnStarts instanceof Int32Array && rowIndices instanceof Int32Array && values instanceof Float64Array)) {
    return false;
  }
  if (!Number.isInteger(rows) || columnStarts.length !== columns + 1 || columnStarts[0] !== 0) return false;
  if (columnStarts[columns] !== values.length || rowIndices.length !== values.length) return false;
  for (let j = 0; j < columns; j++) {
    if (columnStarts[j] > columnStarts[j + 1]) return false;
    for (let k = columnStarts[j], previous = -1; k < columnStarts[j + 1]; previous = rowIndices[k++]) {
      if (!(rowIndices[k] > previous && rowIndices[k] < rows)) return false;
    }
  }
  return true;
}

export function columnOf({ rows, columnStarts, rowIndices, values }: SparseMatrix, j: number): Float64Array {
  const vector = new Float64Array(rows);
  for (let k = columnStarts[j]; k < columnStarts[j + 1]; k++) vector[rowIndices[k]] = values[k];
  return vector;
}

export function rowOf({ columns, columnStarts, rowIndices, values }: SparseMatrix, i: number): Float64Array {
  const vector = new Float64Array(columns);
  for (let j = 0; j < columns; j++) {
    for (let k = columnStarts[j]; k < columnStarts[j + 1]; k++) if (rowIndices[k] === i) vector[j] = values[k];
  }
  return vector;
}
