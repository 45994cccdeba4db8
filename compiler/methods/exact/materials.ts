import { type Vector, zeros } from "../../dense/vector.js";
import { evaluate } from "../../expression/evaluate.js";
import { matrixProduct } from "../../iterative/aggregation.js";
import { type SparseMatrix, transpose } from "../../sparse/matrix.js";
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

/** M D Mᵀ. */
export function congruence(matrix: SparseMatrix, law: SparseMatrix): SparseMatrix {
  return matrixProduct(matrixProduct(matrix, law), transpose(matrix));
}

export function entrywise(a: Vector, b: Vector): Vector {
  return a.map((entry, i) => entry * b[i]);
}
