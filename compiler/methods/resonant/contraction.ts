import { balancingOf, commonAxes } from "../../dense/balancing.js";
import { fadingRate, gramianOf, rescaled, shiftedBy } from "../../dense/powers.js";
import { crossProduct } from "../../dense/products.js";
import { type Columns, dotRoundings, identity, magnitudes, sum, transposed, type Vector } from "../../dense/vector.js";
import { gamma } from "../../rounding/offline.js";
import { type SparseMatrix, withValues } from "../../sparse/matrix.js";
import { SparseSolver } from "../../sparse/solver.js";

/** The exact vector lies within `radius` of `centre`, in the Euclidean norm. */
export interface Sphere {
  readonly centre: Vector;
  readonly radius: number;
}

/**
 * z_k = (I − L) z_{k−1} + inputs · β_k and y_k = outputs · z_k, in coordinates where every step shortens z:
 * ‖L − loss‖ ≤ lossRadius and ‖I − L‖ ≤ 1 − rate.
 */
export interface Contraction {
  readonly loss: Columns;
  readonly lossRadius: number;
  readonly rate: number;
  readonly inputs: readonly Sphere[];
  readonly outputs: readonly Sphere[];
}

/** Coordinates give up this much of the slowest mode's rate, to stay well conditioned where modes coincide. */
const sparedShare = 0.25;

/**
 * Proposes x = basis · z, and a rate at which z shortens. Undefined if the powers of I − loss do not fade. One Gramian of
 * the step and the inverse of the other are energies that fade. So is their geometric mean, which distorts far less.
 */
export function shorteningBasis(loss: Columns): { basis: Columns; rate: number } | undefined {
  const size = loss.length;
  const scales = balancingOf(loss);
  const even = rescaled(loss, scales);
  const rate = -Math.expm1(-Math.min(0.5, (1 - sparedShare) * fadingRate(shiftedBy(1, -1, even))));
  if (!(rate > 0)) return undefined;
  const step = shiftedBy(1 / (1 - rate), -1 / (1 - rate), even);
  const [forward, backward] = [step, transposed(step, size)].map((matrix) => gramianOf(matrix, identity(size)));
  if (![...forward, ...backward].every((column) => Number.isFinite(sum(column)))) return undefined;
  const { axis, values } = commonAxes(forward, backward);
  const noise = 1e-13 * values[size - 1];
  const basis = [...values].map((value, j) => axis(j).map((x, i) => x * scales[i] * (value + noise) ** -0.25));
  return { basis, rate };
}

export function fullPattern(size: number): SparseMatrix {
  return {
    rows: size,
    columns: size,
    columnStarts: Int32Array.from({ length: size + 1 }, (_, j) => j * size),
    rowIndices: new Int32Array(size * size).map((_, p) => p % size),
    values: new Float64Array(size * size),
  };
}

/** A δ with ‖I − loss‖ ≤ 1 − δ, since L + Lᵀ − LᵀL ≻ 2δI is proven. It is 0, and proves nothing, if none near `guess` is. */
export function provenRate(loss: Columns, guess: number): number {
  const size = loss.length;
  const sizes = loss.map(magnitudes);
  const [gram, gramSizes] = [crossProduct(loss, loss), crossProduct(sizes, sizes)];
  const pattern = fullPattern(size);
  const solver = new SparseSolver(pattern);
  const rounding = gamma(dotRoundings(size) + 6);
  for (let rate = guess * (1 - guess / 2) * 0.99; rate > guess / 20; rate /= 2) {
    const [values, slack] = [pattern.values.slice(), pattern.values.slice()];
    for (let j = 0; j < size; j++) {
      for (let i = 0; i <= j; i++) {
        const shift = i === j ? 2 * rate : 0;
        values[j * size + i] = values[i * size + j] = loss[j][i] + loss[i][j] - gram[j][i] - shift;
        slack[j * size + i] = slack[i * size + j] =
          rounding * (sizes[j][i] + sizes[i][j] + gramSizes[j][i] + shift) + 1e-300;
      }
    }
    if (solver.provesPositiveDefinite(withValues(pattern, values), withValues(pattern, slack))) return rate;
  }
  return 0;
}
