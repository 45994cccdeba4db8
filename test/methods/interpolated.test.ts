import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { compile, inspect, studyInterpolation, truthModel, verify } from "romlet/compiler";
import { load, Status } from "romlet/runtime";
import { describe, expect, onTestFinished, test } from "vitest";
import { fieldTrial } from "./field-trial.js";
import { rod, rods } from "./interpolated-models.js";

/** ROMLET_LIVES=200 runs a longer search. */
const lives = Number(process.env.ROMLET_LIVES ?? 3);
const compiled = async (model, target = "cortex-m4f") => (await compile(model, { target, jobs: 1 })).bytes;
const small = { method: { basis: 6, dual: 6, interpolation: 8 } };

/** The largest ratio of an error to its bound, and the largest bound. */
function follow(model, bytes, rows) {
  const [device, truth] = [load(bytes), truthModel(model)];
  const weak = device.metadata.outputs[0].guarantee !== "certified";
  let [tightest, widest] = [0, 0];
  for (const row of rows) {
    device.inputs.set(row);
    expect(device.step()).toBe(Status.ok);
    for (const [o, exact] of truth.step(row).entries()) {
      const bound = (weak ? device.errors : device.bounds)[o];
      tightest = Math.max(tightest, Math.abs(exact - device.values[o]) / bound);
      widest = Math.max(widest, bound);
    }
  }
  return { tightest, widest };
}

const held = (row, steps = 100) => Array.from({ length: steps }, () => row);

describe("no bound fails in the field", () => {
  // Each size starves one part, so that its term of the bound has to carry the error.
  const sizes = [
    { basis: 12, dual: 12, interpolation: 3 },
    { basis: 2, dual: 2, interpolation: 9 },
  ];
  test.each(Object.keys(rods).map((name, i) => [name, i]))("%s", async (name, i) => {
    let tightest = 0;
    for (const [s, method] of sizes.entries()) {
      const model = rods[name]({ method });
      const bytes = await compiled(model, (i + s) % 2 === 0 ? "cortex-m4f" : "linux");
      expect(inspect(bytes).outputs[0].guarantee).toBe("certified");
      for (let life = 0; life < lives; life++) {
        const report = fieldTrial(model, bytes, 100 * i + 10 * s + life, 100);
        expect(report.faults, `size ${s}, life ${life}`).toEqual([]);
        expect(report.statuses[Status.failed]).toBe(0);
        if (!report.hadExcursions) expect(report.statuses[Status.outOfRange]).toBe(0);
        tightest = Math.max(tightest, report.tightest);
      }
    }
    expect(tightest).toBeGreaterThan(0.01);
  });
});

test("a tolerance alone gives a file that passes verify, and the same bytes twice", async () => {
  const model = rod({ outputs: { middle: { at: [0.5], tolerance: 0.002 } } });
  const { bytes, toleranceMet } = await compile(model, { target: "cortex-m4f", jobs: 1 });
  expect(toleranceMet).toBe(true);
  expect((await verify(model, bytes, { steps: 3000 })).passed).toBe(true);
  for (const speed of [0.1, 0.17, 0.3]) expect(follow(model, bytes, held([speed, 3])).widest).toBeLessThan(0.002);
  expect(await compiled(model)).toEqual(bytes);
});

test("the dual corrects the output of a poor primal basis", async () => {
  const errorWith = async (dual) => {
    const model = rod({ outputs: { middle: { at: [0.5] } }, method: { basis: 2, dual, interpolation: 14 } });
    const { tightest, widest } = follow(model, await compiled(model, "linux"), held([0.23, 3]));
    expect(tightest).toBeLessThanOrEqual(1);
    return widest;
  };
  expect(await errorWith(12)).toBeLessThan(1e-3 * (await errorWith(1)));
});

test("rounding is covered where nothing else is left", async () => {
  const model = rod({ method: { basis: 24, dual: 24, interpolation: 20 } });
  const { tightest, widest } = follow(model, await compiled(model), held([0.3, 3]));
  expect(tightest).toBeLessThanOrEqual(1);
  expect(widest).toBeLessThan(1e-3);
});

