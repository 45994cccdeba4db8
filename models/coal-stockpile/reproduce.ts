import { fileURLToPath } from "node:url";
import { inspect, type Model, readModel, truthModel } from "romlet/compiler";
import { load } from "romlet/runtime";
import { atLeast, atMost, type Figure, type Size, withinShare } from "../figures.js";
import { type Resize, withResizing } from "../resized.js";

export const name = "reaction-diffusion-grepl";
export const paper = 'Grepl, "Model Order Reduction of Parametrized Nonlinear Reaction-Diffusion Systems"';

/** T and c at x = 0.2, at every step. The paper's outputs s₁ and s₂ are 1 more. */
type Outputs = readonly [Float64Array, Float64Array];
type Solver = (mu: number) => Outputs;

const step = 0.001;
const measures = ["largest error of s1", "largest error of s2", "L2 error of s1", "L2 error of s2"];
/** Table 2, in the order of those measures. */
const published = { reduced: [1.39e-3, 1.16e-3, 2.0e-4, 5.38e-5], plain: [6.74e-1, 4.15e-1, 4.08e-1, 1.49e-1] };
/** The time and height of the ignition peak, from an independent solver. The paper shows them only in plots. */
const ignitions = [
  [12, 0.306, 3.319],
  [12.2, 0.396, 3.418],
  [12.3, 0.452, 3.472],
  [12.5, 0.596, 3.586],
  [12.58, 0.67, 3.637],
];

const evenly = (count: number, high: number): number[] =>
  Array.from({ length: count }, (_, k) => Number((12 + ((high - 12) * k) / (count - 1)).toFixed(12)));
const largest = (values: Float64Array): number => values.reduce((a, b) => Math.max(a, b));
const length = (values: Float64Array): number => Math.sqrt(values.reduce((sum, value) => sum + value * value, 0));
const ours = (figure: Figure): Figure => ({ ...figure, published: null });

function record(steps: number, next: () => ArrayLike<number>): Outputs {
  const outputs = [new Float64Array(steps), new Float64Array(steps)] as const;
  for (let k = 0; k < steps; k++) {
    const values = next();
    for (const [o, output] of outputs.entries()) output[k] = values[o];
  }
  return outputs;
}

function truthSolver(model: Model, steps: number, report: (message: string) => void): Solver {
  const truth = truthModel(model);
  const known = new Map<number, Outputs>();
  return (mu) => {
    if (!known.has(mu)) report(`solving the truth model at mu = ${mu}`);
    truth.reset();
    const outputs = known.get(mu) ?? record(steps, () => truth.step([mu]));
    known.set(mu, outputs);
    return outputs;
  };
}

function reducedSolver(bytes: Uint8Array, steps: number): Solver {
  const reduced = load(bytes);
  return (mu) => {
    reduced.reset();
    reduced.inputs[0] = mu;
    return record(steps, () => (reduced.step() === 0 ? reduced.values : []));
  };
}

/** Linear interpolation in μ between the outputs of the training runs. */
function plainSolver(truth: Solver, training: readonly number[]): Solver {
  return (mu) => {
    const right = training.findIndex((point, k) => k > 0 && point >= mu);
    const share = (mu - training[right - 1]) / (training[right] - training[right - 1]);
    const [low, high] = [truth(training[right - 1]), truth(training[right])];
    const between = (o: number): Float64Array => low[o].map((value, k) => value + share * (high[o][k] - value));
    return [between(0), between(1)];
  };
}

/**
 * The four measures, each at its worst test point. They are relative to the sizes of T and c. The paper says those of s₁
 * and s₂, but only this gives its figures for plain interpolation.
 */
function errorsOf(solver: Solver, truth: Solver, tests: readonly number[]): number[] {
  const byPoint = tests.map((mu) => {
    const exact = truth(mu);
    const errors = solver(mu).map((output, o) => output.map((value, k) => Math.abs(value - exact[o][k])));
    return [largest, length].flatMap((norm) => errors.map((error, o) => norm(error) / norm(exact[o].map(Math.abs))));
  });
  return measures.map((_, m) => Math.max(...byPoint.map((errors) => errors[m])));
}

function ignitionFigures(truth: Solver, [mu, time, height]: readonly number[]): Figure[] {
  const [s] = truth(mu);
  return [
    withinShare(`ignition time at mu = ${mu}, expected ${time}`, time, step * (s.indexOf(largest(s)) + 1), 0.01),
    withinShare(`peak of s1 at mu = ${mu}, expected ${height}`, height, 1 + largest(s), 0.01),
  ].map(ours);
}

