import { dot, indexOfLargest, type Vector } from "../dense/vector.js";
import type { Interval } from "../expression/enclosure.js";
import { InputError } from "../input-error.js";
import { powerOfTwoAbove } from "../rounding/offline.js";
import { type HalfSpace, lowestOver } from "../stability/constraint-bound.js";
import { checkCount } from "./points.js";
import type { Coefficients } from "./stability.js";

export interface ConstraintOptions {
  /** Constraints are added until (high − low)/high is at most this on the training points. 0.9 by default. */
  readonly tolerance?: number;
  /** The most eigenproblems for those constraints, 200 by default. With anchors, for each. */
  readonly constraints?: number;
}

export function checkedConstraints({
  tolerance = 0.9,
  constraints = 200,
}: ConstraintOptions): Required<ConstraintOptions> {
  if (tolerance > 0 && tolerance < 1)
    return { tolerance, constraints: checkCount(constraints, 1, 2000, "constraints") };
  throw new InputError(`${tolerance} is not between 0 and 1. Give the share that the bound may lose.`, {
    path: "tolerance",
  });
}

/** What one eigenproblem tells: a proven half-space, and the quotients y of its eigenvector. */
export interface Finding {
  readonly constraint?: HalfSpace;
  readonly quotients?: Vector;
}

/**
 * Bounds min θ·y over the Rayleigh quotients y of some symmetric forms, from below and from above (Huynh, Rozza, Sen and
 * Patera's successive constraint method). Every y lies in the box.
 */
export class Constraints {
  private readonly halfSpaces: HalfSpace[] = [];
  private readonly samples: Vector[] = [];
  private readonly units: readonly number[];
  private readonly box: readonly Interval[];

  constructor(box: readonly Interval[]) {
    this.units = box.map(({ low, high }) => powerOfTwoAbove(Math.max(high, -low)));
    this.box = box.map(({ low, high }, q) => ({ low: low / this.units[q], high: high / this.units[q] }));
  }

  add({ constraint, quotients }: Finding): void {
    if (constraint && constraint.floor > -Infinity)
      this.halfSpaces.push({ ...constraint, row: this.inUnits(constraint.row) });
    if (quotients?.every(Number.isFinite)) this.samples.push(quotients);
  }

  low({ values, radii }: Coefficients): number {
    const found = lowestOver(this.box, this.halfSpaces, this.inUnits(values), this.inUnits(radii));
    return Number.isNaN(found) ? -Infinity : found;
  }

  high({ values }: Pick<Coefficients, "values">): number {
    return this.samples.reduce((least, y) => Math.min(least, dot(values, y)), Infinity);
  }

  /**
   * Solves at the case with the widest gap until none is above the tolerance. A case that is known to lie below `least`
   * is of no interest. Returns the number of eigenproblems.
   */
  refine(
    cases: readonly Coefficients[],
    solve: (k: number) => Finding,
    { tolerance, constraints }: Required<ConstraintOptions>,
    least = 0,
  ): number {
    const solved = new Set<number>();
    const gapOf = (k: number): number => {
      const high = this.high(cases[k]);
      if (!(high > least) || solved.has(k)) return 0;
      return high === Infinity ? Infinity : 1 - this.low(cases[k]) / high;
    };
    // A gap below 1 never widens, so such a case is left alone once it is within the tolerance.
    for (let open = [...cases.keys()]; ; ) {
      const gaps = open.map(gapOf);
      const worst = open[indexOfLargest(gaps)];
      open = open.filter((_, i) => gaps[i] > tolerance);
      if (open.length === 0 || solved.size >= constraints) return solved.size;
      this.add(solve(worst));
      solved.add(worst);
    }
  }

  private inUnits(x: Vector): Vector {
    return x.map((entry, q) => entry * this.units[q]);
  }
}