test("the bound expires after the horizon, which a restart counts towards and a reset renews", async () => {
  const device = load(await compiled(rod(small)));
  const stepsUntilExpired = () => {
    device.inputs.set([0.2, 1]);
    let steps = 0;
    while (steps < 200 && device.step() === Status.ok) steps++;
    expect([device.step(), device.bounds[0]]).toEqual([Status.expired, Infinity]);
    return steps;
  };
  expect(stepsUntilExpired()).toBe(100);
  device.reset();
  device.step();
  expect(device.restore(device.save(), 0.99)).toBe(true);
  expect(stepsUntilExpired()).toBe(49);
});

test("a parameter beyond its range ends the bound until a reset, but not in a steady model", async () => {
  const statusesOf = async (model) => {
    const device = load(await compiled(model));
    return [0.2, 0.31, 0.2, undefined, 0.2].flatMap((speed) => {
      if (speed === undefined) return device.reset() ?? [];
      device.inputs.set([speed, 1]);
      return device.step();
    });
  };
  expect(await statusesOf(rod(small))).toEqual([0, 3, 3, 0]);
  expect(await statusesOf(rods["a steady source"](small))).toEqual([0, 3, 0, 0]);
});

test("a million steps collect no garbage", async () => {
  const directory = mkdtempSync(join(tmpdir(), "romlet-"));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const path = join(directory, "rod.romlet");
  writeFileSync(path, await compiled(rod({ method: { basis: 2, dual: 2, interpolation: 2 } })));
  const script = fileURLToPath(new URL("../program/count-collections.ts", import.meta.url));
  const flags = ["--no-memory-reducer", "--expose-gc", "--import", "tsx"];
  const { collections, bytes } = JSON.parse(execFileSync(process.execPath, [...flags, script, path]).toString());
  expect(collections).toBe(0);
  expect(bytes).toBeLessThan(200_000);
});

test("a term without a finite proof is conditional, and says on what", async () => {
  // The quotient is smooth, but no interval around its zero of the denominator shows that.
  const model = rod(small, { source: "power * sin(5 * (x - speed * t - 0.0123)) / (x - speed * t - 0.0123)" });
  const bytes = await compiled(model, "linux");
  const device = load(bytes);
  expect(device.metadata.outputs[0]).toMatchObject({
    guarantee: "conditional",
    condition: expect.stringContaining('"source"'),
  });
  device.inputs.set([0.2, 1]);
  device.step();
  expect(device.bounds[0]).toBe(Infinity);
  expect(follow(model, bytes, held([0.21, 3])).tightest).toBeLessThanOrEqual(1);
});

test.each([
  [{ time: { step: 0.02 } }, {}, /regions.body.source: "source" depends on t.*Add "horizon"/],
  [{ time: { step: 1e-7, horizon: 2 } }, {}, /float32 counts up to 4194304/],
  [{ time: { step: 0.02, horizon: 2, scheme: "crank-nicolson" } }, { exchange: "1 + x * t" }, /backward Euler only/],
  [{ method: { runs: 3 } }, {}, /"runs" is for nonlinear models/],
  [{}, { source: "power * sqrt(x - speed * t)" }, /"source" is undefined near/],
])("%j with %j is refused", async (keys, body, message) => {
  await expect(async () => compiled(rod(keys, body))).rejects.toThrow(message);
});

test("a study refuses what it cannot measure", async () => {
  expect(() => studyInterpolation(rods["no horizon"](), [[0.2]])).toThrow(/with a horizon/);
  expect(() => studyInterpolation(rod(), [[0.4]])).toThrow(/parameters in range/);
  const study = studyInterpolation(rod(), [[0.2]]);
  expect(() => study.interpolation([0], [[0.2]])).toThrow(/whole numbers above 0/);
  const options = { training: [held([0.2, 1], 101)], tests: [held([0.2, 1])], sizes: [{ basis: 2, interpolation: 2 }] };
  await expect(study.states(options)).rejects.toThrow(/from 1 to 100 rows/);
});