/** How the pile burns after t = 4: steadily, then on a limit cycle, then on one of twice the period. */
function cycleFigures(truth: Solver): Figure[] {
  const swing = (mu: number, from: number): number => {
    const second = truth(mu)[0].subarray(from / step, (from + 1) / step);
    return largest(second) + largest(second.map((value) => -value));
  };
  const lastPeaks = (mu: number): { heights: number[]; times: number[] } => {
    const [s] = truth(mu);
    const at = [...s.keys()].filter((k) => s[k] > s[k - 1] && s[k] >= s[k + 1]).slice(-3);
    return { heights: at.map((k) => 1 + s[k]), times: at.map((k) => step * k) };
  };
  const [single, mixed] = [lastPeaks(12.5), lastPeaks(12.58)];
  const [low, high] = [Math.min(...mixed.heights), Math.max(...mixed.heights)];
  return [
    atMost("late swing of s1 at mu = 12, which is steady", null, swing(12, 5), 1e-4),
    atMost("growth of the swing in a unit of time at mu = 12.2", null, swing(12.2, 5) / swing(12.2, 4), 0.95),
    atLeast("growth of the swing in a unit of time at mu = 12.3", null, swing(12.3, 5) / swing(12.3, 4), 1.05),
    withinShare("period at mu = 12.5, expected 0.317", 0.317, single.times[2] - single.times[1], 0.01),
    atMost("difference of its last two peaks", null, Math.abs(single.heights[2] - single.heights[1]), 0.005),
    withinShare("period at mu = 12.58, expected 0.747", 0.747, mixed.times[2] - mixed.times[0], 0.01),
    withinShare("its higher peak, expected 2.352", 2.352, high, 0.01),
    withinShare("its lower peak, expected 1.958", 1.958, low, 0.01),
  ].map(ours);
}

function shortened(model: Model, horizon: number): Model {
  return { ...model, time: model.time && { ...model.time, horizon } };
}

async function workRatio(model: Model, resize: Resize): Promise<Figure> {
  const work: number[] = [];
  for (const of of [model, model.geometry?.refined()?.model]) {
    const compiled = of && (await resize(shortened(of, 0.03), { basis: 4, interpolation: 6, runs: 2 }));
    work.push(compiled ? inspect(compiled.bytes).cost.multiplyAdds : Number.NaN);
  }
  return ours(withinShare("work of a step on a refined mesh, over that on the first", 1, work[1] / work[0], 0));
}

/** The small size follows the ignition alone, over a quarter of the range. The default size is the paper's. */
export async function reproduce(size: Size, report: (message: string) => void): Promise<Figure[]> {
  const isSmall = size === "small";
  const [horizon, high, runs, count] = isSmall ? [0.45, 12.15, 2, 3] : [6, 12.6, 15, 25];
  const whole = readModel(fileURLToPath(new URL("model.yaml", import.meta.url)));
  const model: Model = { ...shortened(whole, horizon), parameters: [{ ...whole.parameters[0], range: [12, high] }] };
  const steps = Math.round(horizon / step);
  const truth = truthSolver(model, steps, report);
  const tests = evenly(count, high);
  const plain = errorsOf(plainSolver(truth, evenly(runs, high)), truth, tests);
  const figures = [
    ...ignitions.filter(([mu]) => mu <= high).flatMap((ignition) => ignitionFigures(truth, ignition)),
    ...(isSmall ? [] : cycleFigures(truth)),
  ];

  return withResizing(async (resize) => {
    const measure = async (basis: number, interpolation: number, points = tests) => {
      report(`training and testing at (${basis}, ${basis}, ${interpolation})`);
      const { bytes, diagnostics } = await resize(model, { basis, interpolation, runs });
      return { errors: errorsOf(reducedSolver(bytes, steps), truth, points), diagnostics };
    };
    const { errors, diagnostics } = await measure(16, 36);
    for (const [m, label] of measures.entries()) {
      const reference = isSmall ? null : published.reduced[m];
      figures.push(atMost(`${label} at (16, 16, 36)`, reference, errors[m], m < 2 ? 5e-3 : 1e-3));
    }
    for (const [m, label] of measures.slice(0, 2).entries()) {
      if (!isSmall) figures.push(withinShare(`${label} by plain interpolation`, published.plain[m], plain[m], 0.2));
      const gain = isSmall ? null : published.plain[m] / published.reduced[m];
      figures.push(atLeast(`${label} by plain interpolation, over ours`, gain, plain[m] / errors[m], 100));
    }
    figures.push(
      atMost("distance of the reduced Jacobian from differences", null, diagnostics.jacobianError, 1e-6),
      await workRatio(whole, resize),
    );
    if (isSmall) return figures;

    const smaller = (await measure(13, 30)).errors;
    figures.push(...[0, 1].map((m) => atMost(`${measures[m]} at (13, 13, 30)`, 1e-2, smaller[m], 3e-2)));
    const some = tests.filter((_, k) => k % 6 === 5);
    const errorAt = async (basis: number, points: number): Promise<number> =>
      (await measure(basis, points, some)).errors[0];
    const [level, later, lower] = [await errorAt(16, 24), await errorAt(20, 24), await errorAt(20, 36)];
    figures.push(
      atLeast("error of s1 at 24 points with 20 vectors, over that with 16", null, later / level, 0.5),
      atMost("error of s1 with 20 vectors at 36 points, over that at 24", null, lower / later, 0.5),
    );
    return figures;
  });
}
