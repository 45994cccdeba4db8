import { certifiedBox } from "../../../affine/box.js";
import { largest, type Vector } from "../../../dense/vector.js";
import { enclose, type Interval, rangeOver } from "../../../expression/enclosure.js";
import { binary, type Expression, variable } from "../../../expression/expression.js";
import type { Model } from "../../../model/model.js";
import { productOf } from "../../../physics/separate.js";
import type { Precision } from "../../../program/precision.js";
import type { Survey } from "../survey.js";
import { type Curve, curveOf, type Window } from "./curve.js";
import type { Conduction, Law, Radiation, Refusal } from "./laws.js";
import { type Ladder, ladderOf } from "./levels.js";
import { type Operators, operatorsOf } from "./operators.js";

/** A law as Σ factor · polynomial(ξ), within its window. */
interface Fit {
  readonly window: Window;
  readonly factors: readonly Expression[];
  /** By factor: the most that its size is expected to reach. */
  readonly reaches: readonly number[];
  readonly polynomials: readonly Vector[];
  /** Of the emission, or of the conductivity at any temperature in the domain. */
  readonly range: Interval;
  /** The weakest that the law's slope or coefficient is expected to be, and the strongest that can be proven. */
  readonly expected: Interval;
}

export type FittedRadiation = Radiation & Fit;

export interface FittedConduction extends Conduction, Fit {
  readonly curves: readonly Curve[];
  /** The temperatures that the proof allows for. */
  readonly domain: Interval;
  /** Σ factor · variable. After the readings, it has a variable for the range of each curve. */
  readonly coefficient: Expression;
}

export type FittedLaw = FittedRadiation | FittedConduction;

/** All that a proof needs before there is a basis. */
export interface Setting extends Ladder {
  readonly model: Model;
  readonly precision: Precision;
  readonly laws: readonly FittedLaw[];
  readonly operators: Operators;
  /** The parameters, then the inputs as they are read. */
  readonly box: readonly Interval[];
  /** Of the coefficient of each part of the stiffness. */
  readonly ranges: readonly Interval[];
  /** By output. */
  readonly tolerances: readonly number[];
}

/** For any θ, and any θ̃ ≥ 0: (|θ|θ³ − θ̃⁴)/(θ − θ̃) is at least this times θ̃³. The least is 0.7039, at θ = −0.56 θ̃. */
export const leastSecant = 0.7;
/** How far a window reaches beyond the temperatures that training met, as a share of their span. The first that serves. */
const overhangs = [0.3, 0.15, 0.05];
/** The ladder spans at most this ratio of slopes. */
const widestSlopes = 1000;

const sizeOf = ({ low, high }: Interval): number => Math.max(-low, high);

function windowOf({ low, high }: Interval, overhang: number): Window {
  const span = Math.max(high - low, 1e-3 * Math.max(-low, high)) || 1;
  return { middle: Math.fround(low / 2 + high / 2), halfWidth: Math.fround(span * (0.5 + overhang)) };
}

/** Holds the window, and has ends of few digits. */
function domainOf({ middle, halfWidth }: Window): Interval {
  const grain = 10 ** Math.floor(Math.log10(halfWidth / 5));
  const end = (sign: number): number =>
    Number((sign * Math.ceil((sign * middle + 1.001 * halfWidth) / grain) * grain).toPrecision(12));
  return { low: end(-1), high: end(1) };
}

function fitRadiation(law: Radiation, reach: Interval, box: readonly Interval[]): FittedRadiation {
  const window = windowOf(reach, 0);
  const { middle, halfWidth } = window;
  const quartic = Float64Array.from([1, 4, 6, 4, 1], (count, d) =>
    [0, 1, 2, 3].reduce((product, k) => product * (k < d ? halfWidth : middle), count),
  );
  const factors = [law.emission, law.absorption];
  const range = rangeOver(law.emission, box);
  const high = 2 * range.high * Math.max(0, reach.high) ** 3;
  const low = Math.max(high / widestSlopes, leastSecant * range.low * Math.max(0, 0.9 * reach.low) ** 3);
  const reaches = factors.map((factor) => sizeOf(enclose(factor, box)));
  return {
    ...law,
    window,
    factors,
    reaches,
    polynomials: [quartic, Float64Array.of(1)],
    range,
    expected: { low, high },
  };
}

