import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { defineModel, fit as fitModel, readMeasurements, readModel } from "../../compiler/index.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { hasSharedData, sharedPath } from "../shared-data.js";
import { gaussian, logOf, pulses, series } from "./logs.js";

const wide = { range: [0.1, 10], scale: "log" } as const;

function lump({ parameters = {}, conductance = "g", power = "heater", initial = {} } = {}) {
  return defineModel({
    name: "lump",
    parameters: { c: { range: [2, 200], scale: "log" }, g: wide, ...parameters },
    inputs: { heater: { range: [0, 10] }, air: { range: [10, 30] } },
    time: { step: 1 },
    initial: { value: "air", ...initial },
    network: {
      nodes: { body: { capacity: "c", power }, outside: { temperature: "air" } },
      links: [{ between: ["body", "outside"], conductance }],
    },
    outputs: { body: { unit: "degC" } },
  });
}

const hidden = { c: 12, g: 0.8 };
const drive = (length: number) => ({ heater: pulses(length, 60, 10), air: series(length, () => 21) });

describe("the intervals hold the true values about 19 times in 20", () => {
  const model = lump();
  test.each([
    ["white noise", 0, 80],
    ["noise that stays correlated over 20 rows", 0.9, 150],
  ])("with %s", async (_, memory, length) => {
    const exact = logOf(model, hidden, drive(length));
    const random = seededRandom(3);
    const scores: number[] = [];
    for (let trial = 0; trial < 50; trial++) {
      let noise = gaussian(random);
      const body = exact.body.map((value) => {
        noise = memory * noise + Math.sqrt(1 - memory ** 2) * gaussian(random);
        return value + 0.3 * noise;
      });
      const { fitted } = await fitModel(model, { ...exact, body }, { start: hidden });
      scores.push(...fitted.map(({ name, value, uncertainty }) => Math.abs(value - hidden[name]) / uncertainty));
    }
    expect(scores.filter((score) => score <= 1).length).toBeGreaterThanOrEqual(88);
    // They are not so by being far too wide.
    expect(scores.filter((score) => score > 0.4).length).toBeGreaterThanOrEqual(20);
  });
});

test.each([0, 0.05])("conductances in parallel cannot be told apart, with noise of %d", async (noise) => {
  const model = lump({ parameters: { leak: wide }, conductance: "g + leak" });
  const result = await fitModel(model, logOf(model, { ...hidden, leak: 0.5 }, drive(100), noise));
  expect(result.confounded).toEqual([["g", "leak"]]);
  expect(result.fitted.map(({ determined }) => determined)).toEqual([true, false, false]);
  expect(result.fitted[1].uncertainty).toBe(Infinity);
  expect(result.values.g + result.values.leak).toBeCloseTo(1.3, 1);
  expect(result.converged).toBe(true);
});

test("a value beyond its range ends on the limit, and says so", async () => {
  const model = lump();
  const { fitted, notes, converged } = await fitModel(model, logOf(model, { c: 400, g: 0.8 }, drive(100)));
  expect(fitted[0]).toMatchObject({ value: 200, limit: "upper" });
  expect(notes.join()).toContain('"c" lies at the upper limit');
  expect(converged).toBe(true);
});

test("an input that was not logged, and an uncertain start, are fitted too", async () => {
  const { air: _, ...log } = logOf(lump({ initial: { value: 26 } }), hidden, drive(100));
  const { values, fitted } = await fitModel(lump({ initial: { value: 24, within: 5 } }), log, { unknown: ["air"] });
  expect(values).toEqual({ c: expect.closeTo(12, 3), g: expect.closeTo(0.8, 4), air: expect.closeTo(21, 3) });
  expect(fitted[3]).toMatchObject({ kind: "start", value: expect.closeTo(2, 3) });
});

test("gaps are passed over, and a logged parameter stays as read", async () => {
  const model = lump();
  const log = logOf(model, { c: 12 }, { ...drive(100), g: series(100, (k) => (k < 50 ? 0.5 : 12)) });
  for (const k of [0, 7, 8]) for (const name of ["body", "heater", "g"]) log[name][k] = Number.NaN;
  const { values, notes } = await fitModel(model, log);
  expect(values).toEqual({ c: expect.closeTo(12, 3) });
  expect(notes.join()).toMatch(/not fitted: g.*"g" is outside its range in 50.*"heater" is missing in 3 of 100/);
});

