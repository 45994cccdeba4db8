import { InputError } from "../input-error.js";
import { columnIndices, fromTriplets, type SparseMatrix } from "../sparse/matrix.js";
import { largestDimension } from "./matrix-limits.js";
import { type StoredMatrix, storedComplex } from "./stored-matrix.js";

/** Values are unpacked on demand, so that a file's other variables cost nothing and cannot fail. */
export type Lazy<T> = () => T;

export type MatlabFields = ReadonlyMap<string, Lazy<MatlabValue>>;

/** Indices count from 0 in column-major order. A numeric array has one page for each index past the second. */
export type MatlabValue =
  | NumericValue
  | { readonly kind: "cell"; readonly shape: readonly number[]; item(index: number): MatlabValue }
  | { readonly kind: "struct"; readonly shape: readonly number[]; fields(index: number): MatlabFields }
  | { readonly kind: "other"; readonly what: OtherKind };

export interface NumericValue {
  readonly kind: "numeric";
  readonly shape: readonly number[];
  page(index: number): StoredMatrix;
}

/** From a function that gives the real part for 0, and the imaginary part for 1. */
export function complexValue(partOf: (part: 0 | 1) => NumericValue): NumericValue {
  const [re, im] = [partOf(0), partOf(1)];
  return { ...re, page: (index) => storedComplex(re.page(index), im.page(index)) };
}

export type OtherKind = "text" | "a function handle" | "an object";

export const countOf = (shape: readonly number[]): number => shape.reduce((product, size) => product * size, 1);

export function damaged(file: string, fault: string): InputError {
  return new InputError(`this MATLAB file is damaged: ${fault}. Save or copy it again.`, { file });
}

export function once<T>(make: () => T): Lazy<T> {
  let made: { value: T } | undefined;
  return () => {
    made ??= { value: make() };
    return made.value;
  };
}

export function checkDimensions(rows: number, columns: number, file: string): void {
  if (![rows, columns].every((size) => Number.isInteger(size) && size >= 0)) {
    throw damaged(file, `a matrix claims to be ${rows} × ${columns}`);
  }
  if (Math.max(rows, columns) <= largestDimension) return;
  const limit = `the limit of ${largestDimension} rows or columns`;
  throw new InputError(`a ${rows} × ${columns} matrix is over ${limit}. Check that it is the right one.`, { file });
}

/** A full array, whose entries come in column-major order. */
export function denseValue(shape: readonly number[], entries: Lazy<ArrayLike<number>>, file: string): NumericValue {
  const [rows, columns] = shape;
  const page = (index: number): SparseMatrix => {
    checkDimensions(rows, columns, file);
    const all = entries();
    if (all.length !== countOf(shape)) throw damaged(file, `a ${shape.join(" × ")} array has ${all.length} entries`);
    const start = index * rows * columns;
    let count = 0;
    for (let k = start; k < start + rows * columns; k++) if (all[k] !== 0) count++;
    const columnStarts = new Int32Array(columns + 1);
    const [rowIndices, values] = [new Int32Array(count), new Float64Array(count)];
    for (let j = 0, k = start, size = 0; j < columns; j++) {
      for (let i = 0; i < rows; i++, k++) {
        if (all[k] === 0) continue;
        rowIndices[size] = i;
        values[size++] = all[k];
      }
      columnStarts[j + 1] = size;
    }
    return { rows, columns, columnStarts, rowIndices, values };
  };
  return { kind: "numeric", shape, page };
}

/** Compressed columns as a file stores them: unchecked, perhaps unsorted, and with spare room at the end. */
export interface StoredColumns {
  readonly starts: ArrayLike<number>;
  readonly rowIndices: ArrayLike<number>;
  readonly values: ArrayLike<number>;
}

export function sparseValue(rows: number, columns: number, stored: Lazy<StoredColumns>, file: string): NumericValue {
  const page = (): SparseMatrix => {
    checkDimensions(rows, columns, file);
    const { starts, rowIndices, values } = stored();
    const fault = (what: string): InputError => damaged(file, `a sparse ${rows} × ${columns} matrix ${what}`);
    if (starts.length !== columns + 1 || starts[0] !== 0) throw fault("has the wrong number of columns");
    for (let j = 0; j < columns; j++) if (!(starts[j] <= starts[j + 1])) throw fault("has its columns out of order");
    const count = starts[columns];
    if (!Number.isInteger(count) || count > rowIndices.length || count > values.length) {
      throw fault(`claims ${count} entries, but holds fewer`);
    }
    const unsorted = {
      rows,
      columns,
      columnStarts: Int32Array.from(starts),
      rowIndices: new Int32Array(count),
      values: new Float64Array(count),
    };
    for (let k = 0; k < count; k++) {
      const i = rowIndices[k];
      if (!(Number.isInteger(i) && i >= 0 && i < rows)) throw fault(`has an entry in row ${i + 1}`);
      unsorted.rowIndices[k] = i;
      unsorted.values[k] = values[k];
    }
    return fromTriplets(rows, columns, unsorted.rowIndices, columnIndices(unsorted), unsorted.values);
  };
  return { kind: "numeric", shape: [rows, columns], page };
}

const numberTypes = {
  int8: Int8Array,
  uint8: Uint8Array,
  int16: Int16Array,
  uint16: Uint16Array,
  int32: Int32Array,
  uint32: Uint32Array,
  int64: BigInt64Array,
  uint64: BigUint64Array,
  single: Float32Array,
  double: Float64Array,
};

export type NumberType = keyof typeof numberTypes;

export const widthOf = (type: NumberType): number => numberTypes[type].BYTES_PER_ELEMENT;

/** The whole numbers of entries in `bytes`, which may lie at any offset. */
export function decodeNumbers(bytes: Uint8Array, type: NumberType, littleEndian: boolean): ArrayLike<number> {
  const width = widthOf(type);
  const { buffer } = new Uint8Array(bytes.subarray(0, bytes.length - (bytes.length % width)));
  if (!littleEndian && width > 1) Buffer.from(buffer)[width === 2 ? "swap16" : width === 4 ? "swap32" : "swap64"]();
  const numbers = new numberTypes[type](buffer);
  const isBig = numbers instanceof BigInt64Array || numbers instanceof BigUint64Array;
  return isBig ? Float64Array.from<bigint>(numbers, Number) : numbers;
}
