import type { SparseMatrix } from "romlet/compiler";

export type Vector = readonly number[];

export const dot = (a: Vector, b: Vector): number => a.reduce((sum, x, i) => sum + x * b[i], 0);

export function product({ columnStarts, rowIndices, values }: SparseMatrix, x: Vector): number[] {
  const y = x.map(() => 0);
  for (const [j, entry] of x.entries()) {
    for (let p = columnStarts[j]; p < columnStarts[j + 1]; p++) y[rowIndices[p]] += values[p] * entry;
  }
  return y;
}
