import { type SparseMatrix, writeMatrixMarket } from "romlet/compiler";

function asColumn(vector: Float64Array): SparseMatrix {
  const noise = 1e-12 * Math.max(...vector.map(Math.abs));
  const rowIndices = Int32Array.from(vector.keys()).filter((row) => Math.abs(vector[row]) > noise);
  return {
    rows: vector.length,
    columns: 1,
    columnStarts: Int32Array.of(0, rowIndices.length),
    rowIndices,
    values: Float64Array.from(rowIndices, (row) => vector[row]),
  };
}

/** The grids have round spacings, so twelve digits drop only rounding noise, and keep the files short. */
export function matrixFile(data: SparseMatrix | Float64Array): string {
  const matrix = data instanceof Float64Array ? asColumn(data) : data;
  return writeMatrixMarket({ ...matrix, values: matrix.values.map((value) => Number(value.toPrecision(12))) });
}
