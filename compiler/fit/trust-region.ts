import { addScaled, type Columns, copyOf, norm, type Vector } from "../dense/vector.js";
import { minimise } from "../optimisation/minimise.js";
import { type Reduced, reducedAt } from "./bounds.js";
import { expectedGain, type Goal } from "./goal.js";
import type { Marched } from "./march.js";
import { type FitSample, gaussNewtonSample, gradientOf, inUnitBox, unitBox, valuesAt } from "./problem.js";
import type { ReducedBasis } from "./reduced-basis.js";

/** ε_L, β and τ_J of the paper's Table 1. The region is where the cost's bound is below the radius, relative to the cost. */
const firstRadius = 0.1;
const edge = 0.95;
const costShare = 5e-4;
/** After an enrichment, the reduced gradient is off by at most this share of the truth's. */
const gradientShare = 1e-3;
/** An enrichment looks no deeper than this into what the basis lacks. */
const finestShare = 1e-5;
const mostRounds = 40;
const mostRejections = 6;

export interface TrustRegionResult {
  /** In the unit box. */
  readonly point: Vector;
  /** False if the basis ran out of room, or rounding hid the way. The point is then the best that was seen. */
  readonly converged: boolean;
  /** At the point, unless the bounds alone showed that it meets the goal. */
  readonly truth?: Marched;
  readonly enrichments: number;
  readonly rejections: number;
}

export function relativeBound(reduced: Reduced, { floor }: Goal): number {
  return reduced.bounds().cost / (reduced.cost + floor);
}

/** Adds POD modes of a truth solve's states and duals, until the reduced model agrees with it. */
function enrich(basis: ReducedBasis, goal: Goal, truth: Marched, radius: number): Reduced {
  const { problem } = basis.equations;
  const { values } = truth;
  const sizeOf = (gradient: Vector): number => norm(inUnitBox(problem, values, gradient));
  const lists: Columns[] = [truth.states(), truth.duals()].map((list) => basis.modesOf(list, basis.limit, finestShare));
  for (let taken = 0; ; ) {
    const batch = Math.max(2, Math.ceil(taken / 3));
    basis.extend(lists.flatMap((modes) => modes.slice(taken, taken + batch)));
    taken += batch;
    const reduced = reducedAt(basis, values);
    if (basis.size === basis.limit || lists.every((modes) => taken >= modes.length)) return reduced;
    const error = addScaled(copyOf(reduced.gradient()), truth.gradient(), -1);
    if (sizeOf(error) > gradientShare * sizeOf(truth.gradient())) continue;
    // In a narrow valley, an error that is small beside the gradient can still hide the whole of the next step.
    const gain = expectedGain(problem, reduced, truth.gradient());
    const hidden =
      Math.abs(reduced.cost - truth.cost) + Math.abs(expectedGain(problem, reduced, reduced.gradient()) - gain);
    if (hidden <= 0.01 * gain && relativeBound(reduced, goal) <= Math.min(costShare, radius / 4)) return reduced;
  }
}

/**
 * Minimises the truth model's cost on a basis that grows along the way: Algorithm 1 of Qian, Grepl, Veroy and Willcox.
 * The basis may be empty, or hold vectors already.
 */
export function trustRegion(
  basis: ReducedBasis,
  truthAt: (values: Vector) => Marched,
  goal: Goal,
  start: Vector,
  report: (message: string) => void,
): TrustRegionResult {
  const { problem } = basis.equations;
  const box = unitBox(problem);
  let [point, radius, enrichments, rejections] = [start, firstRadius, 0, 0];
  let truth = truthAt(valuesAt(problem, point));
  const ended = (converged: boolean): TrustRegionResult => ({ point, converged, truth, enrichments, rejections });
  const learn = (solved: Marched): Reduced => {
    enrichments++;
    return enrich(basis, goal, solved, radius);
  };
  const sampleAt = (at: Vector): FitSample<Reduced> | undefined => {
    const reduced = reducedAt(basis, valuesAt(problem, at));
    return relativeBound(reduced, goal) <= radius ? gaussNewtonSample(problem, reduced) : undefined;
  };

  if (!Number.isFinite(truth.cost)) return ended(false);
  if (truth.gradient().every((slope) => slope === 0)) return ended(true);
  if (goal.excess(learn(truth), truth.gradient()) <= 1) return ended(true);
  for (let round = 0; round < mostRounds && rejections <= mostRejections; round++) {
    report(`cost ${truth.cost.toPrecision(6)}, ${basis.size} basis vectors`);
    if (sampleAt(point) === undefined) break;
    const steepest = (at: Vector): FitSample<Reduced> | undefined => {
      const sample = sampleAt(at);
      return sample && { ...sample, curvature: undefined };
    };
    const cauchy = minimise(steepest, point, box, { steps: 1, tolerance: 0 });
    const next = minimise(sampleAt, cauchy.point, box, {
      tolerance: 0,
      steps: 60,
      stop: ({ sample: { evaluation } }) =>
        relativeBound(evaluation, goal) >= edge * radius || goal.excess(evaluation, gradientOf(evaluation)) <= 0.01,
    });
    if (cauchy.steps + next.steps === 0) break;
    const reduced = next.sample.evaluation;
    const bounds = reduced.bounds();
    const isSure = reduced.cost + bounds.cost < cauchy.sample.value;
    const room = 1 - goal.excess(reduced, gradientOf(reduced));
    if (isSure && goal.doubt(0) < room && goal.doubt(norm(bounds.gradient())) <= room) {
      return { ...ended(true), point: next.point, truth: undefined };
    }
    // The search went on downhill from the Cauchy point, so the bounds alone never turn a step down.
    const solved = truthAt(reduced.values);
    const isBetter = solved.cost < truth.cost && truth.cost - solved.cost >= (truth.cost - cauchy.sample.value) / 2;
    const meets = (near: Reduced): boolean => goal.excess(near, solved.gradient()) <= 1;
    if (isSure || isBetter) {
      [point, truth] = [next.point, solved];
      if (meets(reduced) || meets(learn(solved))) return ended(true);
    } else {
      rejections++;
      radius /= 2;
      learn(solved);
      if (relativeBound(reducedAt(basis, truth.values), goal) > radius / 2) learn(truth);
    }
  }
  return ended(false);
}
