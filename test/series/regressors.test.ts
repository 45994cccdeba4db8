import { Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { float32 } from "../../compiler/program/precision.js";
import { fitSeries, missesOf } from "../../compiler/statistics/series/fit.js";
import { column, networkStage, replay } from "../../compiler/statistics/series/inference.js";
import { networks } from "../../compiler/statistics/series/networks.js";
import { emitNoise, fitNoise } from "../../compiler/statistics/series/noise.js";
import { fitResidualMap } from "../../compiler/statistics/series/residual-features.js";
import { splitOf } from "../../compiler/statistics/series/runs.js";
import { networkNames } from "../../compiler/statistics/series/settings.js";
import { Tape } from "../../compiler/statistics/series/tape.js";
import { seededRandom } from "../../compiler/verify/random.js";

const random = seededRandom(11);
const draw = (length) => Float64Array.from({ length }, () => 2 * random() - 1);
const rowsOf = (steps, width) => Array.from({ length: steps }, () => draw(width));
const squares = (lists) => lists.flatMap((list) => [...list]).reduce((total, x) => total + x * x, 0);

describe.each(networkNames)("the network %s", (name) => {
  const network = networks[name]({ width: 5, depth: 2 });
  const runs = [9, 14, 6].map((steps) => ({ features: rowsOf(steps, 3), errors: draw(steps), warmUp: 0 }));

  test("has the trainer's errors in its program, across windows and in float32", () => {
    const tape = new Tape(network, 3, 3, 5);
    const weights = draw(tape.count);
    tape.use(weights);
    const stage = networkStage(network, weights);
    const taught = (precision) =>
      runs.map((run) => ({ ...run, errors: column(replay(stage, 3, 1, precision)(run.features)) }));
    const lossOn = (some) => [0, 5, 10].reduce((total, start) => total + tape.score(some, start).squares, 0);
    const size = squares(taught(undefined).map(({ errors }) => errors));
    expect(size).toBeGreaterThan(1e-3);
    expect(lossOn(taught(undefined))).toBeLessThan(1e-26 * size);
    expect(lossOn(taught(float32))).toBeLessThan(1e-10 * size);
  });

  test.each(name.startsWith("a") && name !== "ann" ? [false, true] : [false])(
    "has the slope of its loss by every weight (taught: %s)",
    (isTaught) => {
      const tape = new Tape(network, 3, 3, 14, isTaught);
      const weights = draw(tape.count).map((weight) => weight / 2);
      const lossAt = (k, step) => {
        tape.use(weights.map((weight, i) => weight + (i === k ? step : 0)));
        return tape.score(runs, 0).squares;
      };
      lossAt(0, 0);
      const gradient = tape.backward(new Float64Array(tape.count));
      const misses = gradient.map((slope, k) => slope - (lossAt(k, 1e-6) - lossAt(k, -1e-6)) / 2e-6);
      expect(Math.sqrt(squares([misses]) / squares([gradient]))).toBeLessThan(1e-7);
    },
  );
});

test("an LSTM of one unit follows the textbook's equations", () => {
  const weights = draw(14).map((weight) => 3 * weight);
  const rows = rowsOf(20, 1);
  let [h, c] = [0, 0];
  const expected = rows.map(([x]) => {
    const [o, f, i, g] = [0, 3, 6, 9].map((k) => weights[k] * x + weights[k + 1] * h + weights[k + 2]);
    c = c / (1 + Math.exp(-f)) + Math.tanh(g) / (1 + Math.exp(-i));
    h = Math.tanh(c) / (1 + Math.exp(-o));
    return expect.closeTo(weights[12] * h + weights[13], 2.7);
  });
  const stage = networkStage(networks.lstm({ width: 1, depth: 1 }), weights);
  expect([...column(replay(stage, 1, 1)(rows))]).toEqual(expected);
});

describe("training", () => {
  const runsOf = (count, next) =>
    Array.from({ length: count }, () => {
      const features = rowsOf(20, 2);
      let error = 0;
      const errors = Float64Array.from(features, (row) => {
        error = next(row, error);
        return error;
      });
      return { features, errors, warmUp: 0 };
    });
  const fading = ([x, y], before) => 0.8 * before + x - 0.5 * y;
  const summing = ([x], before) => before + 0.3 * Math.abs(x);
  const curved = ([x, y]) => 3 * x * y;

  test.each([
    ["knn", {}, curved, 0.03],
    ["ann", { updates: 400 }, curved, 0.02],
    ["arx", { updates: 600 }, fading, 1e-4],
    ["arx", { updates: 600, recursive: false }, fading, 1e-4],
    ["ann-i", { updates: 300, width: 8 }, summing, 0.002],
    ["ann-i", { updates: 300, width: 8, recursive: false }, summing, 0.002],
    ["larx", { updates: 300, width: 4 }, fading, 0.002],
    ["rnn", { updates: 600, width: 8 }, fading, 0.02],
    ["lstm", { updates: 300, width: [1, 8] }, fading, 0.02],
  ])("%s with %j learns a law of its own kind", (name, options, next, share) => {
    const { stage } = fitSeries(name, splitOf(runsOf(30, next)), options, seededRandom(1));
    const unseen = runsOf(10, next);
    expect(squares(missesOf(stage, unseen))).toBeLessThan(share * squares(unseen.map(({ errors }) => errors)));
  });

  test("the time-local process learns another function at each step", () => {
    const runs = rowsOf(50, 2).map((row) => ({
      features: Array(6).fill(row),
      errors: Float64Array.from({ length: 6 }, (_, t) => Math.sin(t + row[0]) * (1 + row[1])),
      warmUp: 0,
    }));
    const { stage, horizon } = fitSeries("time-local-gp", splitOf(runs.slice(10)), {}, random);
    expect(horizon).toBe(6);
    expect(squares(missesOf(stage, runs.slice(0, 10)))).toBeLessThan(0.02);
  });
});

test("the noise models recover the laws that made their data", () => {
  const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const runsOf = (next) =>
    Array.from({ length: 100 }, () => {
      const run = new Float64Array(100);
      for (const t of run.keys()) run[t] = next(run[t - 1] ?? 0);
      return run;
    });
  expect(fitNoise("gaussian", runsOf(normal)).scale).toBeCloseTo(1, 1.3);
  const laplacian = runsOf(() => 2 * Math.log((1 - random()) / (1 - random())));
  expect(fitNoise("laplacian", laplacian).scale).toBeCloseTo(2, 1);
  const drifting = runsOf((before) => 0.8 * before + normal());
  const noise = fitNoise("ar1", drifting);
  expect(noise).toMatchObject({ correlation: expect.closeTo(0.8, 1.3), scale: expect.closeTo(1, 1.3) });
  const scales = column(replay((p) => emitNoise(p, noise), 1, 1)(rowsOf(50, 1)));
  expect([scales[0], scales[49]]).toEqual([noise.scale, expect.closeTo(1 / 0.6, 0.7)]);
});

test("the features of a residual of rank three lose nothing of it", () => {
  const factors = new Matrix(rowsOf(3, 12).map((row) => [...row]));
  const residuals = rowsOf(60, 3).map((row) =>
    Float64Array.from(
      Matrix.rowVector([...row])
        .mmul(factors)
        .getRow(0),
    ),
  );
  const featuresOf = (kind, components) => {
    const { rows, count, stage } = fitResidualMap(kind, residuals, components);
    const [found] = replay(stage, rows.length, count)([rows.map((i) => residuals[7][i])]);
    return { rows, found: [...found] };
  };
  const length = expect.closeTo(Math.hypot(...residuals[7]), 10);
  expect(featuresOf("norm").found).toEqual([length]);
  expect(featuresOf("whole").found).toEqual([...residuals[7]]);
  const [principal, gappy, samples] = ["principal", "gappy", "samples"].map((kind) => featuresOf(kind, 5));
  expect(Math.hypot(...principal.found)).toEqual(length);
  expect(gappy.found).toEqual(principal.found.map((x) => expect.closeTo(x, 10)));
  expect(new Set(samples.rows).size).toBe(3);
  expect(samples.found).toEqual(gappy.rows.map((i) => residuals[7][i]));
});
