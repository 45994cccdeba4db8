import {
  addMagnitudes,
  addScaled,
  copyOf,
  dot,
  largest,
  magnitudes,
  norm,
  rescale,
  type Vector,
  vectorOf,
  zeros,
} from "../../dense/vector.js";
import { type Enclosed, gamma, margin, powerOfTwoAbove } from "../../rounding/offline.js";
import {
  absolute,
  diagonal,
  longestLine,
  multiply,
  multiplyTransposed,
  positionOf,
  type SparseMatrix,
  withValues,
} from "../../sparse/matrix.js";
import { type Factor, isBreakdown, type SparseSolver } from "../../sparse/solver.js";
import { seededRandom } from "../../verify/random.js";
import type { Discretisation } from "./discretisation.js";
import { entrywise, lawAt, lawMatrix } from "./materials.js";
import type { Port } from "./ports.js";

/** A computed strain or flux. One that is exactly admissible lies within `distance`, in the weighted norm of its kind. */
export interface Field {
  readonly values: Vector;
  readonly distance: number;
  /** Of a flux: the largest defect of a balance, as a share of the largest term in any. */
  readonly defect?: number;
}

const mostPasses = 4;

/**
 * Proves how far computed fields lie from admissible ones. With the diagonal weights W, a strain e has the norm ‖We‖, and
 * a flux q the norm ‖W⁻¹q‖. Proof: docs/exact.md, "Defects".
 */
export class Feasibility {
  /** W, by medium and component: powers of two near the root of the stiffness. */
  readonly weights: number[][];
  private readonly diagonal: Vector;
  private readonly squares: SparseMatrix;
  private readonly factor: Factor;
  /** Λ^(−1/2), for the diagonal Λ of C W² Cᵀ. */
  private readonly scales: Vector;
  /** At most the least singular value of Λ^(−1/2) C W, for the exact C. */
  private readonly floor: number;

  constructor(
    private readonly discretisation: Discretisation,
    parameters: readonly number[],
  ) {
    const { problem, layout } = discretisation;
    this.weights = problem.media.map((medium) =>
      lawAt(medium, "stiffness", parameters).map((row, c) => powerOfTwoAbove(Math.sqrt(row[c]))),
    );
    const laws = this.weights.map((own) => own.map((weight, a) => own.map((_, b) => (a === b ? weight * weight : 0))));
    this.squares = lawMatrix(layout, laws);
    this.diagonal = diagonal(this.squares).map(Math.sqrt);
    const { matrix: normal, solver } = discretisation.systemOf("balance", this.squares);
    const factor = solver.cholesky(normal);
    this.factor = isBreakdown(factor) ? discretisation.refuseSingular() : factor;
    this.scales = diagonal(normal).map((entry) => 1 / Math.sqrt(entry));
    this.floor = this.provenFloor(normal, solver);
  }

  /** The strain of some unknowns, which have a port's held values, or else zeros there. */
  strainOf(unknowns: Vector, port?: Port): Field {
    const { matrix, error } = this.discretisation.operators.strain;
    const values = this.discretisation.strainOf(unknowns, port);
    const errors = multiplyTransposed(error, magnitudes(unknowns));
    if (port) {
      for (const part of [absolute(matrix), error]) addScaled(errors, multiplyTransposed(part, port.held.error), 1);
      addScaled(addScaled(errors, port.offset.error, 1), magnitudes(values), gamma(2));
    }
    return { values, distance: margin * this.normOf(errors, "stiffness") };
  }

  /** Moves a flux to balance a demand, or nothing, as well as rounding allows. */
  balanced(flux: Vector, demand?: Enclosed): Field {
    const { matrix, error } = this.discretisation.operators.balance;
    const values = copyOf(flux);
    const largestOf = (x: Vector): number => largest(magnitudes(entrywise(x, this.scales)));
    for (let pass = 0; ; pass++) {
      const residual = addScaled(copyOf(demand?.value ?? zeros(matrix.rows)), multiply(matrix, values), -1);
      const doubts = multiply(error, magnitudes(values));
      if (pass < mostPasses && largestOf(residual) > 0.1 * largestOf(doubts)) {
        addScaled(values, multiply(this.squares, multiplyTransposed(matrix, this.factor.solve(residual))), 1);
        continue;
      }
      const defect = largestOf(residual) / largestOf(multiply(absolute(matrix), magnitudes(values))) || 0;
      addMagnitudes(doubts, residual, 1);
      if (demand) addScaled(doubts, demand.error, 1);
      return { values, defect, distance: (margin * norm(entrywise(doubts, this.scales))) / this.floor };
    }
  }

  /** Of a strain, on which the stiffness acts, or of a flux. */
  normOf(values: Vector, side: "stiffness" | "compliance"): number {
    const { diagonal } = this;
    return norm(side === "stiffness" ? entrywise(values, diagonal) : values.map((entry, i) => entry / diagonal[i]));
  }

  private provenFloor(normal: SparseMatrix, solver: SparseSolver): number {
    const { discretisation, scales, factor, diagonal } = this;
    const { matrix, error } = discretisation.operators.balance;
    const random = seededRandom(1);
    let vector = vectorOf(normal.rows, () => random() - 0.5);
    let estimate = 1;
    for (let pass = 0; pass < 6; pass++) {
      const last = rescale(vector, 1 / norm(vector));
      vector = factor.solve(last.map((entry, i) => entry / scales[i])).map((entry, i) => entry / scales[i]);
      estimate = 1 / dot(vector, last);
    }
    /** Of Λ^(−1/2) M W for a nonnegative M, by the product of its largest row sum and column sum. */
    const normAbove = (part: SparseMatrix): number =>
      margin *
      Math.sqrt(
        largest(entrywise(multiply(part, diagonal), scales)) *
          largest(entrywise(multiplyTransposed(part, scales), diagonal)),
      );
    const assembly = gamma(longestLine(matrix) + 2) * normAbove(absolute(matrix)) ** 2 + gamma(4);
    for (const shift of [estimate / 2, estimate / 16]) {
      const shifted = withValues(normal, normal.values.slice());
      for (let i = 0; i < normal.rows; i++) shifted.values[positionOf(normal, i, i)] *= 1 - shift;
      const floor = Math.sqrt(shift - assembly) / margin - normAbove(error);
      if (floor > 0 && solver.provesPositiveDefinite(shifted)) return floor / margin;
    }
    return discretisation.refuseSingular();
  }
}
