import type { SparseMatrix } from "../../compiler/sparse/matrix.js";

export function toRows({ rows, columns, columnStarts, rowIndices, values }: SparseMatrix): number[][] {
  const dense = Array.from({ length: rows }, () => new Array(columns).fill(0));
  for (let j = 0; j < columns; j++) {
    for (let k = columnStarts[j]; k < columnStarts[j + 1]; k++) dense[rowIndices[k]][j] += values[k];
  }
  return dense;
}
