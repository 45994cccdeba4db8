import { matrixNormAbove } from "../../affine/operator.js";
import { modulus } from "../../complex/scalar.js";
import { sum } from "../../dense/vector.js";
import { margin } from "../../rounding/offline.js";
import { columnIndices, fromTriplets, isSymmetric, type SparseMatrix } from "../../sparse/matrix.js";
import { magnitudeOf } from "./cells.js";
import type { Stable } from "./coercive.js";
import type { SweptSystem } from "./system.js";
import { isNothing, reachOf } from "./weights.js";

/** For each column: a lower bound on the modulus of its diagonal if that is constant and its only entry, and else 0. */
function lonePivots({ size, terms }: SweptSystem): Float64Array {
  const [pivots, counts] = [new Float64Array(size), new Int32Array(size)];
  for (const { matrix, weight } of terms) {
    const least = weight.slice(1).every(isNothing) ? modulus(weight[0]) / margin - weight[0].radius : 0;
    for (const [p, j] of columnIndices(matrix).entries()) {
      if (matrix.values[p] === 0) continue;
      counts[j]++;
      pivots[j] = matrix.rowIndices[p] === j ? least * Math.abs(matrix.values[p]) : 0;
    }
  }
  return pivots.map((pivot, j) => (counts[j] === 1 && pivot > 0 ? pivot : 0));
}

/** The entries whose row and column have a place of 0 or more. */
function block(matrix: SparseMatrix, size: number, rows: Int32Array, columns: Int32Array): SparseMatrix {
  const [is, js] = [matrix.rowIndices.map((i) => rows[i]), columnIndices(matrix).map((j) => columns[j])];
  const isKept = (_: number, p: number): boolean => is[p] >= 0 && js[p] >= 0 && matrix.values[p] !== 0;
  return fromTriplets(size, size, is.filter(isKept), js.filter(isKept), matrix.values.filter(isKept));
}

/**
 * Leaves out the unknowns that no other equation reads, as those of velocity outputs, which would spoil coercivity.
 * With G = [A 0; R D] and ‖A⁻¹‖ ≤ 1/β, ‖G⁻¹‖ ≤ (1 + ‖D⁻¹‖‖R‖)/β + ‖D⁻¹‖. `lifted` turns floors of A into floors of G.
 * It is concave in β, so it may act on the controls.
 */
export function withoutReadouts(system: SweptSystem): { core: SweptSystem; lifted: (piece: Stable) => Stable } {
  const pivots = lonePivots(system);
  let size = 0;
  const places = Int32Array.from(pivots, (pivot) => (pivot > 0 ? -1 : size++));
  if (size === 0 || size === system.size) return { core: system, lifted: (piece) => piece };
  const pivot = pivots.reduce((least, each) => (each > 0 ? Math.min(least, each) : least), Infinity);
  const others = places.map((place, i) => (place < 0 ? i : -1));
  const norms = system.terms.map(({ matrix }) => matrixNormAbove(block(matrix, system.size, others, places)));
  const terms = system.terms
    .map(({ matrix, weight }) => ({ matrix: block(matrix, size, places, places), weight }))
    .filter(({ matrix }, q) => q === 0 || matrix.values.length > 0)
    .map((term) => ({ ...term, isSymmetric: isSymmetric(term.matrix) }));
  const lifted = (piece: Stable): Stable => {
    const f = magnitudeOf(piece);
    const reach = sum(
      system.terms.flatMap(({ weight }, q) => weight.map((disc, d) => norms[q] * reachOf(disc) * f ** d)),
    );
    return {
      ...piece,
      controls: piece.controls.map((floor) => 1 / (margin * ((1 + reach / pivot) / floor + 1 / pivot))),
    };
  };
  return { core: { size, terms, loads: [], probes: [] }, lifted };
}
