import { compile, type InterpolationStudy, type Model, studyInterpolation, truthModel } from "romlet/compiler";
import { load } from "romlet/runtime";
import { atLeast, atMost, type Figure, type Size, withinFactor } from "../figures.js";
import { largest, last, mean, variantOf } from "../variant.js";

export const name = "welding-klindworth";
export const paper =
  'Klindworth, Grepl and Vossen, "Certified Reduced Basis Methods for Parametrized Parabolic Partial Differential Equations with Non-Affine Source Terms"';

type Point = readonly number[];
type Rows = readonly Point[];

/** Table 1: points, error, rigorous bound. */
const interpolations = [
  [10, 1.17e-3, 2.31e-3],
  [20, 7.3e-5, 3.08e-4],
  [30, 2.2e-5, 1.16e-4],
  [40, 2.36e-6, 3.12e-5],
  [50, 1.83e-6, 3.01e-5],
];
/** Tables 2 and 5: basis, points, the state's error and bound, and the bound on the simple output. */
const states = [
  [5, 10, 9.88e-2, 5.28e-1, 1.14e1],
  [10, 20, 3.76e-2, 1.35e-1, 2.87],
  [25, 30, 7.59e-3, 3.21e-2, 6.84e-1],
  [40, 36, 1.02e-3, 6.89e-3, 1.45e-1],
];
/** Table 3: basis, error, effectivity. */
const duals = [
  [5, 6.01e-2, 3.83],
  [10, 2.76e-3, 2.07],
  [15, 2.26e-5, 2.0],
];
/** Table 4: basis, dual basis, points, error, bound. */
const outputs = [
  [20, 10, 20, 1.04e-4, 9.5e-3],
  [30, 15, 30, 3.74e-5, 6.21e-4],
];
const [steps, power] = [100, 12.3];

/** The mesh's cells beside those of the model file, and the numbers of random points. */
const sizes = {
  small: { refinement: 0.5, training: 200, runs: 4, tests: 2, rows: 2 },
  default: { refinement: 1, training: 1000, runs: 24, tests: 6, rows: Infinity },
  full: { refinement: 1.58, training: 1000, runs: 1000, tests: 60, rows: Infinity },
};

/** The same stretches of the grid, each with the same ratio of its first cell to its last. */
export function weld(refinement = 1, scheme = "backward-euler"): Model {
  const refined = (stretch: string): string => {
    const [cells, growth = 1] = (stretch.match(/[\d.]+/g) ?? []).map(Number);
    const count = Math.max(1, Math.round(cells * refinement));
    return `cells: ${count}, growth: ${growth ** (cells / count)}`;
  };
  return variantOf(
    new URL("model.yaml", import.meta.url),
    [/cells: \d+(, growth: [\d.]+)?/g, refined],
    [/horizon:/, (key) => `scheme: ${scheme}, ${key}`],
  );
}

/** A seeded stream of points in the box, by Lehmer's generator. */
function randomPoints(count: number, seed: number): Point[] {
  let state = seed;
  const next = (): number => {
    state = (state * 48271) % 2147483647;
    return 1.08 + (0.24 * state) / 2147483647;
  };
  return Array.from({ length: count }, () => [next(), next(), next()]);
}

const corners = Array.from({ length: 8 }, (_, corner) => [0, 1, 2].map((i) => ((corner >> i) % 2 === 0 ? 1.08 : 1.32)));
const constant = (point: Point): Rows => Array.from({ length: steps }, () => [...point, power]);
/** The paper's training input, which serves any other. */
const impulse = (point: Point): Rows => Array.from({ length: steps }, (_, k) => [...point, k === 0 ? power : 0]);
const alternating = (point: Point): Rows =>
  Array.from({ length: steps }, (_, k) => [...point, power * Math.cos(k / 3)]);

/** The error and the bound of the compiled model's output, and the truth model's output, by run and step. */
async function corrected(
  model: Model,
  [basis, dual, interpolation]: Point,
  runs: readonly Rows[],
  exact: readonly Point[],
) {
  const method = { basis, dual, interpolation, place: model.place };
  const device = load((await compile({ ...model, method })).bytes);
  return runs.map((rows, r) => {
    device.reset();
    return rows.map((row, k) => {
      device.inputs.set(row);
      device.step();
      return { error: Math.abs(device.values[0] - exact[r][k]), bound: device.bounds[0], output: exact[r][k] };
    });
  });
}

function truthOutputs(model: Model, runs: readonly Rows[]): Point[] {
  const truth = truthModel(model, { refine: false });
  return runs.map((rows) => {
    truth.reset();
    return rows.map((row) => truth.step(row)[0]);
  });
}

const violations = (all: readonly { error: number; bound: number }[]): number =>
  all.filter(({ error, bound }) => !(error <= bound && bound < Infinity)).length;

