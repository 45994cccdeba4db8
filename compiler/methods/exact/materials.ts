import { type Vector, vectorOf, zeros } from "../../dense/vector.js";
import { evaluate } from "../../expression/evaluate.js";
import { matrixProduct } from "../../iterative/aggregation.js";
import { type SparseMatrix, transpose, withValues } from "../../sparse/matrix.js";
import type { Layout } from "./layout.js";
import type { Medium } from "./problem.js";

export type Side = "stiffness" | "compliance";

/** D or D⁻¹ of one medium, by rows. */
export function lawAt(medium: Medium, side: Side, parameters: readonly number[]): number[][] {
  const squares = medium[side].map(({ coefficient, direction }) => ({
    value: evaluate(coefficient, parameters),
    direction,
  }));
  const axes = [...squares[0].direction.keys()];
  return axes.map((a) =>
    axes.map((b) => squares.reduce((sum, { value, direction: v }) => sum + value * v[a] * v[b], 0)),
  );
}

/** The laws of all media, as one matrix on the coordinates. Its pattern does not depend on their values. */
export function lawMatrix(
  { problem, blocks, coordinateCount: size }: Layout,
  laws: readonly number[][][],
): SparseMatrix {
  const couplings = problem.media.map(({ stiffness }, m) =>
    laws[m].map((row, a) => [...row.keys()].filter((b) => stiffness.some(({ direction: v }) => v[a] * v[b] !== 0))),
  );
  const length = blocks.reduce((sum, { count }, m) => sum + count * couplings[m].flat().length, 0);
  const [columnStarts, rowIndices, values] = [new Int32Array(size + 1), new Int32Array(length), zeros(length)];
  let next = 0;
  for (const [m, { start, count }] of blocks.entries()) {
    for (const [a, coupled] of couplings[m].entries()) {
      for (let i = 0; i < count; i++) {
        for (const b of coupled) {
          rowIndices[next] = start + b * count + i;
          values[next++] = laws[m][a][b];
        }
        columnStarts[start + a * count + i + 1] = next;
      }
    }
  }
  return { rows: size, columns: size, columnStarts, rowIndices, values };
}

/** M D Mᵀ, for laws D on one pattern. It is exactly symmetric if D is diagonal and holds powers of two. */
export function congruenceOf(matrix: SparseMatrix, first: SparseMatrix): (law: SparseMatrix) => SparseMatrix {
  const byRows = transpose(matrix);
  const pattern = withValues(matrixProduct(matrix, matrixProduct(first, byRows)), zeros(0));
  const { columnStarts: starts, rowIndices: indices, values: entries } = matrix;
  return (law) => {
    const [values, sums] = [zeros(pattern.rowIndices.length), zeros(matrix.rows)];
    for (let j = 0; j < matrix.rows; j++) {
      for (let q = byRows.columnStarts[j]; q < byRows.columnStarts[j + 1]; q++) {
        const coordinate = byRows.rowIndices[q];
        for (let r = law.columnStarts[coordinate]; r < law.columnStarts[coordinate + 1]; r++) {
          const k = law.rowIndices[r];
          const factor = law.values[r] * byRows.values[q];
          for (let p = starts[k], end = starts[k + 1]; p < end; p++) sums[indices[p]] += entries[p] * factor;
        }
      }
      for (let p = pattern.columnStarts[j]; p < pattern.columnStarts[j + 1]; p++) {
        values[p] = sums[pattern.rowIndices[p]];
        sums[pattern.rowIndices[p]] = 0;
      }
    }
    return withValues(pattern, values);
  };
}

export function entrywise(a: Vector, b: Vector): Vector {
  return vectorOf(a.length, (i) => a[i] * b[i]);
}
