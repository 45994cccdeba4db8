import type { SparseMatrix } from "../sparse/matrix.js";

/** What a file holds. Of a complex matrix, the matrix itself is the real part. */
export interface StoredMatrix extends SparseMatrix {
  readonly imaginary?: SparseMatrix;
}

export function storedComplex(re: SparseMatrix, im: SparseMatrix): StoredMatrix {
  return { ...withoutZeros(re), imaginary: withoutZeros(im) };
}

/** A file gives both parts one pattern, though one of them often has far fewer entries. */
function withoutZeros({ rows, columns, columnStarts, rowIndices, values }: SparseMatrix): SparseMatrix {
  const starts = new Int32Array(columns + 1);
  for (let j = 0, count = 0; j < columns; j++) {
    for (let k = columnStarts[j]; k < columnStarts[j + 1]; k++) if (values[k] !== 0) count++;
    starts[j + 1] = count;
  }
  const stays = (_: number, k: number): boolean => values[k] !== 0;
  return { rows, columns, columnStarts: starts, rowIndices: rowIndices.filter(stays), values: values.filter(stays) };
}

/** The parts of a matrix, for whatever takes real ones only. */
export function partsOfStored(matrix: StoredMatrix): { readonly re: SparseMatrix; readonly im?: SparseMatrix } {
  if (matrix.imaginary === undefined) return { re: matrix };
  const { rows, columns, columnStarts, rowIndices, values, imaginary } = matrix;
  return { re: { rows, columns, columnStarts, rowIndices, values }, im: imaginary };
}
