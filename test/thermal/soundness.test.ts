import { compile, inspect } from "romlet/compiler";
import { Status } from "romlet/runtime";
import { expect, test } from "vitest";
import { fieldTrial } from "../methods/field-trial.js";
import { randomHeat } from "./random-heat.js";

/** ROMLET_MODELS=300 runs a longer search. */
const count = Number(process.env.ROMLET_MODELS ?? 14);

test(`no bound fails on ${count} nonlinear heat models with every fault`, { timeout: 20_000 * count }, async () => {
  const seen = { statuses: [0, 0, 0, 0, 0, 0], tightest: 0, recoveries: 0 };
  for (let seed = 0; seed < count; seed++) {
    const model = randomHeat(seed);
    const { bytes } = await compile(model, { target: seed % 7 < 4 ? "cortex-m4f" : "linux", jobs: 1 });
    expect(inspect(bytes).outputs[0].guarantee, `model ${seed}`).toBe("certified");
    for (let life = 0; life < 3; life++) {
      const { faults, statuses, tightest, recoveries } = fieldTrial(model, bytes, 10 * seed + life, 200);
      expect(faults, `model ${seed}, life ${life}`).toEqual([]);
      seen.statuses = seen.statuses.map((steps, status) => steps + statuses[status]);
      seen.tightest = Math.max(seen.tightest, tightest);
      seen.recoveries += recoveries;
    }
  }
  for (const status of [Status.ok, Status.gap, Status.outOfRange]) expect(seen.statuses[status]).toBeGreaterThan(100);
  expect(seen.statuses[Status.failed]).toBe(0);
  expect(seen.recoveries).toBeGreaterThan(5);
  expect(seen.tightest).toBeGreaterThan(0.7);
});
