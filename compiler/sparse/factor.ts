import type { Breakdown, Decomposition } from "./multifrontal.js";
import type { Scaling } from "./scaling.js";
import { absoluteProduct, substituteBackward, substituteForward, type Triangular } from "./triangular.js";

/** A factored matrix. With `out`, which may be `b` itself, a solve allocates nothing. */
export interface Factor {
  solve(b: Float64Array, out?: Float64Array): Float64Array;
  solveTransposed(b: Float64Array, out?: Float64Array): Float64Array;
}

/** A solution this sensitive to the rounding in the factors has about one correct digit. */
const SINGULAR_SENSITIVITY = 2 ** 48;

/** The rows or the columns of a factored matrix, in pivot order. */
interface Side {
  readonly triangle: Triangular;
  readonly order: Int32Array;
  readonly scales: Float64Array;
}

function substitute(first: Triangular, pivots: Float64Array, second: Triangular, x: Float64Array): void {
  substituteForward(first, x);
  for (let k = 0; k < x.length; k++) x[k] /= pivots[k];
  substituteBackward(second, x);
}

class ScaledFactor implements Factor {
  private readonly rows: Side;
  private readonly columns: Side;
  private readonly pivots: Float64Array;
  private readonly work: Float64Array;

  constructor({ lower, pivots, upper, rows, columns }: Decomposition, scaling: Scaling) {
    const side = (triangle: Triangular, order: Int32Array, scales: Float64Array): Side => ({
      triangle,
      order,
      scales: scales.map((_, k) => scales[order[k]]),
    });
    this.rows = side(lower, rows, scaling.rows);
    this.columns = lower === upper ? this.rows : side(upper, columns, scaling.columns);
    this.pivots = pivots;
    this.work = new Float64Array(pivots.length);
  }

  solve(b: Float64Array, out: Float64Array = new Float64Array(b.length)): Float64Array {
    return this.solveAcross(this.rows, this.columns, b, out);
  }

  solveTransposed(b: Float64Array, out: Float64Array = new Float64Array(b.length)): Float64Array {
    return this.solveAcross(this.columns, this.rows, b, out);
  }

  private solveAcross(from: Side, to: Side, b: Float64Array, out: Float64Array): Float64Array {
    const { work } = this;
    const size = work.length;
    if (b.length !== size || out.length !== size) {
      throw new RangeError(`Expected vectors of ${size} entries, got ${b.length} and ${out.length}.`);
    }
    for (let k = 0; k < size; k++) work[k] = b[from.order[k]] * from.scales[k];
    substitute(from.triangle, this.pivots, to.triangle, work);
    for (let k = 0; k < size; k++) out[to.order[k]] = work[k] * to.scales[k];
    return out;
  }
}

/**
 * The size of a pivot says little about singularity: rounding leaves a floating body a last pivot that grows with the
 * mesh and with the contrast of its materials. So this solves A x = b for an irregular b, and Aᵀ y = sign x. Rounding
 * changes A by about u |L| |D| |Uᵀ|, and hence ‖x‖₁ by about u |y|ᵀ |L| |D| |Uᵀ| |x|. Where that rivals ‖x‖₁, y is
 * nearly a left null vector, and its largest entry marks a row that depends on the others. Returns that row or −1.
 */
function dependentRow({ lower, pivots, upper, rows }: Decomposition): number {
  const x = pivots.map((_, k) => 1 + Math.sin(k * k + 1) / 2);
  substitute(lower, pivots, upper, x);
  const y = x.map(Math.sign);
  substitute(upper, pivots, lower, y);
  const left = absoluteProduct(lower, y, true);
  const right = absoluteProduct(upper, x, true);
  let change = 0;
  let norm = 0;
  let largest = 0;
  for (let k = 0; k < x.length; k++) {
    change += left[k] * Math.abs(pivots[k]) * right[k];
    norm += Math.abs(x[k]);
    if (Math.abs(y[k]) > Math.abs(y[largest])) largest = k;
  }
  return norm < Infinity && change <= SINGULAR_SENSITIVITY * norm ? -1 : rows[largest];
}

/** The factor of a matrix from the decomposition of its scaled form, unless it is singular to working precision. */
export function checkedFactor(decomposition: Decomposition, scaling: Scaling): Factor | Breakdown {
  const failedRow = dependentRow(decomposition);
  return failedRow < 0 ? new ScaledFactor(decomposition, scaling) : { failedRow };
}
