import { adjoint, combine, type Operator, symmetricPartOf, times } from "../affine/operator.js";
import { addScaled, dot, rescale, sum, type Vector } from "../dense/vector.js";
import { powerOfTwoAbove } from "../rounding/offline.js";
import { diagonal } from "../sparse/matrix.js";
import { type Factor, isBreakdown } from "../sparse/solver.js";
import type { Yardstick } from "./eigenvalue-bounds.js";
import { Inertia } from "./inertia.js";
import { type Estimated, type Proven, rowSizesOf } from "./inf-sup.js";
import { topPairOf } from "./lanczos.js";

/** The floors that are tried lie so far below the estimate, as shares of its size. */
const allowances = [0.01, 0.05, 0.3, 3];
/** An estimate counts as at least this large a share of the operator's size against the anchor. */
const leastSize = 0.05;
/** Any number serves. An irregular one keeps the pivots away from zero. */
const tilt = 0.7318;

/**
 * Natural-norm constants about an anchor Ā: the greatest c with sym(ĀᵀX⁻¹A) ⪰ c ĀᵀX⁻¹Ā. Then ‖Av‖_* ≥ c ‖Āv‖_*.
 * The dual constant, for which ‖Ā⁻¹Av‖_X ≥ c ‖v‖_X, is the same for the adjoints. Both are concave in A.
 * Proof: docs/indefinite.md, "Natural norms".
 */
export class NaturalNorm {
  private readonly inertia = new Inertia();
  private readonly weights: Vector;
  private readonly factor?: Factor;

  constructor(
    private readonly x: Yardstick,
    private readonly anchor: Operator,
  ) {
    this.weights = diagonal(x.operator.matrix);
    const factor = x.solver.lu(anchor.matrix);
    if (!isBreakdown(factor)) this.factor = factor;
  }

  /** Never below the constant but for rounding. It is linear in A. */
  quotientOf(a: Operator, v: Vector): number {
    const image = times(this.anchor, v);
    const test = this.x.solve(image);
    return dot(test, times(a, v)) / dot(test, image);
  }

  /** NaN if the anchor is singular to working precision. */
  estimateOf(a: Operator): Estimated {
    const { x, factor } = this;
    if (factor === undefined) return { estimate: Number.NaN, vector: new Float64Array(0) };
    const transposed = adjoint(a);
    const { value, vector } = topPairOf(x.operator, (u, image) =>
      rescale(addScaled(x.solve(times(a, factor.solve(image))), factor.solveTransposed(times(transposed, u)), 1), -0.5),
    );
    return { estimate: -value, vector: factor.solve(times(x.operator, vector)) };
  }

  /** The floor may be negative, and is −∞ without a proof. */
  floorOf(a: Operator): Proven {
    const found = this.estimateOf(a);
    const size = Math.max(Math.abs(found.estimate), (leastSize * this.sizeOf(a)) / this.sizeOf(this.anchor));
    const guesses = size < Infinity ? allowances.map((allowance) => found.estimate - allowance * size) : [];
    return { ...found, floor: guesses.find((guess) => this.proves(a, guess)) ?? -Infinity };
  }

  /** Whether the constant is proven to exceed `floor`. */
  proves(a: Operator, floor: number): boolean {
    const { anchor, weights } = this;
    const { operator: x } = this.x;
    const excess = combine([
      [1, a],
      [-floor, anchor],
    ]);
    // The claim is that sym(ĀᵀX⁻¹·excess) ≻ 0, and positive factors on either side do not change it.
    const [first, second] = [anchor, excess].map((operator) => 0.5 / powerOfTwoAbove(this.sizeOf(operator)));
    const [plus, minus] = [1, -1].map((sign) =>
      combine([
        [first, anchor],
        [sign * second, excess],
      ]),
    );
    const side = combine([
      [1, adjoint(plus)],
      [-tilt, x],
    ]);
    const corner = combine([
      [2 * tilt, symmetricPartOf(plus)],
      [-tilt * tilt, x],
    ]);
    const lower = [[combine([[-1, x]])], [undefined, x], [side, adjoint(minus), corner]];
    return this.inertia.positivesOf({ lower, sizes: weights }) === 2 * weights.length;
  }

  private sizeOf(a: Operator): number {
    const { weights } = this;
    return sum(rowSizesOf(a, weights).map((size, i) => size / weights[i])) / (2 * weights.length);
  }
}
