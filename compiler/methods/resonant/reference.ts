import { apply, type Operator, times } from "../../affine/operator.js";
import { balancingOf } from "../../dense/balancing.js";
import { solverOf } from "../../dense/lu.js";
import { absoluteNorm, fadingRate, multiplied, negligible, rescaled, shiftedBy } from "../../dense/powers.js";
import {
  addScaled,
  type Columns,
  coordinates,
  dotRoundings,
  identity,
  magnitudes,
  norm,
  sum,
  type Vector,
} from "../../dense/vector.js";
import { type Enclosed, gamma, margin } from "../../rounding/offline.js";
import { type Contraction, provenRate, shorteningBasis } from "./contraction.js";

/** A step of the truth model: K (x_k − x_{k−1}) + A x_{k−1} = Σ β b. */
export interface Step {
  readonly K: Operator;
  readonly A: Operator;
  /** ϑ, in K = M + ϑA. */
  readonly implicitness: number;
  readonly loads: readonly Enclosed[];
  readonly outputs: Columns;
  /** Bounds |K − A| times a vector of ones. */
  readonly carried: Vector;
}

export interface Reference extends Contraction {
  /** If not, only the model as computed contracts: its rounding could hide a mode that grows. */
  readonly isProven: boolean;
  /** Bounds ‖z‖ after one step from any state within ±1 in each unknown. */
  readonly spread: number;
}

/** Rounding alone could give an undamped mode a slower rate than this. */
const leastUnprovenRate = 1e-9;

const allFinite = (a: Columns): boolean => a.every((column) => Number.isFinite(sum(column)));

export function denseOf(operator: Operator): Vector[] {
  return identity(operator.matrix.rows).map((unit) => times(operator, unit));
}

/** Rows are scaled before pivots are chosen, since the equations may have any units. Undefined if `a` is singular. */
export function inverseOf(a: Columns): Vector[] | undefined {
  const sizes = a.reduce((all, column) => addScaled(all, magnitudes(column), 1), new Float64Array(a.length));
  const even = (x: Vector): Vector => x.map((entry, i) => entry / sizes[i]);
  const inverse = identity(a.length)
    .map(even)
    .map(solverOf(a.map(even)));
  return allFinite(inverse) ? inverse : undefined;
}

/** Solves T·Y = B for enclosed T and B. With R ≈ T⁻¹ and κ = ‖I − RT‖ < 1, ‖T⁻¹r‖ ≤ ‖Rr‖ / (1 − κ). */
function enclosingSolver(matrix: readonly Enclosed[]) {
  const T = matrix.map(({ value }) => value);
  const R = inverseOf(T);
  if (R === undefined) return undefined;
  const rounding = gamma(dotRoundings(T.length) + 2);
  const sizes = R.map(magnitudes);
  const slack = matrix.map(({ value, error }) => addScaled(error.slice(), magnitudes(value), rounding));
  const defect = margin * (absoluteNorm(shiftedBy(1, -1, multiplied(R, T))) + absoluteNorm(multiplied(sizes, slack)));
  if (!(defect < 0.5)) return undefined;
  /** Bounds ‖T⁻¹r‖ for any r that is no larger than `bound` in any entry. */
  const reach = (bound: Columns): number => absoluteNorm(multiplied(sizes, bound)) / (1 - defect);
  const solve = (right: readonly Enclosed[]): { centre: Vector[]; radius: number } => {
    const restOf = (y: Columns): Vector[] => multiplied(T, y).map((x, j) => addScaled(right[j].value.slice(), x, -1));
    const centre = multiplied(
      R,
      right.map(({ value }) => value),
    );
    for (const [j, change] of multiplied(R, restOf(centre)).entries()) addScaled(centre[j], change, 1);
    const unsure = multiplied(slack, centre.map(magnitudes));
    const bound = restOf(centre).map((rest, j) =>
      rest.map((x, i) => Math.abs(x) + unsure[j][i] + right[j].error[i] + 1e-300),
    );
    return { centre, radius: reach(bound) };
  };
  return { solve, reach };
}

/**
 * The model in coordinates where it contracts, with all rounding enclosed. Undefined if it is not seen to.
 * Proof: docs/vibration.md.
 */
export function referenceOf({ K, A, implicitness, loads, outputs, carried }: Step): Reference | undefined {
  const inverse = inverseOf(denseOf(K));
  if (inverse === undefined) return undefined;
  const loss = multiplied(inverse, denseOf(A));
  // Backward Euler damps even a mode that grows, if it grows fast. The steps are then stable, but the model is a slip.
  if (implicitness === 1 && fadingRate(shiftedBy(1, -2, rescaled(loss, balancingOf(loss)))) < -1e-3) return undefined;
  const proposal = shorteningBasis(loss);
  if (proposal === undefined) return undefined;
  const { basis } = proposal;
  const solver = enclosingSolver(basis.map((x) => apply(K, x)));
  if (solver === undefined) return undefined;
  const { centre, radius } = solver.solve(basis.map((x) => apply(A, x)));
  const stored = provenRate(centre, proposal.rate);
  const isProven = radius < stored / 2;
  if (!isProven && stored < leastUnprovenRate) return undefined;
  const sizes = basis.map(magnitudes);
  const lossRadius = isProven ? radius : 0;
  return {
    isProven,
    loss: centre,
    lossRadius,
    rate: (stored - margin * lossRadius) / margin,
    inputs: loads.map((load) => solver.solve([load])).map(({ centre, radius }) => ({ centre: centre[0], radius })),
    outputs: outputs.map((l) => ({
      centre: coordinates(basis, l),
      radius: gamma(dotRoundings(l.length)) * norm(coordinates(sizes, magnitudes(l))) + negligible,
    })),
    spread: solver.reach([carried]),
  };
}
