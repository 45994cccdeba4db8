import { adjoint, combine, type Operator, operatorOf, symmetricPartOf, times } from "../affine/operator.js";
import { solverOf } from "../dense/lu.js";
import { addProduct, type Columns, coordinates, largest, type Vector, vectorOf } from "../dense/vector.js";
import { diagonal } from "../sparse/matrix.js";
import { isBreakdown } from "../sparse/solver.js";
import { estimateOf, type Yardstick } from "./eigenvalue-bounds.js";
import { Inertia } from "./inertia.js";
import { diagonalOperator } from "./inner-product.js";
import { topPairOf } from "./lanczos.js";

/** A stability constant as an iteration finds it, and the direction in which it is reached. */
export interface Estimated {
  readonly estimate: number;
  readonly vector: Vector;
}

export interface Proven extends Estimated {
  readonly floor: number;
}

/** A majorant that acts on few rows is worth being this many times larger there. */
const localWidening = 4;

/** For each row, the size of an operator's entries when the unknowns are weighed by the diagonal of X. */
export function rowSizesOf({ matrix }: Operator, weights: Vector): Vector {
  const { columnStarts, rowIndices, values } = matrix;
  return weights.map((weight, j) => {
    let size = 0;
    for (let p = columnStarts[j]; p < columnStarts[j + 1]; p++) {
      size += Math.abs(values[p]) * Math.sqrt(weight / weights[rowIndices[p]]);
    }
    return size;
  });
}

/** (A − Aᵀ)/2. */
function skewPartOf(a: Operator): Operator {
  return combine([
    [0.5, a],
    [-0.5, adjoint(a)],
  ]);
}

/**
 * Proves lower bounds of the inf-sup constant min ‖Av‖_* / ‖v‖_X, for operators on the pattern of a positive definite X.
 * An iteration only proposes. Proof: docs/indefinite.md, "Inf-sup constants by inertia".
 */
export class InfSup {
  readonly inertia = new Inertia();
  private readonly weights: Vector;

  constructor(private readonly x: Yardstick) {
    this.weights = diagonal(x.operator.matrix);
  }

  /**
   * With the columns U of `deflation`, the least of √(‖Av‖²_* + ‖Uᵀv‖²) / ‖v‖_X. It is 0, without a vector, if A is
   * singular to working precision.
   */
  estimateOf(a: Operator, deflation: Columns = []): Estimated {
    const { solver, operator } = this.x;
    const factor = solver.lu(a.matrix);
    if (isBreakdown(factor)) return { estimate: 0, vector: new Float64Array(0) };
    const inverse = (z: Vector): Vector => factor.solve(times(operator, factor.solveTransposed(z)));
    // Woodbury's identity.
    const images = deflation.map(inverse);
    const small = images.map((image, j) => coordinates(deflation, image).map((entry, i) => entry + Number(i === j)));
    const solve = solverOf(small);
    const { value, vector } = topPairOf(operator, (_, image) => {
      const plain = inverse(image);
      return deflation.length === 0 ? plain : addProduct(plain, images, solve(coordinates(deflation, plain)), -1);
    });
    return { estimate: value > 0 ? 1 / Math.sqrt(value) : 0, vector };
  }

  /** The floor is `share` times the estimate if that can be proven, less if not, and at worst 0. */
  floorOf(a: Operator, share = 0.98): Proven {
    const found = this.estimateOf(a);
    const guesses = found.estimate > 0 ? [1, 0.8, 0.4, 0.05].map((less) => less * share * found.estimate) : [];
    return { ...found, floor: guesses.find((guess) => this.provesOver(a, guess)) ?? 0 };
  }

  /** Whether the constant of A + Δ is proven to exceed `floor`, for every Δ that `spread` majorises. */
  provesOver(a: Operator, floor: number, spread?: Operator): boolean {
    return this.shortfallOf(a, floor, spread) === 0;
  }