function fitConduction(
  law: Conduction,
  window: Window,
  isGlobal: boolean,
  box: readonly Interval[],
  accuracy: number,
): FittedConduction | undefined {
  const domain = isGlobal ? { low: -Infinity, high: Infinity } : domainOf(window);
  const curves = law.products.flatMap(({ shape }) => curveOf(shape, domain, window, accuracy) ?? []);
  if (curves.length < law.products.length) return undefined;
  const factors = law.products.map(({ factor }) => factor);
  const coefficient = factors
    .map((factor, i) => productOf(factor, variable(box.length + i, `curve ${i}`)))
    .reduce((total, product) => binary("+", total, product));
  const shapes = curves.map(({ range }) => range);
  const range = rangeOver(coefficient, [...box, ...shapes]);
  if (!(range.low > 0 && range.high < Infinity)) return undefined;
  const corners = (["low", "high"] as const).map((end) => box.map((side) => ({ low: side[end], high: side[end] })));
  const high = largest([range.low, ...corners.map((corner) => enclose(coefficient, [...corner, ...shapes]).low)]);
  const reaches = factors.map((factor) => sizeOf(rangeOver(factor, box)));
  const polynomials = curves.map(({ polynomial }) => polynomial);
  return {
    ...law,
    window,
    factors,
    reaches,
    polynomials,
    range,
    expected: { low: range.low, high },
    curves,
    domain,
    coefficient,
  };
}

/** With `isGlobal` it allows for every temperature, and otherwise for a range around those that training met. */
export function settingOf(
  model: Model,
  laws: readonly Law[],
  survey: Survey,
  precision: Precision,
  isGlobal: boolean,
): Setting | Refusal {
  const box = [...certifiedBox(model, precision), ...model.inputs.map(({ range: [low, high] }) => ({ low, high }))];
  const peaks = survey.peaks();
  const tolerances = model.outputs.map(({ tolerance }, o) => tolerance ?? (0.01 * peaks[o] || Infinity));
  const accuracy = Math.min(1e-3, 0.01 * Math.min(...tolerances.map((tolerance, o) => tolerance / peaks[o])));
  const fitted: FittedLaw[] = [];
  for (const [j, law] of laws.entries()) {
    const reach = survey.reach(j, 0);
    let best: FittedLaw | undefined = law.kind === "radiation" ? fitRadiation(law, reach, box) : undefined;
    let leastMiss = Infinity;
    for (const overhang of overhangs) {
      const fit = law.kind === "conduction" && fitConduction(law, windowOf(reach, overhang), isGlobal, box, accuracy);
      if (!fit) continue;
      const miss = largest(fit.curves.map(({ remainder }, i) => remainder * fit.reaches[i])) / fit.range.low;
      // A narrower window is left sooner, so it must fit much better, as it does short of a kink.
      if (miss < 0.1 * leastMiss) [best, leastMiss] = [fit, miss];
      if (leastMiss <= 10 * accuracy) break;
    }
    if (best === undefined || !(best.range.low >= 0)) {
      const where = isGlobal ? "at every temperature" : "near the temperatures that it meets";
      return { refusal: `"${law.term.key}" is not proven positive, bounded and of bounded slope ${where}` };
    }
    fitted.push(best);
  }
  const operators = operatorsOf(model, laws);
  const ranges = operators.stiffness.map(({ times }) => rangeOver(times, box));
  if (!ranges.every(({ low }) => low >= 0)) return { refusal: "a coefficient of its stiffness can be negative" };
  const ladder = ladderOf(model, laws, operators, [...ranges, ...fitted.map(({ expected }) => expected)]);
  return "refusal" in ladder
    ? ladder
    : { ...ladder, model, precision, laws: fitted, operators, box, ranges, tolerances };
}
