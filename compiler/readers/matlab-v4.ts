import { InputError } from "../input-error.js";
import { fromTriplets, type SparseMatrix } from "../sparse/matrix.js";
import {
  checkDimensions,
  complexValue,
  damaged,
  decodeNumbers,
  denseValue,
  type Lazy,
  type MatlabFields,
  type MatlabValue,
  type NumberType,
  type NumericValue,
  once,
  widthOf,
} from "./matlab-value.js";

const numberTypes: readonly NumberType[] = ["double", "single", "int32", "int16", "uint16", "uint8"];
const forms = ["full", "text", "sparse"] as const;
const headerBytes = 20;
const mostVariables = 100_000;

interface Header {
  readonly littleEndian: boolean;
  readonly type: NumberType;
  readonly form: (typeof forms)[number];
  readonly rows: number;
  readonly columns: number;
  readonly isComplex: boolean;
  readonly nameBytes: number;
}

/** The format has no signature: a file is known by a first header that makes sense. */
export const isLevel4 = (bytes: Buffer): boolean => headerAt(bytes, 0) !== undefined;

/** The variables of a file that `save -v4` wrote. */
export function parseLevel4(bytes: Buffer, file: string): MatlabFields {
  const variables = new Map<string, Lazy<MatlabValue>>();
  for (let offset = 0; offset < bytes.length; ) {
    const header = headerAt(bytes, offset);
    if (header === undefined) throw damaged(file, `no variable starts at byte ${offset}`);
    const { rows, columns, type, isComplex, nameBytes } = header;
    const start = offset + headerBytes + nameBytes;
    const end = start + rows * columns * widthOf(type) * (isComplex ? 2 : 1);
    if (end > bytes.length) throw damaged(file, `it is too short for the ${rows} × ${columns} matrix that it claims`);
    const name = bytes.toString("latin1", offset + headerBytes, start).split("\0")[0];
    variables.set(
      name,
      once(() => parseMatrix(header, bytes.subarray(start, end), file)),
    );
    if (variables.size > mostVariables) {
      throw new InputError(`it has over ${mostVariables} variables. Save only the matrices.`, { file });
    }
    offset = end;
  }
  return variables;
}

function headerAt(bytes: Buffer, offset: number): Header | undefined {
  if (offset + headerBytes > bytes.length) return undefined;
  for (const littleEndian of [true, false]) {
    const words = decodeNumbers(bytes.subarray(offset, offset + headerBytes), "uint32", littleEndian);
    const [code, rows, columns, imaginary, nameBytes] = Array.from(words);
    // The decimal digits of the code are the byte order, a zero, the number type and the form.
    const digits = code - (littleEndian ? 0 : 1000);
    const [type, form] = [numberTypes[Math.floor(digits / 10)], forms[digits % 10]];
    if (type && form && imaginary <= 1 && nameBytes >= 1 && nameBytes <= 4096) {
      return { littleEndian, type, form, rows, columns, isComplex: imaginary === 1 && form !== "sparse", nameBytes };
    }
  }
  return undefined;
}

function parseMatrix(header: Header, bytes: Buffer, file: string): MatlabValue {
  const { form, rows, columns, isComplex } = header;
  const numbers = (part = 0): ArrayLike<number> => {
    const length = bytes.length / (isComplex ? 2 : 1);
    return decodeNumbers(bytes.subarray(part * length, (part + 1) * length), header.type, header.littleEndian);
  };
  if (form === "text") return { kind: "other", what: "text" };
  const full = (part: number): NumericValue => denseValue([rows, columns], () => numbers(part), file);
  if (form === "full") return isComplex ? complexValue(full) : full(0);
  // A sparse matrix is a table of row, column, value and perhaps imaginary part, whose last line holds the sizes.
  if ((columns !== 3 && columns !== 4) || rows === 0)
    throw damaged(file, `a sparse matrix is stored as a ${rows} × ${columns} table`);
  const table = Float64Array.from(numbers());
  const shape = [table[rows - 1], table[2 * rows - 1]];
  checkDimensions(shape[0], shape[1], file);
  const matrixOf = (part: number): SparseMatrix => {
    const [is, js] = shape.map((size, k) => {
      const indices = table.subarray(k * rows, (k + 1) * rows - 1);
      if (indices.every((index) => Number.isInteger(index) && index >= 1 && index <= size)) {
        return indices.map((index) => index - 1);
      }
      throw damaged(file, `a sparse ${shape.join(" × ")} matrix has an entry outside it`);
    });
    return fromTriplets(shape[0], shape[1], is, js, table.subarray((2 + part) * rows, (3 + part) * rows - 1));
  };
  const sparse = (part: number): NumericValue => ({ kind: "numeric", shape, page: () => matrixOf(part) });
  return columns === 4 ? complexValue(sparse) : sparse(0);
}
