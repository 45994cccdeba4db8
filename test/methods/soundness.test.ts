import { compile, inspect } from "romlet/compiler";
import { Status } from "romlet/runtime";
import { describe, expect, test } from "vitest";
import { fieldTrial } from "./field-trial.js";
import { randomModel } from "./random-model.js";

/** ROMLET_MODELS=2000 runs a longer search. */
const count = Number(process.env.ROMLET_MODELS ?? 40);

describe.each(["cortex-m4f", "linux"])("random systems with every fault, on %s", (target) => {
  test(`no bound fails on ${count} models`, { timeout: 20_000 * count }, async () => {
    const seen = { statuses: [0, 0, 0, 0, 0, 0], methods: new Set(), tightest: 0, recoveries: 0 };
    for (let index = 0; index < count; index++) {
      const seed = index + (target === "linux" ? 1_000_000 : 0);
      const model = randomModel(seed, { size: [1, 2, 4, 6, 9][index % 5], offsets: index % 4 === 3 });
      const { bytes } = await compile(model, { target });
      seen.methods.add(inspect(bytes).method);
      for (let life = 0; life < 4; life++) {
        const { faults, statuses, tightest, recoveries, hadExcursions } = fieldTrial(model, bytes, 10 * seed + life);
        expect(faults, `model ${seed}, life ${life}`).toEqual([]);
        expect(statuses[Status.failed], `model ${seed}, life ${life}`).toBe(0);
        if (!hadExcursions) expect(statuses[Status.outOfRange], `model ${seed}, life ${life}`).toBe(0);
        seen.statuses = seen.statuses.map((steps, status) => steps + statuses[status]);
        seen.tightest = Math.max(seen.tightest, tightest);
        seen.recoveries += recoveries;
      }
    }
    // The search must reach every method and fault, and come close to some bound, or it shows little.
    expect(seen.methods.size).toBe(3);
    for (const status of [Status.ok, Status.gap, Status.outOfRange]) expect(seen.statuses[status]).toBeGreaterThan(100);
    expect(seen.recoveries).toBeGreaterThan(10);
    expect(seen.tightest).toBeGreaterThan(0.9);
  });
});
