import { largest, magnitudes, type Vector, vectorOf } from "../../dense/vector.js";
import type { Interval } from "../../expression/enclosure.js";
import { boundError, type ErrorBound } from "../../interpolation/error-bound.js";
import { GreedyInterpolation } from "../../interpolation/greedy.js";
import { cardinalFunctions, errorOf, type Interpolation } from "../../interpolation/interpolation.js";
import type { Model } from "../../model/model.js";
import { dependsOnTime, horizonSteps, type SiteTerm } from "../../model/site-term.js";
import { powerOfTwoAbove } from "../../rounding/offline.js";
import { SiteForce } from "../../truth/site-force.js";
import { clamp, corners, draw, pointOf } from "../../verify/history.js";
import type { Random } from "../../verify/random.js";

/** The parameters, and a time. */
export interface Sample {
  readonly parameters: readonly number[];
  readonly time: number;
}

/** A term g with its interpolant g_M = Σ g(x_m) V_m, and bounds at each site on |g − g_M| and on g. */
export interface InterpolatedTerm extends Interpolation, ErrorBound {
  readonly term: SiteTerm;
  /** A power of two about the largest |g|. */
  readonly unit: number;
  /** The largest error that the samples showed. */
  readonly seen: number;
  /** If not, the bounds are what the samples showed, with a margin. */
  readonly isProven: boolean;
}

/** The training samples of a term fill about this many numbers, within limits on their count. */
const trainingNumbers = 2 ** 23;
const [fewestSamples, mostSamples] = [400, 3000];
const sampledMargin = 2;

export function isTimed(model: Model): boolean {
  return (model.nonaffine ?? []).some((term) => dependsOnTime(model, term));
}

/** The times at which the truth model evaluates its terms. */
export function timesOf(model: Model): Interval {
  if (model.time === undefined || !isTimed(model)) return { low: 0, high: 0 };
  const { step, scheme } = model.time;
  const needsStart = scheme === "crank-nicolson" || model.initial.kind === "steady";
  return { low: needsStart ? 0 : step * (1 - 2 ** -50), high: horizonSteps(model) * step * (1 + 2 ** -50) };
}

/** The values of a term at all its sites. It throws where they are undefined, as the truth model does. */
export function samplerOf(model: Model, term: SiteTerm): (at: Sample) => Vector {
  const force = new SiteForce(model, term);
  const inputs = model.inputs.map(({ range }) => range[0]);
  return ({ parameters, time }) => {
    const row = [...parameters, ...inputs];
    const g = force.values.at(row, time);
    force.check(g, row, time);
    return g.slice();
  };
}

/** The corners, random points whose times are spread evenly, and points near the corners, where a term is often steepest. */
function samplesOf(model: Model, term: SiteTerm, random: Random, share = 1): Sample[] {
  const { low, high } = timesOf(model);
  const count = Math.ceil(share * clamp(trainingNumbers / term.sites, fewestSamples, mostSamples));
  const ends = [...new Set([low * (1 + 2 ** -49), high * (1 - 2 ** -49)])];
  return [
    ...corners(model.parameters, 32, random).flatMap((parameters) => ends.map((time) => ({ parameters, time }))),
    ...Array.from({ length: count }, (_, i) => ({
      parameters: model.parameters.map((parameter) => draw(parameter, random)),
      time: low + ((high - low) * (i + random())) / count,
    })),
    ...Array.from({ length: Math.ceil(count / 3) }, () => {
      const reach = 1000 ** -random() / 2;
      const near = (): number => (random() < 0.5 ? reach * random() : 1 - reach * random());
      return {
        parameters: model.parameters.map((parameter) => pointOf(parameter, near())),
        time: low + (high - low) * near(),
      };
    }),
  ];
}

/** Greedy interpolation of a term in the sup norm, on samples of the parameters and the time. */
export function greedyOf(model: Model, term: SiteTerm, random: Random): GreedyInterpolation {
  const [sample, samples] = [samplerOf(model, term), samplesOf(model, term, random)];
  return new GreedyInterpolation({ count: samples.length, at: (index) => [sample(samples[index])] });
}

/** What unseen samples show at each site, and no more. */
function observed(model: Model, term: SiteTerm, interpolation: Interpolation, random: Random): ErrorBound {
  const sample = samplerOf(model, term);
  const [errors, low, high] = [0, Infinity, -Infinity].map((start) => new Float64Array(term.sites).fill(start));
  for (const at of samplesOf(model, term, random, 0.3)) {
    const g = sample(at);
    const error = errorOf(interpolation, g);
    for (let i = 0; i < g.length; i++) {
      errors[i] = Math.max(errors[i], Math.abs(error[i]));
      low[i] = Math.min(low[i], g[i]);
      high[i] = Math.max(high[i], g[i]);
    }
  }
  return { errors, low, high, cardinal: cardinalFunctions(interpolation) };
}

function withMargin({ errors, low, high, cardinal }: ErrorBound): ErrorBound {
  const reach = (i: number): number => (high[i] - low[i]) / 4;
  return {
    cardinal,
    errors: errors.map((error) => sampledMargin * error),
    low: vectorOf(low.length, (i) => low[i] - (low[i] > 0 ? Math.min(reach(i), low[i] / 2) : reach(i))),
    high: vectorOf(low.length, (i) => high[i] + reach(i)),
  };
}

/**
 * Proves the bounds over a box of the parameters. It falls back on samples if the proof is not finite, or if its
 * error is more than `mostSlack` times theirs. With a `mostSlack` of 0 it tries no proof.
 */
export function boundTerm(
  model: Model,
  term: SiteTerm,
  interpolation: Interpolation,
  options: { readonly box: readonly Interval[]; readonly random: Random; readonly mostSlack?: number },
): InterpolatedTerm {
  const { box, random, mostSlack = Infinity } = options;
  const sampled = observed(model, term, interpolation, random);
  const size = Math.max(largest(magnitudes(sampled.low)), largest(magnitudes(sampled.high)));
  const seen = largest(sampled.errors);
  const whole = [...box, ...model.inputs.map(() => ({ low: 0, high: 0 })), timesOf(model)];
  const harmless = 1e-10 * size;
  const proof =
    mostSlack > 0 ? boundError({ ...term, box: whole }, interpolation, sampled.errors, harmless) : undefined;
  const isProven =
    proof !== undefined &&
    [proof.errors, proof.low, proof.high].every((ends) => ends.every(Number.isFinite)) &&
    !(largest(proof.errors) > mostSlack * (seen + harmless));
  const bound = isProven ? proof : withMargin(sampled);
  // There is no truth model where a coefficient is negative.
  const low = term.stiffness.length > 0 ? bound.low.map((end) => Math.max(0, end)) : bound.low;
  const { points, basis } = interpolation;
  return { ...bound, low, points, basis, term, seen, isProven, unit: powerOfTwoAbove(size) };
}
