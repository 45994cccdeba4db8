import { compile, inspect, truthModel, verify } from "romlet/compiler";
import { load, Status } from "romlet/runtime";
import { describe, expect, test } from "vitest";
import { fieldTrial } from "../methods/field-trial.js";
import { randomLinear, randomReaction, reactor } from "./problems.js";

/** ROMLET_MODELS=300 runs a longer search. */
const count = Number(process.env.ROMLET_MODELS ?? 4);

const families = {
  "the Lipschitz bound of linear systems": (seed) => randomLinear(seed, "lipschitz"),
  "the Lipschitz bound of reactions": randomReaction,
  "the primal-dual bound": (seed) => randomLinear(seed, "primal-dual"),
};

describe.each(Object.keys(families))("%s", (family) => {
  test(`never fails on ${count} random models with every fault`, { timeout: 20_000 * count }, async () => {
    let [tightest, bounded] = [0, 0];
    for (let seed = 0; seed < count; seed++) {
      const model = families[family](seed);
      const target = Math.floor(seed / 2) % 2 === 0 ? "cortex-m4f" : "linux";
      const { bytes } = await compile(model, { target });
      expect(inspect(bytes).outputs[0].guarantee).toBe("certified");
      for (let life = 0; life < 6; life++) {
        const report = fieldTrial(model, bytes, 10 * seed + life, 60);
        expect(report.faults, `model ${seed}, life ${life}`).toEqual([]);
        tightest = Math.max(tightest, report.tightest);
        bounded += report.statuses[Status.ok] + report.statuses[Status.gap];
      }
    }
    // The search shows little unless most steps have a bound, and some error comes near one.
    expect(bounded).toBeGreaterThan(0.3 * 6 * 60 * count);
    expect(tightest).toBeGreaterThan(0.2);
  });
});

async function deviceOf(model, options = {}) {
  const { bytes, toleranceMet, summary } = await compile(model, options);
  return { bytes, toleranceMet, summary, device: load(bytes) };
}

function stepWith(device, row) {
  device.inputs.set(row);
  return device.step();
}

describe("the Lipschitz bound", () => {
  test("meets a tolerance in float32 under a falling source, and ends at an excursion, a restart or the horizon", async () => {
    const model = reactor({ source: "-4 * k * u^3", tolerance: 5e-3, method: { guarantee: "lipschitz" } });
    const { bytes, device, toleranceMet } = await deviceOf(model, { target: "cortex-m4f" });
    expect(toleranceMet).toBe(true);
    expect(verify(model, bytes, { steps: 1200 }).passed).toBe(true);

    const statuses = Array.from({ length: 102 }, () => stepWith(device, [1, 1]));
    expect(statuses).toEqual([...Array(100).fill(Status.ok), Status.expired, Status.expired]);
    device.reset();
    expect([1, 3, 1].map((k) => stepWith(device, [k, 1]))).toEqual([Status.ok, Status.outOfRange, Status.outOfRange]);
    expect(device.bounds[0]).toBe(Infinity);
    device.reset();
    stepWith(device, [1, 1]);
    device.restore(device.save(), 0);
    expect(stepWith(device, [1, 1])).toBe(Status.ok);
    device.restore(device.save(), 0.1);
    expect([stepWith(device, [1, 1]), device.bounds[0]]).toEqual([Status.failed, Infinity]);
  });

  test.each(["imex", "backward-euler"])(
    "is conditional on a constant that is given, and needs a true one (%s)",
    async (scheme) => {
      const worstShare = async (lipschitz) => {
        const method = { guarantee: "lipschitz", lipschitz, basis: 10, runs: 4 };
        const model = reactor({ source: "3 * k * u", time: { scheme }, method });
        const { bytes, device } = await deviceOf(model);
        expect(inspect(bytes).outputs[0]).toMatchObject({
          guarantee: "conditional",
          condition: expect.stringContaining(`${lipschitz}`),
        });
        const truth = truthModel(model);
        const shares = Array.from({ length: 100 }, (_, k) => {
          // The first reading is lost, and the source magnifies what it would have said.
          const row = [2, Number(k === 0)];
          expect(stepWith(device, k === 0 ? [2, Number.NaN] : row)).toBe(k === 0 ? Status.gap : Status.ok);
          expect(device.bounds[0]).toBe(Infinity);
          return Math.abs(truth.step(row)[0] - device.values[0]) / device.errors[0];
        });
        return Math.max(...shares);
      };
      expect(await worstShare(6)).toBeLessThan(1);
      expect(await worstShare(0)).toBeGreaterThan(1);
    },
  );

  test("says so when no slope can be proven", async () => {
    const model = reactor({ source: "-k * sqrt(abs(u))", method: { guarantee: "lipschitz", basis: 3, runs: 2 } });
    const { device, toleranceMet, summary } = await deviceOf(model);
    expect([toleranceMet, stepWith(device, [1, 1]), device.bounds[0]]).toEqual([false, Status.failed, Infinity]);
    expect(summary).toContain("no finite figure");
  });
});

test("the primal-dual bound covers a source that moves", async () => {
  const model = reactor({
    source: "k * exp(-((x - t / 2) / 0.2)^2)",
    method: { guarantee: "primal-dual", basis: 8, interpolation: 3, runs: 3 },
  });
  const { bytes } = await compile(model, { target: "cortex-m4f" });
  const reports = [1, 2, 3, 4].map((seed) => fieldTrial(model, bytes, seed, 100));
  expect(reports.flatMap(({ faults }) => faults)).toEqual([]);
  expect(Math.max(...reports.map(({ tightest }) => tightest))).toBeGreaterThan(0.1);
});
