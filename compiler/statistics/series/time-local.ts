import { symmetricEigenpairs } from "../../dense/symmetric-eigen.js";
import {
  addScaled,
  type Columns,
  coordinates,
  dot,
  indexOfLargest,
  joined,
  norm,
  product,
  sum,
  type Vector,
  vectorOf,
} from "../../dense/vector.js";
import { emitValues } from "../../expression/emit.js";
import { expressionOf } from "../../expression/graph.js";
import type { Series } from "./fit.js";
import { emitCount } from "./inference.js";
import { longestOf, type Run, type Split } from "./runs.js";

/** The paper's twenty levels of noise, and the widths of the kernel in standard deviations of a feature. */
const noises = Array.from({ length: 20 }, (_, k) => 10 ** (-8 + (8 * k) / 19));
const widths = Array.from({ length: 10 }, (_, k) => 0.5 * 1.5 ** k);
const mostRuns = 128;
/** Weights that add up to more than this cancel too much for float32. The errors have a root mean square of 1. */
const mostWeight = 1e4;

const squaredDistances = (points: Columns, to: Vector): Vector =>
  vectorOf(points.length, (i) => norm(addScaled(to.slice(), points[i], -1)) ** 2);

/** The error at one step is mean + Σ weights · exp(decay · squared distances). */
interface Instant {
  readonly decay: number;
  readonly mean: number;
  readonly weights: Vector;
}

/**
 * A Gaussian process for each step, over the first features of each run. The marginal likelihood chooses each step's
 * width of the kernel, and the validation runs the noise.
 */
export function fitTimeLocal({ training, validation }: Split): Series {
  const horizon = longestOf(training);
  const runs = training.filter(({ errors }) => errors.length === horizon).slice(0, mostRuns);
  const points = runs.map(({ features }) => features[0]);
  const means = vectorOf(horizon, (t) => sum(runs.map(({ errors }) => errors[t])) / runs.length);
  const centred = Array.from(means, (mean, t) => vectorOf(runs.length, (r) => runs[r].errors[t] - mean));
  const kernels = widths.map((width) => {
    const decay = -1 / width ** 2;
    const gram = points.map((point) => squaredDistances(points, point).map((d) => Math.exp(decay * d)));
    const { values, vectors } = symmetricEigenpairs(gram);
    return { decay, values, vectors, responses: centred.map((errors) => coordinates(vectors, errors)) };
  });
  const instantsWith = (noise: number): Instant[] => {
    const spectra = kernels.map(({ values }) => values.map((value) => Math.max(0, value) + noise));
    const volumes = spectra.map((spectrum) => sum(spectrum.map(Math.log)));
    return centred.map((_, t) => {
      const solved = kernels.map(({ responses }, k) => responses[t].map((response, i) => response / spectra[k][i]));
      const fits = kernels.map(
        ({ responses }, k) => -runs.length * Math.log(dot(responses[t], solved[k]) + 1e-300) - volumes[k],
      );
      const k = indexOfLargest(fits);
      return { decay: kernels[k].decay, mean: means[t], weights: product(kernels[k].vectors, solved[k], runs.length) };
    });
  };
  const apart = validation.map(({ features }) =>
    features.slice(0, horizon).map((row) => squaredDistances(points, row)),
  );
  const lossOf = (instants: readonly Instant[], { errors }: Run, r: number): number =>
    sum(
      apart[r].map((distances, t) => {
        const { decay, mean, weights } = instants[t];
        return (
          (mean +
            dot(
              weights,
              distances.map((d) => Math.exp(decay * d)),
            ) -
            errors[t]) **
          2
        );
      }),
    );
  const scores = noises.map((noise) => {
    const instants = instantsWith(noise);
    const isTame = noise === noises.at(-1) || instants.every(({ weights }) => sum(weights.map(Math.abs)) < mostWeight);
    return isTame ? -sum(validation.map((run, r) => lossOf(instants, run, r))) : -Infinity;
  });
  const records = instantsWith(noises[indexOfLargest(scores)]).map(({ decay, mean, weights }) =>
    Float64Array.of(decay, mean, ...weights),
  );
  return {
    description: `a Gaussian process for each of ${horizon} steps, through ${runs.length} runs`,
    horizon,
    stage: (p, row) => {
      const record = p.constant(joined(records)).lookUp(emitCount(p).minus(1), runs.length + 2);
      const total = p.variable();
      total.set(record.at(1));
      p.repeat(runs.length, (r) => {
        const offset = p.constant(joined(points)).lookUp(r, row.length).minus(row);
        const [likeness] = emitValues(p, [expressionOf("exp", 1)], [offset.dot(offset).times(record.at(0))]);
        p.addScaled(total, likeness, record.slice(2).lookUp(r));
      });
      return total;
    },
  };
}
