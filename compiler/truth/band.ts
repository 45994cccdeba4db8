import type { LinearSolve } from "../newton/host.js";
import { inverseOrder } from "../sparse/graph.js";
import { columnIndices, type SparseMatrix } from "../sparse/matrix.js";

/** Beyond this half-width the sparse solver is as quick. */
const widest = 12;
/** Without row exchanges, a larger multiplier would cost too many digits, and a smaller pivot may be rounding alone. */
const [largestMultiplier, leastPivotShare] = [1e5, 1e-10];

/** Breadth first through every component, each from the first of the seeds that it holds. */
function levelOrder({ columns, columnStarts, rowIndices }: SparseMatrix, seeds: Iterable<number>): Int32Array {
  const order = new Int32Array(columns);
  const seen = new Uint8Array(columns);
  let [head, tail] = [0, 0];
  const reach = (v: number): void => {
    if (!seen[v]) order[tail++] = v;
    seen[v] = 1;
  };
  for (const seed of seeds) {
    for (reach(seed); head < tail; head++) {
      for (let p = columnStarts[order[head]]; p < columnStarts[order[head] + 1]; p++) reach(rowIndices[p]);
    }
  }
  return order;
}

/** LU for a pattern that is a narrow band in Cuthill and McKee's order, as that of a rod is. It holds one factor at a time. */
export class BandSolver {
  private readonly band: Float64Array;
  private readonly diagonal: Float64Array;
  private readonly work: Float64Array;

  private constructor(
    private readonly order: Int32Array,
    private readonly width: number,
    private readonly places: Int32Array,
  ) {
    this.band = new Float64Array(order.length * (2 * width + 1));
    this.diagonal = new Float64Array(order.length);
    this.work = new Float64Array(order.length);
  }

  /** Undefined unless the symmetric pattern is narrow. */
  static of(pattern: SparseMatrix): BandSolver | undefined {
    const order = levelOrder(pattern, levelOrder(pattern, Array(pattern.columns).keys()).reverse());
    const rank = inverseOrder(order);
    const [is, js] = [pattern.rowIndices, columnIndices(pattern)].map((list) => list.map((v) => rank[v]));
    const width = is.reduce((most, i, p) => Math.max(most, i - js[p]), 0);
    if (width > widest) return undefined;
    // Entry (i, j) stands at i·(2·width + 1) + width + j − i.
    const places = is.map((i, p) => 2 * width * i + width + js[p]);
    return new BandSolver(order, width, places);
  }

  /** Takes the entries of a matrix with the pattern. Undefined if it needs row exchanges, or is singular. */
  factor(values: Float64Array): LinearSolve | undefined {
    const { band, diagonal, places, width } = this;
    const n = diagonal.length;
    band.fill(0);
    for (let p = 0; p < places.length; p++) band[places[p]] = values[p];
    for (let k = 0; k < n; k++) diagonal[k] = band[(2 * width + 1) * k + width];
    for (let k = 0; k < n; k++) {
      const pivot = (2 * width + 1) * k + width;
      if (!(Math.abs(band[pivot]) > leastPivotShare * Math.abs(diagonal[k]))) return undefined;
      const inverse = 1 / band[pivot];
      band[pivot] = inverse;
      const reach = Math.min(width, n - 1 - k);
      for (let i = 1, below = pivot + 2 * width; i <= reach; i++, below += 2 * width) {
        const multiplier = band[below] * inverse;
        if (multiplier === 0) continue;
        if (!(Math.abs(multiplier) <= largestMultiplier)) return undefined;
        band[below] = multiplier;
        for (let j = 1; j <= reach; j++) band[below + j] -= multiplier * band[pivot + j];
      }
    }
    return this.solve;
  }

  private readonly solve: LinearSolve = (r, out) => {
    const { band, order, width, work } = this;
    const n = order.length;
    for (let i = 0; i < n; i++) {
      const row = 2 * width * i + width;
      let sum = r[order[i]];
      for (let j = Math.max(0, i - width); j < i; j++) sum -= band[row + j] * work[j];
      work[i] = sum;
    }
    for (let i = n - 1; i >= 0; i--) {
      const row = 2 * width * i + width;
      let sum = work[i];
      for (let j = Math.min(n - 1, i + width); j > i; j--) sum -= band[row + j] * work[j];
      work[i] = sum * band[row + i];
      out[order[i]] = work[i];
    }
  };
}