function interpolationFigures(study: InterpolationStudy, table: Rows): Figure[] {
  const counts = table.map(([points]) => points);
  const inside = study.interpolation(counts, randomPoints(100, 2027));
  const withCorners = study.interpolation(counts, [...corners, ...randomPoints(100, 2027)], true);
  return table.flatMap(([points, error, bound], n) => [
    withinFactor(`interpolation error, M = ${points}`, error, inside[n].error, 3),
    atMost(`rigorous interpolation bound, M = ${points}`, bound, withCorners[n].proof?.bound ?? Infinity, 3 * bound),
    atMost(
      `error over that bound at any site, corners included, M = ${points}`,
      null,
      withCorners[n].proof?.tightness ?? Infinity,
      1,
    ),
  ]);
}

/** Crank-Nicolson under an input that changes sign. */
async function midpointFigures(refinement: number, training: readonly Point[]): Promise<Figure[]> {
  const model = weld(refinement, "crank-nicolson");
  const study = studyInterpolation(model, training);
  const runs = [alternating(corners[0]), constant(corners[7])];
  const [found] = await study.states({
    training: [constant(training[0])],
    tests: runs,
    sizes: [{ basis: 5, interpolation: 10 }],
  });
  const output = await corrected(model, [5, 8, 10], runs, truthOutputs(model, runs));
  return [
    atMost("violated state bounds, Crank-Nicolson", null, violations(found.flat()), 0),
    atMost("violated dual bounds, Crank-Nicolson", null, violations((await study.duals([5, 10])).flat()), 0),
    atMost("violated output bounds, Crank-Nicolson", null, violations(output.flat()), 0),
  ];
}

export async function reproduce(size: Size, report: (message: string) => void): Promise<Figure[]> {
  const { refinement, rows, ...counts } = sizes[size];
  const model = weld(refinement);
  const training = randomPoints(counts.training, 1027);
  const study = studyInterpolation(model, training);
  report(`interpolating the source, for ${model.system.size} unknowns`);
  const figures = interpolationFigures(study, interpolations.slice(0, rows));

  report("training the basis, and holding the states against the truth model");
  // The paper takes the worst of 60 random points. That lies among those furthest from the centre.
  const remoteness = (point: Point): number => Math.hypot(...point.map((width) => width - 1.2));
  const furthest = randomPoints(60, 3027).sort((a, b) => remoteness(b) - remoteness(a));
  const tests = [...furthest.slice(0, counts.tests).map(constant), constant(corners[7]), alternating(corners[0])];
  const table = states.slice(0, rows);
  const found = await study.states({
    training: training.slice(0, counts.runs).map(impulse),
    tests,
    sizes: table.map(([basis, interpolation]) => ({ basis, interpolation })),
  });
  const finals = found.map((runs) => runs.slice(0, counts.tests).map(last));
  const simpleBounds = finals.map((ends) =>
    largest(ends.map(({ bound, outputNorm, output }) => (outputNorm * bound) / output)),
  );
  for (const [n, [basis, points, error, bound, simple]] of table.entries()) {
    const at = `(${basis}, ${points})`;
    figures.push(
      withinFactor(`state error at ${at}`, error, largest(finals[n].map((end) => end.error / end.norm)), 3),
      atMost(`state bound at ${at}`, bound, largest(finals[n].map((end) => end.bound / end.norm)), 15 * bound),
      atMost(`simple output bound at ${at}`, simple, simpleBounds[n], 60 * simple),
    );
  }
  figures.push(atMost("violated state bounds", null, violations(found.flat(2)), 0));

  report("reducing the dual");
  const marched = await study.duals(duals.slice(0, rows).map(([basis]) => basis));
  for (const [n, { error, bound }] of marched.map(last).entries()) {
    const [basis, published, effectivity] = duals[n];
    const ratio = atMost(`dual effectivity at ${basis}`, effectivity, bound / error, 5);
    figures.push(withinFactor(`dual error at ${basis}`, published, error, 5), {
      ...ratio,
      passed: ratio.passed && bound >= error,
    });
  }
  figures.push(atMost("violated dual bounds", null, violations(marched.flat()), 0));

  const exact = found[0].map((run) => run.map(({ output }) => output));
  for (const [n, row] of outputs.slice(0, rows - 1).entries()) {
    const at = `(${row.slice(0, 3).join(", ")})`;
    report(`compiling the corrected output at ${at}`);
    const runs = await corrected(model, row, tests, exact);
    const ends = runs.slice(0, counts.tests).map(last);
    const [error, bound] = (["error", "bound"] as const).map((key) =>
      largest(ends.map((end) => end[key] / end.output)),
    );
    figures.push(
      atMost(`corrected output error at ${at}`, row[3], error, 5e-4),
      atMost(`corrected output bound at ${at}`, row[4], bound, Math.min(15 * row[4], n === 1 ? 1e-2 : Infinity)),
      atLeast(`mean effectivity of that bound at ${at}`, null, mean(ends.map((end) => end.bound / end.error)), 1),
      atMost(`violated output bounds at ${at}`, null, violations(runs.flat()), 0),
    );
    if (n === 1)
      figures.push(atLeast("simple bound at (25, 30) over that bound", 6.84e-1 / 6.21e-4, simpleBounds[2] / bound, 30));
  }
  report("checking Crank-Nicolson");
  return [...figures, ...(await midpointFigures(refinement / 2, training.slice(0, 200)))];
}
