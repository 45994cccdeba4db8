import { addScaled, dot, indexOfLargest, largest, scaled, type Vector } from "../dense/vector.js";
import { multiply } from "../sparse/matrix.js";
import { BlockBasis } from "./block-basis.js";
import { rowAt } from "./rows.js";
import { type Equation, type Sweep, solveInTurn } from "./sweep.js";
import { SweepNorm } from "./sweep-norm.js";

export interface Reduced<T> {
  /** What was kept of each row's fields. */
  readonly kept: T[];
  /** By row, then by equation: the error in `norm` is at most this, but for rounding. */
  readonly bounds: number[][];
  readonly norm: SweepNorm;
  /** The largest bound, relative to the size of its field. */
  readonly worst: number;
  /** The rows at which the truth model was solved. */
  readonly solved: number;
  readonly sizes: BlockBasis["sizes"];
}

/** The POD may leave this share of the tolerance, per snapshot, at first. */
const firstShare = 0.02;
const screeningStride = 7;
const finestTruncation = 1e-9;

/**
 * Algorithm 3 of Lass and Ulbrich. For one design, it solves the truth model at ever more rows of the sector with the
 * largest bound, until the bounds of all rows meet the tolerance. With K ⪰ αX and −γᵝX ⪯ Kᵝ ⪯ γᵝX, they are
 * Δᵅ = (‖rᵅ‖_X' + Σ γᵝ Δᵅ⁻ᵝ)/α, where rᵅ is the residual of an equation at the reduced fields.
 */
export class AdaptivePod {
  /** For each sector, its nested sets of rows. */
  private readonly sets: number[][][];
  /** The set that each sector has reached, or −1. The next design starts from these. */
  private readonly levels: number[];
  private truncation: number;
  private readonly confirmed = new Set<number>();

  constructor(
    readonly sweep: Sweep,
    private readonly tolerance: number,
    sectors: number,
  ) {
    const { count } = sweep.rows;
    const length = Math.ceil(count / Math.min(count, sectors));
    const strides = [Math.ceil(length / 3)];
    while (strides[0] > 1) strides.unshift(Math.floor(strides[0] / 2));
    this.sets = Array.from({ length: Math.ceil(count / length) }, (_, sector) => {
      const own = Array.from({ length }, (_, k) => sector * length + k).filter((k) => k < count);
      return strides.map((_, level) =>
        own.filter((_, k) => strides.slice(-1 - level).some((stride) => k % stride === 0)),
      );
    });
    this.levels = this.sets.map((_, sector) => (sector === 0 ? 0 : -1));
    this.truncation = firstShare * tolerance;
  }

  reduce<T>(point: readonly number[], equations: readonly Equation[], keep: (fields: Vector[]) => T): Reduced<T> {
    const { sweep, sets, levels } = this;
    const norm = new SweepNorm(sweep, point, this.confirmed);
    const truths = new Map<number, Vector[]>();
    for (;;) {
      for (const k of sets.flatMap((own, sector) => own[levels[sector]] ?? []))
        if (!truths.has(k)) truths.set(k, sweep.solve(point, k, equations));
      const sizes = equations.map((_, e) => largest([...truths.values()].map((fields) => norm.of(fields[e]))));
      // A sensitivity may be small by cancellation, and is then judged by the terms that drive it.
      const scales: number[] = [];
      for (const [e, { couplings }] of equations.entries()) {
        const driven = couplings.reduce(
          (total, { matrix, equation }) => total + norm.continuityOf(matrix) * scales[equation],
          0,
        );
        scales.push(Math.max(sizes[e], driven));
      }
      const snapshots = [...truths.values()].flatMap((fields) =>
        fields.flatMap((x, e) => (sizes[e] > 0 ? [scaled(x, 1 / scales[e])] : [])),
      );
      const basis = new BlockBasis(sweep.model, snapshots, norm.matrix, this.truncation * Math.sqrt(truths.size));
      const results: { kept: T; bounds: number[]; excess: number }[] = [];
      const excessAt = (k: number): number => {
        if (results[k] === undefined) {
          const { fields, bounds } = this.solveRow(point, k, equations, basis, norm);
          const excess = largest(bounds.map((bound, e) => (bound === 0 ? 0 : bound / scales[e])));
          results[k] = { kept: keep(fields), bounds, excess };
        }
        return results[k].excess;
      };
      const isRefinedFor = (some: readonly number[]): boolean => {
        const row = some[indexOfLargest(some.map(excessAt))];
        if (!(excessAt(row) > this.tolerance)) return false;
        return this.refineAt(row, largest([...truths.keys()].filter((k) => k === 0 || k in results).map(excessAt)));
      };
      const all = Array.from({ length: sweep.rows.count }, (_, k) => k);
      // A few rows mostly show that a basis is too poor, at a small part of the cost.
      if (isRefinedFor(all.filter((k) => k % screeningStride === 0)) || isRefinedFor(all)) continue;
      const worst = largest(all.map(excessAt));
      const [kept, bounds] = [results.map((result) => result.kept), results.map((result) => result.bounds)];
      return { kept, bounds, norm, worst, solved: truths.size, sizes: basis.sizes };
    }
  }

  /** `truncated` is the worst bound among the solved rows, where only the truncation can be at fault. */
  private refineAt(row: number, truncated: number): boolean {
    if (truncated > this.tolerance / 2) {
      if (this.truncation <= finestTruncation) return false;
      this.truncation *= this.tolerance / (6 * truncated);
    } else this.levels[this.sets.findIndex((own) => own[own.length - 1].includes(row))]++;
    return true;
  }

  private solveRow(
    point: readonly number[],
    k: number,
    equations: readonly Equation[],
    basis: BlockBasis,
    norm: SweepNorm,
  ): { fields: Vector[]; bounds: number[] } {
    const excess = norm.excessAt(k);
    const { fields, sides } = solveInTurn(equations, rowAt(this.sweep.rows, point, k), basis.solverWith(excess));
    const residuals = sides.map((side, e) => {
      addScaled(side, multiply(norm.matrix, fields[e]), -1);
      return excess ? addScaled(side, multiply(excess, fields[e]), -1) : side;
    });
    const images = norm.factor.solveMany(residuals);
    const bounds: number[] = [];
    for (const [e, { couplings }] of equations.entries()) {
      const own = Math.sqrt(Math.abs(dot(residuals[e], images[e])));
      const passed = couplings.reduce(
        (total, { matrix, equation }) => total + norm.continuityOf(matrix) * bounds[equation],
        0,
      );
      bounds.push((own + passed) / norm.coercivity);
    }
    return { fields, bounds };
  }
}
