import { adjoint, apply, combine, type Operator } from "../affine/operator.js";
import { indexOfLargest, scaled, type Vector, vectorOf } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import { enclosedSum, margin } from "../rounding/offline.js";
import { isBreakdown } from "../sparse/solver.js";
import { InfSup } from "../stability/inf-sup.js";
import { NaturalNorm } from "../stability/inf-sup-natural.js";
import { dualNormAbove } from "../stability/inner-product.js";
import { type ConstraintOptions, Constraints, checkedConstraints, type Finding } from "./constraints.js";
import { termNormsOf } from "./inf-sup.js";
import { centreOf, checkCount, checkKeys, type Point } from "./points.js";
import type { Representer } from "./residual.js";
import type { Setting } from "./setting.js";
import { type Coefficients, checkProvable, coefficientsOf, type Stability, stabilityOf } from "./stability.js";

export interface AnchorOptions extends ConstraintOptions {
  /** A point is covered once the dual constant is proven to exceed this, from 0 (the default) to below 1. */
  readonly threshold?: number;
  /** The share of the training points to cover, 1 by default. */
  readonly coverage?: number;
  /** The most anchors, 20 by default. */
  readonly anchors?: number;
}

export interface NaturalNorms {
  /** `coverage` is the share of the training points that this anchor and the earlier ones cover. */
  readonly anchors: readonly { readonly point: Point; readonly constraints: number; readonly coverage: number }[];
  /** The error is at most ‖Ā⁻¹r‖ over this constant, which is 1 at an anchor. */
  readonly dual: Stability;
  /** The anchor's inf-sup constant times the primal natural-norm constant. It bounds the inf-sup constant. */
  readonly primal: Stability;
}

interface Anchor {
  readonly theta: Vector;
  readonly operator: Operator;
  /** Proven. */
  readonly infSup: number;
  /** The training points that were open when it was placed. */
  readonly cases: readonly Coefficients[];
}

/** Measures a functional z by ‖Ā⁻¹z‖. For any y, Ā⁻¹z lies within ‖z − Āy‖_* / α(Ā) of y. */
function representerOf({ solver, norm: { inner } }: Setting, { operator, infSup }: Anchor): Representer {
  let factor: ReturnType<typeof solver.lu> | undefined;
  return (frame, functionals) => {
    factor ??= solver.lu(operator.matrix);
    if (isBreakdown(factor)) throw new RangeError("An anchor with a proven inf-sup constant has no factor.");
    const solutions = factor.solveMany(functionals.map(({ value }) => value));
    const images = solutions.map((solution) => ({ ...inner.apply(solution), solution }));
    return frame.representAll(images, true).map(({ coordinates, slack }, k) => {
      const rest = enclosedSum(inner.size, [
        [1, functionals[k]],
        [-1, apply(operator, solutions[k])],
      ]);
      return { coordinates, slack: slack + dualNormAbove(inner, rest) / infSup };
    });
  };
}

/** The successive constraint method on one natural-norm constant, which is linear in θ. The dual one takes adjoints. */
function constraintsAbout(
  setting: Setting,
  anchor: Anchor,
  side: (operator: Operator) => Operator,
  norms: () => readonly number[],
  settings: Required<ConstraintOptions>,
  threshold: number,
): { bounds: Constraints; solved: number } {
  const prover = new NaturalNorm(setting.norm.yardstick, side(anchor.operator));
  const terms = setting.operators.map(side);
  const quotientsOf = (v: Vector): Vector | undefined =>
    v.length === 0 ? undefined : vectorOf(terms.length, (q) => prover.quotientOf(terms[q], v));
  const ends = terms.map((term) => [1, -1].map((sign) => prover.floorOf(combine([[sign, term]]))));
  const box = ends.map((pair, q) => {
    const [low, high] = pair.map(({ floor }) => (floor > -Infinity ? floor : (-margin * norms()[q]) / anchor.infSup));
    return { low, high: -high };
  });
  const bounds = new Constraints(box);
  for (const { vector } of ends.flat()) bounds.add({ quotients: quotientsOf(vector) });
  // At the anchor, every quotient is 1.
  for (const sign of [1, -1]) bounds.add({ constraint: { row: scaled(anchor.theta, sign), floor: sign } });
  const solve = (k: number): Finding => {
    const { values: row } = anchor.cases[k];
    const operator = side(setting.operatorOf(row));
    const { floor, estimate, vector } = prover.floorOf(operator);
    const isNear = floor < estimate / 2 && estimate > 0 && prover.proves(operator, estimate / 2);
    return { constraint: { row, floor: isNear ? estimate / 2 : floor }, quotients: quotientsOf(vector) };
  };
  return { bounds, solved: bounds.refine(anchor.cases, solve, settings, threshold) };
}

