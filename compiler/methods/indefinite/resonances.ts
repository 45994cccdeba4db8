import { times } from "../../affine/operator.js";
import { dot, rescale, sum, type Vector, vectorOf } from "../../dense/vector.js";
import { evaluate } from "../../expression/evaluate.js";
import { diagonal } from "../../sparse/matrix.js";
import { isBreakdown } from "../../sparse/solver.js";
import type { Random } from "../../verify/random.js";
import { climb, parametersAt, type Shares } from "./climb.js";
import { type Setting, spanOf, stiffnessAt } from "./setting.js";

/** What a search of the truth model found. It guides training, and no proof rests on it. */
export interface Resonances {
  readonly peaks: readonly Shares[];
  /** Where the operator is singular, as far as the target's arithmetic can tell. */
  readonly singularity?: Shares;
}

const starts = 6;
const mostSteps = 8;
/** The terms of a mode's energy cancel to this share at a resonance that counts as undamped. */
const undamped = { float32: 1e-4, float64: 1e-8 };

/** Follows the least singular value downhill. Each step freezes its two vectors, and moves to where their form is least. */
function descend(setting: Setting, start: Shares, random: Random): { shares: Shares; isSingular: boolean } {
  const { model, system, metric, precision } = setting;
  const { constant, terms } = system.stiffness;
  const unit = (x: Vector): Vector => rescale(x, 1 / Math.sqrt(dot(x, times(metric.operator, x))));
  const weights = diagonal(metric.operator.matrix);
  let right = vectorOf(weights.length, (i) => (random() - 0.25) / Math.sqrt(weights[i]));
  let [shares, best, least] = [start, start, Infinity];
  for (let step = 0; step < mostSteps; step++) {
    const factor = system.solver.lu(stiffnessAt(setting, parametersAt(model.parameters, shares)).matrix);
    if (isBreakdown(factor)) return { shares, isSingular: true };
    let left = right;
    for (let pass = 0; pass < 3; pass++) {
      left = unit(factor.solveTransposed(times(metric.operator, right)));
      right = unit(factor.solve(times(metric.operator, left)));
    }
    const images = [constant, ...terms.map(({ operator }) => operator)].map((operator) => times(operator, right));
    const forms = spanOf(setting, left).map((test) => images.map((image) => dot(test, image)));
    const partsAt = (where: Shares): number[][] => {
      const point = parametersAt(model.parameters, where);
      const factors = [1, ...terms.map(({ atom }) => evaluate(system.atoms[atom].expression, point))];
      return forms.map((form) => form.map((entry, q) => entry * factors[q]));
    };
    const sizeAt = (where: Shares): number => Math.hypot(...partsAt(where).map(sum));
    const size = sizeAt(shares);
    const energy = Math.hypot(...partsAt(shares).flat());
    if (!(size > undamped[precision.name] * energy + 1e-13)) return { shares, isSingular: true };
    if (size < least) best = shares;
    if (size > 0.7 * least) break;
    least = size;
    shares = climb((where) => -sizeAt(where), shares, 1e-13, 2000);
    if (sizeAt(shares) > 0.9 * size) break;
  }
  return { shares: best, isSingular: false };
}

export function resonancesOf(setting: Setting, random: Random): Resonances {
  const peaks: Shares[] = [];
  for (let k = 0; k < (setting.stiffness.deviations.length > 0 ? starts : 0); k++) {
    const start = setting.model.parameters.map((_, i) => (((k * (2 * i + 1)) % starts) + random()) / starts);
    const { shares, isSingular } = descend(setting, start, random);
    if (isSingular) return { peaks, singularity: shares };
    peaks.push(shares);
  }
  return { peaks };
}
