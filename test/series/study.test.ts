import { describe, expect, test } from "vitest";
import { InputError, inspect, studySurrogate } from "../../compiler/index.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { runOnHost } from "../../hw-tests/host.js";
import { runInTypeScript } from "../../hw-tests/typescript.js";
import { testWith } from "../../hw-tests/with-tools.js";
import { reproduce } from "../../models/learned-errors/reproduce.js";
import { load, Status } from "../../runtime/index.js";

const random = seededRandom(5);
const study = studySurrogate({ parameters: { gain: { range: [1, 2] } }, inputs: { drive: { range: [-1, 1] } } });

/** An error that fades, and is driven by one direction of the residual and by noise. */
function randomRun(initialError) {
  const gain = 1 + random();
  const rows = Array.from({ length: 20 }, () => [gain, 2 * random() - 1]);
  const residuals = rows.map(() => 2 * random() - 1).map((r) => [0, r, -3 * r, 7]);
  let error = initialError ?? 0;
  const errors = residuals.map(([, r]) => {
    error = 0.7 * error + 1e-3 * (r + 0.1 * (random() - 0.5));
    return error;
  });
  return { rows, residuals, errors, initialError };
}
const runsOf = (count, start = () => undefined) => Array.from({ length: count }, () => randomRun(start()));
const runs = { training: runsOf(20), heldOut: runsOf(80) };
const quick = { regressor: "larx", width: 4, updates: 400 };

describe("an error model's file", () => {
  const model = study.learn(runs, quick);
  const bytes = model.compile({ target: "cortex-m4f", level: 0.9, noise: "ar1" });
  const readingsOf = ({ rows, residuals }) => rows.map((row, t) => [...row, residuals[t][2]]);
  const device = load(bytes);
  const step = (row) => {
    device.inputs.set(row);
    return [device.step(), Number.isFinite(device.errors[0])];
  };

  test("reads one sample, follows the host's prediction, and covers its level", () => {
    expect(model.samples).toEqual([2]);
    expect(device.metadata.inputs.map(({ name }) => name)).toEqual(["drive", "residual_3"]);
    expect(inspect(bytes).outputs).toMatchObject([{ name: "correction", guarantee: "statistical" }]);
    const covered = runsOf(100).flatMap((run) => {
      const likely = model.predict(run);
      device.reset();
      return readingsOf(run).filter((row, t) => {
        step(row);
        expect(device.values[0]).toBeCloseTo(likely[t], 8);
        expect(device.errors[0]).toBeLessThan(4e-4);
        return Math.abs(run.errors[t] - device.values[0]) <= device.errors[0];
      });
    });
    expect(covered.length / 2000).toBeCloseTo(0.91, 1.1);
    expect(device.bounds[0]).toBe(Infinity);
  });

  test.each([
    [[1.5, Number.NaN, 0], Status.gap, [Status.gap, false]],
    [[2.1, 0, 0], Status.outOfRange, [Status.outOfRange, false]],
    [[1.5, 0, 1e30], Status.outOfRange, [Status.outOfRange, false]],
  ])("withdraws its interval at %j, until a reset", (row, status, next) => {
    device.reset();
    expect(step([1.5, 0, 0])).toEqual([Status.ok, true]);
    expect([step(row), step([1.5, 0, 0])]).toEqual([[status, false], next]);
    expect(device.values[0]).not.toBeNaN();
  });

  test("expires after its longest run, and counts the time that it was off", () => {
    device.reset();
    for (let k = 0; k < 18; k++) step([1.5, 0, 0]);
    const saved = device.save();
    expect([0, 1, 2].map(() => step([1.5, 0, 0])[0])).toEqual([Status.ok, Status.ok, Status.expired]);
    const resumed = [0, 1, 2].map((elapsed) => device.restore(saved, elapsed) && step([1.5, 0, 0])[0]);
    expect(resumed).toEqual([Status.ok, Status.gap, Status.expired]);
  });

  testWith("host")("has the same bits in C", () => {
    const rows = readingsOf(runs.heldOut[0]);
    expect(runOnHost(bytes, rows, { flags: ["-std=c99"] })).toEqual(runInTypeScript(bytes, rows));
  });

  test("has the same bytes for the same seed", () => {
    const again = (seed) =>
      study.learn(runs, { ...quick, seed }).compile({ target: "cortex-m4f", level: 0.9, noise: "ar1" });
    expect(again(1)).toEqual(bytes);
    expect(again(2)).not.toEqual(bytes);
  });

  test.each([
    [{ level: 0.999 }, /needs 999 held-out runs.*there are 80/],
    [{ target: "z80" }, /z80/],
    [{ name: "a*/b" }, /cannot be a name/],
    [{ step: 0 }, /step/],
  ])("is refused with %j", (options, message) => expect(() => model.compile(options)).toThrow(message));
});

test("a recurrence starts from the initial error, and a norm stays above 0", () => {
  const started = () => runsOf(20, () => 0.01 * random());
  const some = { training: started(), heldOut: started() };
  const run = randomRun(0.008);
  const likely = study.learn(some, { regressor: "arx", updates: 2000 }).predict(run);
  expect(Math.max(...likely.map((error, t) => Math.abs(error - run.errors[t])))).toBeLessThan(2e-4);
  expect(Math.min(...likely)).toBeLessThan(0);
  expect(Math.min(...study.learn(some, { regressor: "arx", nonnegative: true }).predict(run))).toBe(0);
});

const spoilt = (change) => ({ ...runs, training: [...runs.training, { ...runs.training[0], ...change }] });

test.each([
  [runs, { regresor: "lstm" }, /unknown key "regresor".*regressor/],
  [runs, { regressor: "knn", width: 4 }, /"width" does nothing/],
  [runs, { residual: "norm", components: 2 }, /"components" does nothing/],
  [runs, { features: ["parameters"], components: 2 }, /no residual is read/],
  [runs, { width: 1e6 }, /width/],
  [{ ...runs, heldOut: [] }, {}, /heldOut: give a list of 1 or more/],
  [undefined, {}, /training: give a list of 3 or more/],
  [spoilt({ errors: [1, 2] }), {}, /training\[20\].errors: it has 2 entries. Give 20/],
  [spoilt({ errors: Array(20).fill(Number.NaN) }), {}, /errors\[0\]: it is NaN/],
  [spoilt({ rows: [[1, "2"]] }), {}, /rows\[0\]\[1\]: it is text/],
  [spoilt({ residuals: undefined }), {}, /residuals: it has no rows/],
  [spoilt({ initialError: 1 }), {}, /in every run/],
])("bad runs or options, case %#, are refused", (given, options, message) => {
  expect(() => study.learn(given, options)).toThrow(InputError);
  expect(() => study.learn(given, options)).toThrow(message);
});

test("bad readings are refused, and a study without a model examines nothing", () => {
  expect(() => studySurrogate({ parameters: { a: { range: [2, 1] } } })).toThrow(/parameters.a.range.*reversed/);
  expect(() => studySurrogate(undefined)).toThrow(InputError);
  expect(() => study.examine({ rows: [], states: [] })).toThrow(/whole model/);
});

test("the paper is reproduced at the small size", async () => {
  const figures = await reproduce("small", () => {});
  expect(figures.length).toBeGreaterThan(8);
  expect(figures.filter(({ passed }) => !passed)).toEqual([]);
});