/** The anchor with the largest lower bound. One whose upper bound is below that needs no linear program. */
function bestOf(all: readonly Constraints[], theta: Coefficients): { index: number; low: number } {
  const highs = all.map((bounds) => bounds.high(theta));
  let best = { index: 0, low: 0 };
  for (const index of [...all.keys()].sort((a, b) => highs[b] - highs[a] || 0)) {
    const low = highs[index] > best.low ? all[index].low(theta) : 0;
    if (low > best.low) best = { index, low };
  }
  return best;
}

/**
 * Anchors at the centre, and then at the open training point where the dual constant is worst (Edel, "Reduced basis method
 * for parameter-dependent linear equations", section 3.3). Proofs: docs/waves.md, "Why the bounds hold".
 */
export function naturalNormsOf(setting: Setting, training: readonly Point[], options: AnchorOptions): NaturalNorms {
  checkKeys(options, ["tolerance", "constraints", "threshold", "coverage", "anchors"], "options");
  checkProvable(setting);
  const { threshold = 0, coverage = 1, anchors: most = 20 } = options;
  const settings = checkedConstraints(options);
  checkCount(most, 1, 200, "anchors");
  if (!(threshold >= 0 && threshold < 1)) {
    throw new InputError(`${threshold} is out of range. Give a number from 0 to below 1.`, { path: "threshold" });
  }
  if (!(coverage > 0 && coverage <= 1)) {
    throw new InputError(`${coverage} is no share. Give a number above 0, up to 1.`, { path: "coverage" });
  }
  const prover = new InfSup(setting.norm.yardstick);
  let known: number[] | undefined;
  const about = (anchor: Anchor, side: (operator: Operator) => Operator) =>
    constraintsAbout(setting, anchor, side, () => (known ??= termNormsOf(setting, prover)), settings, threshold);

  const placed: (Anchor & { point: Point; constraints: number; coverage: number; represent: Representer })[] = [];
  const duals: Constraints[] = [];
  let open = training.map((point) => ({
    point,
    theta: coefficientsOf(setting, point),
    high: -Infinity,
    isTried: false,
  }));
  let point: Point | undefined = centreOf(setting.model.parameters);
  for (let refusals = 0; point !== undefined && placed.length < most && refusals < most; ) {
    const { terms: theta } = setting.coefficientsAt(point);
    const operator = setting.operatorOf(theta);
    const anchor = { theta, operator, infSup: prover.floorOf(operator).floor, cases: open.map((each) => each.theta) };
    if (anchor.infSup > 0) {
      const { bounds, solved } = about(anchor, adjoint);
      for (const each of open) each.high = Math.max(each.high, bounds.high(each.theta));
      open = open.filter((each) => !(bounds.high(each.theta) > threshold && bounds.low(each.theta) > threshold));
      const covered = 1 - open.length / training.length;
      duals.push(bounds);
      placed.push({
        ...anchor,
        point,
        constraints: solved,
        coverage: covered,
        represent: representerOf(setting, anchor),
      });
      if (covered >= coverage) break;
    } else refusals++;
    const untried = open.filter(({ isTried }) => !isTried);
    const next = untried.at(indexOfLargest(untried.map(({ high }) => -high)));
    if (next) next.isTried = true;
    point = next?.point;
  }
  if (placed.length === 0) {
    throw new InputError("the matrix is singular at every point that was tried. Check the model.", setting.model.place);
  }

  let primals = setting.operators.every(({ symmetric }) => symmetric) ? duals : undefined;
  const primalsNow = (): Constraints[] => (primals ??= placed.map((anchor) => about(anchor, (same) => same).bounds));
  const stability = (all: () => Constraints[], isDual: boolean): Stability => {
    const unitOf = (index: number): number => (isDual ? 1 : placed[index].infSup / margin);
    return stabilityOf(
      setting,
      (at) => {
        const { index, low } = bestOf(all(), coefficientsOf(setting, at));
        return { floor: low * unitOf(index), ...(isDual && { represent: placed[index].represent }) };
      },
      (at) => {
        const theta = coefficientsOf(setting, at);
        const { index, low } = bestOf(all(), theta);
        const highs = all().map((bounds, k) => bounds.high(theta) * unitOf(k));
        return low > 0 ? highs[index] : Math.max(0, ...highs);
      },
    );
  };
  return {
    anchors: placed.map(({ point, constraints, coverage }) => ({ point: [...point], constraints, coverage })),
    dual: stability(() => duals, true),
    primal: stability(primalsNow, false),
  };
}
