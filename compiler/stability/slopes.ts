import { combine, type Operator, symmetricPartOf } from "../affine/operator.js";
import { reachOf, type Split } from "../affine/split.js";
import type { AffineSystem } from "../affine/system.js";
import { sum } from "../dense/vector.js";
import { isDear } from "../iterative/cost.js";
import { margin } from "../rounding/offline.js";
import { diagonal } from "../sparse/matrix.js";
import type { Coercivity } from "./coercivity.js";
import { ceilingOf, estimateOf, type Yardstick, yardstickOf } from "./eigenvalue-bounds.js";
import { provesByIncompleteFactor } from "./incomplete-proof.js";
import { diagonalOperator } from "./inner-product.js";
import { deficitOf, ratioAbove, rowCeilings } from "./semidefinite.js";

/** How fast a term can lower the coercivity: −sym A_q ⪯ up · X, and sym A_q ⪯ down · X. */
export interface Slope {
  readonly up: number;
  readonly down: number;
}

/** What is proven against Y, the symmetric part of the base of the stiffness. */
export interface Measures {
  readonly yardstick: Yardstick;
  /** diag Y ⪯ lumping · Y, which proves Y positive definite. */
  readonly lumping: number;
  readonly slopes: readonly Slope[];
  /** Set if Y is Σ offset · sym A_q exactly, with every term monotone and every offset positive. */
  readonly offsets?: readonly number[];
}

/** A slope below this, over the whole range of its term, widens no bound. */
const negligible = 1e-5;
/** In a joint proof the diagonal takes about this share of Y. Only allowances for rounding depend on it. */
const diagonalShare = 1 / 8;

/** Each term counts from zero by its offset, if all are monotone and none of their ranges reaches zero. */
export function offsetsOf({ deviations }: Split, monotone: readonly boolean[]): number[] | undefined {
  const offsets = deviations.map(({ reference, unit }) => reference / unit);
  return offsets.length > 0 && offsets.every((offset, q) => monotone[q] && offset > 1e-12) ? offsets : undefined;
}

function isZero({ matrix, slack }: Operator): boolean {
  return matrix.values.every((value, p) => value === 0 && slack.values[p] === 0);
}

/**
 * Proves the slopes with few factorisations. With D = diag Y, a semidefinite term has A_q ⪰ −ε_q D for a tiny ε_q, which
 * gives `up`. Where factors are dear, one proof of D + Σ w_q A_q ⪯ cY serves D and each `down`, since D outweighs the ε_q.
 * Undefined unless Y is proven positive definite.
 */
export function measuresOf(system: AffineSystem, stiffness: Split, monotone: readonly boolean[]): Measures | undefined {
  const { solver } = system;
  const yardstick = yardstickOf(solver, symmetricPartOf(stiffness.base));
  if (yardstick === undefined) return undefined;
  const entries = diagonal(yardstick.operator.matrix);
  const lumped = diagonalOperator(yardstick.operator.matrix, entries);
  const parts = stiffness.deviations.map(({ operator }) => symmetricPartOf(operator));
  const offsets = isZero(system.stiffness.constant) ? offsetsOf(stiffness, monotone) : undefined;
  const isJoint = isDear(solver) && offsets === undefined && monotone.includes(true);
  const alone = isJoint ? estimateOf(lumped, yardstick, 0.05).top / diagonalShare : ceilingOf(lumped, yardstick);
  if (!(alone < Infinity)) return undefined;

  const wanted = stiffness.deviations.map((deviation) => negligible / alone / Math.max(1, reachOf(deviation)));
  const deficits = parts.map((part, q) =>
    monotone[q] ? deficitOf(solver, part, entries, wanted[q]) : ratioAbove(rowCeilings(part, -1), entries),
  );
  const weights = parts.map((part, q) => {
    const weight = isJoint && deficits[q] <= wanted[q] ? alone / estimateOf(part, yardstick, 0.05).top : 0;
    return weight * deficits[q] < 0.01 / parts.length ? weight : 0;
  });
  const members = parts.map((part, q) => [weights[q], part] as const).filter(([weight]) => weight > 0);
  const joint = isJoint ? ceilingOf(combine([[1, lumped], ...members]), yardstick) : alone;
  const owed = sum(weights.map((weight, q) => (weight > 0 ? weight * deficits[q] : 0)));
  const lumping = (margin * joint) / (1 - owed);
  if (lumping === Infinity) return undefined;

  const ups = parts.map((part, q) =>
    deficits[q] <= wanted[q] ? margin * deficits[q] * lumping : ceilingOf(combine([[-1, part]]), yardstick),
  );
  const downOf = (q: number): number => {
    if (offsets) return (margin * (1 + sum(offsets.map((offset, p) => offset * ups[p])))) / offsets[q];
    return weights[q] > 0 ? (margin * joint) / weights[q] : ceilingOf(parts[q], yardstick);
  };
  return { yardstick, lumping, offsets, slopes: ups.map((up, q) => ({ up, down: downOf(q) })) };
}

/** A c with a ⪯ c·mass, proven without a complete factorisation, or infinity. */
function localCeiling(a: Operator, mass: Operator): number {
  const ratio = ratioAbove(rowCeilings(a, 1), diagonal(mass.matrix));
  const proves = (c: number): boolean =>
    provesByIncompleteFactor(
      combine([
        [c, mass],
        [-1, a],
      ]),
    );
  return (ratio < Infinity ? [2, 16].map((allowance) => allowance * ratio).find(proves) : undefined) ?? Infinity;
}

/** The slopes against M + X, the matrix of one step. Those against X hold for it too. */
export function stepSlopesOf({ solver }: AffineSystem, coercivity: Coercivity, mass: Operator): Slope[] {
  const { stiffness, metric, slopes, monotone } = coercivity;
  const parts = stiffness.deviations.map(({ operator }) => symmetricPartOf(operator));
  if (isDear(solver)) {
    // A ⪯ c·X and A ⪯ d·M give (1/c + 1/d) A ⪯ M + X.
    const both = (slope: number, a: Operator): number => margin / (1 / slope + 1 / localCeiling(a, mass));
    return slopes.map(({ up, down }, q) => ({
      up: monotone[q] ? up : both(up, combine([[-1, parts[q]]])),
      down: both(down, parts[q]),
    }));
  }
  const step = yardstickOf(
    solver,
    combine([
      [1, mass],
      [1, metric],
    ]),
  );
  return slopes.map(({ up, down }, q) => ({
    up: monotone[q] ? up : Math.min(up, ceilingOf(combine([[-1, parts[q]]]), step)),
    down: Math.min(down, ceilingOf(parts[q], step)),
  }));
}
