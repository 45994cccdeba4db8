import { provenPositives, provesDefinite } from "./definiteness.js";
import { checkedFactor, type Factor, uncheckedFactor } from "./factor.js";
import { type SparseMatrix, withValues } from "./matrix.js";
import { fits } from "./memory.js";
import { type Breakdown, isBreakdown, Multifrontal } from "./multifrontal.js";
import { isComplete, positionsIn, symmetricPattern } from "./pencil.js";
import { balancedScaling, diagonalScaling, scaled } from "./scaling.js";
import { analyse, type Symbolic as Plan } from "./symbolic.js";

export { type Breakdown, type Factor, isBreakdown, type Plan };

/** The row of an entry that is NaN or infinite, or −1. */
function nonFiniteRow({ values, rowIndices }: SparseMatrix): number {
  for (let p = 0; p < values.length; p++) if (!Number.isFinite(values[p])) return rowIndices[p];
  return -1;
}

function isSymmetricOn({ upperPositions, lowerPositions }: Plan, values: Float64Array): boolean {
  for (let p = 0; p < upperPositions.length; p++)
    if (values[upperPositions[p]] !== values[lowerPositions[p]]) return false;
  return true;
}

/**
 * A direct solver for the matrices whose entries lie within one square pattern, its transpose and the diagonal.
 * It orders and analyses the pattern once. The factors that it returns are independent of each other.
 * A matrix that is singular to working precision, or not finite, gives a `Breakdown`.
 */
export class SparseSolver {
  private readonly method: Multifrontal;
  private scaledValues: Float64Array | undefined;

  constructor(source: SparseMatrix | Plan) {
    // Keeping the caller's index arrays lets matrices that share them go straight in.
    const plan = "order" in source ? source : analyse(isComplete(source) ? source : symmetricPattern([source]));
    this.method = new Multifrontal(plan);
  }

  /** Plain data, from which another thread makes the same solver without ordering again. */
  get plan(): Plan {
    return this.method.symbolic;
  }

  /** The entries stored in a Cholesky factor, and the multiply-adds that make one. A solve takes two for each entry. */
  get cost(): { readonly entries: number; readonly multiplyAdds: number } {
    const { factorEntries, order, work } = this.method.symbolic;
    return { entries: factorEntries + order.length, multiplyAdds: work };
  }

  /** Whether a Cholesky factor is within the limits of memory. Beyond them, a factorisation throws an InputError. */
  get fitsInMemory(): boolean {
    return fits(this.method.symbolic, this.method.definiteRoom, 1);
  }

  /** Breaks down unless `a` is positive definite. It trusts the symmetry, and reads one entry of each pair. */
  cholesky(a: SparseMatrix): Factor | Breakdown {
    return this.factorAs(a, true);
  }

  /** Threshold pivoting that prefers the diagonal, for any matrix. */
  lu(a: SparseMatrix): Factor | Breakdown {
    return this.factorAs(a, false);
  }

  /** The same even if `a` is singular to working precision, for a caller that refines and sees whether that converges. */
  doubtfulLu(a: SparseMatrix): Factor | Breakdown {
    return this.factorAs(a, false, uncheckedFactor);
  }

  /** Cholesky if `a` is symmetric and that succeeds, otherwise LU. */
  factor(a: SparseMatrix): Factor | Breakdown {
    const matrix = this.onPattern(a);
    const result = isSymmetricOn(this.plan, matrix.values) ? this.cholesky(matrix) : undefined;
    return result === undefined || isBreakdown(result) ? this.lu(matrix) : result;
  }

  /**
   * True only with a proof, rounding and underflow included, that every symmetric matrix within the entrywise
   * `uncertainty` of the exactly symmetric `a` is positive definite. False proves nothing. The uncertainty may have
   * any pattern. The proof is in definiteness.ts.
   */
  provesPositiveDefinite(a: SparseMatrix, uncertainty?: SparseMatrix): boolean {
    const matrix = this.onPattern(a);
    if (uncertainty) this.checkShape(uncertainty);
    if (nonFiniteRow(matrix) >= 0) return false;
    if (!isSymmetricOn(this.plan, matrix.values))
      throw new RangeError("A proof of definiteness needs an exactly symmetric matrix.");
    return provesDefinite(this.method, matrix, uncertainty);
  }

  /**
   * So many positive eigenvalues are proven, rounding included, for every symmetric matrix whose rows differ from those
   * of `a` by at most `radii` in the 1-norm. `a` is exactly symmetric, and its entries are about 1 or less.
   */
  provenPositives(a: SparseMatrix, radii: Float64Array): number {
    const matrix = this.onPattern(a);
    if (nonFiniteRow(matrix) >= 0) return 0;
    if (!isSymmetricOn(this.plan, matrix.values))
      throw new RangeError("A proof of inertia needs an exactly symmetric matrix.");
    return provenPositives(this.method, matrix, radii);
  }

  private factorAs(a: SparseMatrix, definite: boolean, finish = checkedFactor): Factor | Breakdown {
    const matrix = this.onPattern(a);
    const failedRow = nonFiniteRow(matrix);
    if (failedRow >= 0) return { failedRow };
    const scaling = definite ? diagonalScaling(matrix, this.plan.diagonalPositions) : balancedScaling(matrix);
    if (isBreakdown(scaling)) return scaling;
    this.scaledValues = scaled(matrix, scaling, this.scaledValues).values;
    const decomposition = this.method.decompose(this.scaledValues, definite);
    return isBreakdown(decomposition) ? decomposition : finish(decomposition, this.method.symbolic.order, scaling);
  }

  private checkShape({ rows, columns }: SparseMatrix): void {
    const size = this.method.symbolic.order.length;
    if (rows !== size || columns !== size) {
      throw new RangeError(`Expected a ${size} × ${size} matrix, got ${rows} × ${columns}.`);
    }
  }

  private onPattern(a: SparseMatrix): SparseMatrix {
    const { pattern } = this.method.symbolic;
    this.checkShape(a);
    if (a.columnStarts === pattern.columnStarts && a.rowIndices === pattern.rowIndices) return a;
    const values = new Float64Array(pattern.values.length);
    const positions = positionsIn(pattern, a);
    for (let p = 0; p < positions.length; p++) {
      if (positions[p] >= 0) values[positions[p]] = a.values[p];
      else if (a.values[p] !== 0)
        throw new RangeError(`Row ${a.rowIndices[p]} has an entry outside the solver's pattern.`);
    }
    return withValues(pattern, values);
  }
}
