import { dot, rescale, type Vector, vectorOf } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import { diagonal, multiply, type SparseMatrix, sum, withValues } from "../sparse/matrix.js";
import { type Factor, isBreakdown } from "../sparse/solver.js";
import { seededRandom } from "../verify/random.js";
import { rowAt } from "./rows.js";
import type { Sweep } from "./sweep.js";

/** What a definite sum may hide of a term that is not quite semidefinite, relative to X. */
const semidefiniteSlack = 1e-9;

const times = (matrix: SparseMatrix, factor: number): SparseMatrix =>
  withValues(
    matrix,
    matrix.values.map((x) => factor * x),
  );

/**
 * The energy product X of one design, with each term at its weakest over the rows. Then K ⪰ αX at every row, with α all
 * but 1. Every inequality here is confirmed by a Cholesky factorisation, whose rounding is not counted.
 */
export class SweepNorm {
  readonly matrix: SparseMatrix;
  readonly factor: Factor;
  readonly coercivity: number;
  private readonly weights: number[][];
  private readonly floors: number[];
  private readonly continuities = new Map<SparseMatrix, number>();

  /** `confirmed` holds the terms that are known to be semidefinite, and grows. */
  constructor(
    private readonly sweep: Sweep,
    point: readonly number[],
    confirmed: Set<number>,
  ) {
    const { pencil, rows, turning, model } = sweep;
    this.weights = Array.from({ length: rows.count }, (_, k) => sweep.weightsAt(rowAt(rows, point, k)));
    const signs = pencil.terms.map((term, q) => (turning[q] && diagonal(term).some((entry) => entry < 0) ? -1 : 1));
    const extreme = (q: number, sign: number): number =>
      sign * this.weights.reduce((least, weights) => Math.min(least, sign * weights[q]), Infinity);
    this.floors = signs.map((sign, q) => extreme(q, sign));
    this.matrix = sum(
      pencil.terms.flatMap((term, q) => (this.floors[q] === 0 && q > 0 ? [] : times(term, this.floors[q]))),
    );
    const factor = sweep.solver.cholesky(this.matrix);
    const refuse = (fault: string): never => {
      throw new InputError(`adaptive POD has no bound here: ${fault}, or use "method: truth".`, model.place);
    };
    this.factor = isBreakdown(factor)
      ? refuse(
          "with each term at its weakest over the rows, nothing holds a part of the model. Hold it, as a rotor by its shaft",
        )
      : factor;
    for (const [q, term] of pencil.terms.entries()) {
      const reach = extreme(q, -signs[q]) - this.floors[q];
      if (reach === 0 || confirmed.has(q)) continue;
      if (!this.isBelow(times(term, -reach), semidefiniteSlack))
        refuse("a term that changes with the row is indefinite. Sweep another reading");
      confirmed.add(q);
    }
    this.coercivity = 1 - semidefiniteSlack * confirmed.size;
  }

  of(x: Vector): number {
    return Math.sqrt(Math.max(0, dot(x, multiply(this.matrix, x))));
  }

  /** K − X at row k, if that is not zero. */
  excessAt(k: number): SparseMatrix | undefined {
    const terms = this.sweep.pencil.terms.flatMap((term, q) =>
      this.weights[k][q] === this.floors[q] ? [] : times(term, this.weights[k][q] - this.floors[q]),
    );
    return terms.length > 0 ? sum(terms) : undefined;
  }

  /** γ with −γX ⪯ M ⪯ γX. */
  continuityOf(matrix: SparseMatrix): number {
    let gamma = this.continuities.get(matrix);
    if (gamma !== undefined) return gamma;
    let x = vectorOf(matrix.rows, seededRandom(1));
    gamma = 0;
    for (let round = 0; round < 12; round++) {
      x = this.factor.solve(multiply(matrix, rescale(x, 1 / (this.of(x) || 1))));
      gamma = 1.15 * this.of(x);
    }
    while (gamma > 0 && gamma < Infinity && !(this.isBelow(matrix, gamma) && this.isBelow(times(matrix, -1), gamma)))
      gamma *= 1.5;
    this.continuities.set(matrix, gamma);
    return gamma;
  }

  private isBelow(matrix: SparseMatrix, multiple: number): boolean {
    return !isBreakdown(this.sweep.solver.cholesky(sum([times(this.matrix, multiple), times(matrix, -1)])));
  }
}