  /**
   * 0 only with a proof that ‖(A + Δ)v‖²_* / floor + ‖Uᵀv‖² > floor · ‖v‖²_X for all v ≠ 0, and every Δ with
   * |w·Δv| ≤ ‖w‖_spread ‖v‖_spread. Otherwise it is, as a rule, the number of directions in which that fails.
   */
  shortfallOf(a: Operator, floor: number, spread?: Operator, deflation: Columns = []): number {
    if (!(floor > 0)) throw new RangeError(`An inf-sup floor must be positive, not ${floor}.`);
    const y = combine([[floor, this.x.operator], ...(spread ? [[1, spread] as const] : [])]);
    const part = symmetricPartOf(a);
    const [upper, lower] = [1, -1].map((sign) =>
      combine([
        [sign, part],
        [-1, y],
      ]),
    );
    const [own, others] = [diagonal(y.matrix), rowSizesOf(a, this.weights)];
    const positives = this.inertia.positivesOf({
      lower: [[upper], [skewPartOf(a), lower]],
      sizes: own.map((entry, i) => entry + others[i]),
      border: { columns: deflation, signs: [1, -1], corner: -2 },
    });
    return own.length - positives;
  }

  /** A proven c with |w·Av| ≤ c ‖w‖_X ‖v‖_X, or infinity. */
  normOf(a: Operator): number {
    const { operator, solve } = this.x;
    const transposed = adjoint(a);
    const { value } = topPairOf(operator, (v) => solve(times(transposed, solve(times(a, v)))), 1e-2);
    const estimate = Math.sqrt(value) || 1e-30;
    const guesses = [1.02, 1.2, 2, 100].map((allowance) => allowance * estimate);
    return guesses.find((c) => this.majorises(combine([[c, operator]]), a)) ?? Infinity;
  }

  /**
   * A symmetric N with |w·Av| ≤ ‖w‖_N ‖v‖_N, proven. It is barely more than `shape` if that serves, as a semidefinite
   * A does for itself. Otherwise it is diagonal if A acts on few rows, or else a multiple of X. Undefined without a proof.
   */
  majorantOf(a: Operator, shape: Operator = symmetricPartOf(a)): Operator | undefined {
    const { weights, x } = this;
    const across = rowSizesOf(adjoint(a), weights);
    const sizes = rowSizesOf(a, weights).map((size, i) => Math.max(size, across[i]));
    const least = 2 ** -30 * largest(sizes.map((size, i) => size / weights[i]));
    const sign = diagonal(shape.matrix).some((entry) => entry < 0) ? -1 : 1;
    const room = diagonalOperator(
      a.matrix,
      vectorOf(sizes.length, (i) => sizes[i] + least * weights[i]),
    );
    for (const share of [2 ** -35, 2 ** -28]) {
      const { matrix } = combine([
        [sign * (1 + 2 ** -20), shape],
        [share, room],
      ]);
      const candidate = operatorOf(matrix);
      if (this.majorises(candidate, a)) return candidate;
    }
    const norm = this.normOf(a);
    const local = combine([[1 + 2 ** -10, room]]);
    const isLocal = 2 * sizes.filter((size) => size > 0).length < sizes.length;
    if (isLocal && estimateOf(local, x, 0.1).top < localWidening * norm && this.majorises(local, a)) return local;
    return norm < Infinity ? combine([[norm, x.operator]]) : undefined;
  }

  /** Whether [[N, A], [Aᵀ, N]] is proven positive definite. It is rotated, so that it falls apart for a symmetric A. */
  private majorises(n: Operator, a: Operator): boolean {
    const sizes = diagonal(n.matrix);
    if (!sizes.every((size) => size > 0)) return false;
    const part = symmetricPartOf(a);
    const [upper, lower] = [1, -1].map((sign) =>
      combine([
        [sign, part],
        [1, n],
      ]),
    );
    return this.inertia.positivesOf({ lower: [[upper], [skewPartOf(a), lower]], sizes }) === 2 * sizes.length;
  }
}