test("a radiating rod is fitted through its truth model", async () => {
  const model = defineModel({
    name: "glow",
    mesh: { grid: { x: { from: 0, to: 0.02, cells: 4 } } },
    physics: "heat",
    temperature_unit: "K",
    parameters: { k: { range: [5, 50] }, e: { range: [0.1, 1] } },
    inputs: { q: { range: [0, 5e4] } },
    time: { step: 60 },
    initial: { value: 300 },
    regions: { body: { conductivity: "k", density: 2000, heat_capacity: 500 } },
    boundaries: { xmin: { flux: "q" }, xmax: { emissivity: "e", ambient: 300 } },
    outputs: { front: { at: [0] }, back: { at: [0.02] } },
  });
  const { values, notes } = await fitModel(model, logOf(model, { k: 12, e: 0.8 }, { q: pulses(12, 16, 4e4) }));
  expect(notes.join()).toContain("at full order: it is nonlinear");
  expect(values).toEqual({ k: expect.closeTo(12, 3), e: expect.closeTo(0.8, 4) });
});

describe("a log that says too little is told so", () => {
  const model = lump();
  const still = (heater: number) => ({ heater: series(50, () => heater), air: series(50, () => 21) });

  test("no excitation", async () => {
    await expect(fitModel(model, logOf(model, hidden, still(0), 0.05))).rejects.toThrow("the log has no excitation");
  });

  test("nothing but the jitter of a sensor", async () => {
    const random = seededRandom(5);
    const log = { ...logOf(model, hidden, still(0), 0.05), air: series(50, () => 21 + 0.05 * gaussian(random)) };
    await expect(fitModel(model, log)).rejects.toThrow("the log has too little excitation");
  });

  test("a settled state, which hides the capacity", async () => {
    const settled = lump({ initial: { value: "steady" } });
    const { fitted, notes } = await fitModel(settled, logOf(settled, hidden, still(5), 0.05));
    expect(fitted.map(({ determined }) => determined)).toEqual([false, true]);
    expect(notes.join()).toContain("do not depend on c");
  });

  test("too few rows", async () => {
    await expect(fitModel(model, logOf(model, hidden, drive(3)))).rejects.toThrow("too few rows: 3 measurements");
  });
});

test.each([
  [{ set: { gg: 1 } }, /"gg" is not a parameter or an input/],
  [{ set: { c: 1, g: 1 } }, /nothing to fit/],
  [{ set: { g: 1 }, unknown: ["g"] }, /given twice/],
  [{ start: { g: 11 } }, /from 0.1 to 10/],
  [{ start: { heater: 1 } }, /not among the values to fit/],
])("the options %j are refused", async (options, message) => {
  await expect(fitModel(lump(), logOf(lump(), hidden, drive(20)), options)).rejects.toThrow(message);
});

describe.skipIf(!hasSharedData)("measured logs", () => {
  const network = (folder: string) =>
    readModel(fileURLToPath(new URL(`../../models/${folder}/network.yaml`, import.meta.url)));

  test.each(["two-heater-steps.txt", "two-heater-3s.txt"])("four states fit %s to 0.7 K", async (name) => {
    const [model, options] = [network("heater-board"), { resample: true, unknown: ["t_air"] }];
    const log = readMeasurements(model, sharedPath("data", "log-tclab", name), options);
    const { outputs, converged, independentReadings } = await fitModel(model, log, options);
    expect([model.system.size, converged]).toEqual([4, true]);
    expect(Math.hypot(...outputs.map(({ rms }) => rms)) / Math.SQRT2).toBeLessThan(0.7);
    expect(independentReadings).toBeLessThan(50);
  });

  test("two states fit the Armadillo building to 0.2 K", async () => {
    const model = network("test-building");
    const log = readMeasurements(model, sharedPath("data", "log-armadillo", "armadillo_data_H2.csv"));
    expect((await fitModel(model, log)).outputs[0].rms).toBeLessThan(0.2);
  });
});
