import { adjoint, type Operator } from "../affine/operator.js";
import { indexOfLargest } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import { margin } from "../rounding/offline.js";
import { InfSup } from "../stability/inf-sup.js";
import { type Anchor, constraintsAbout, reachOf, representerOf } from "./anchor.js";
import { type ConstraintOptions, type Constraints, checkedConstraints } from "./constraints.js";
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

const rivalRanks = [0, 0.15, 0.3, 0.5, 0.7];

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

/** A training point that no anchor covers yet, and the largest upper bound of its dual constants. */
interface Open {
  readonly point: Point;
  readonly theta: Coefficients;
  high: number;
  isTried: boolean;
}

/** The worst open point. That can lie on a resonance and cover next to nothing, so a far better rival takes its place. */
function nextOf(setting: Setting, open: readonly Open[], threshold: number): Open | undefined {
  const untried = open.filter(({ isTried }) => !isTried).sort((a, b) => a.high - b.high || 0);
  const candidates = [...new Set(rivalRanks.map((rank) => untried[Math.floor(rank * untried.length)]))];
  if (candidates.length < 2) return candidates[0];
  const cases = open.map(({ theta }) => theta);
  const reaches = candidates.map(
    ({ theta }, k) => (k === 0 ? 2 : 1) * reachOf(setting, theta.values, cases, threshold),
  );
  return candidates[indexOfLargest(reaches)];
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
  let open: Open[] = training.map((point) => ({
    point,
    theta: coefficientsOf(setting, point),
    high: -Infinity,
    isTried: false,
  }));
  let point: Point | undefined = centreOf(setting.model.parameters);
  for (let refusals = 0; point !== undefined && refusals < most; ) {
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
    if (placed.length === most) break;
    const next = nextOf(setting, open, threshold);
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
