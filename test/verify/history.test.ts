import fc from "fast-check";
import { expect, it } from "vitest";
import { defineModel } from "../../compiler/model/define.js";
import { verificationCases } from "../../compiler/verify/cases.js";
import { hardDuty } from "../../compiler/verify/history.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { lagDefinition, lagModel } from "./lag.js";

const model = defineModel({
  ...lagDefinition({ accuracy: 0.1, within: 1 }),
  parameters: {
    k: { range: [0.1, 30], scale: "log", accuracy: 0.5 },
    slow: { range: [-1, 1], rate: 0.5 },
    built: { range: [2, 3], fixed: true },
    point: { range: [7, 7] },
  },
});

it("keeps every case within what the model declares", () => {
  const readings = [...model.parameters, ...model.inputs];
  const respects = (seed) =>
    verificationCases(model, 3000, seededRandom(seed))
      .flatMap(({ runs }) => runs)
      .every(({ rows, sensors, startError }) => {
        const history = [...rows];
        const inRange = (row) => readings.every(({ range }, i) => row[i] >= range[0] && row[i] <= range[1]);
        const isAccurate = (row) =>
          (sensors?.(row) ?? row).every((x, i) => !(Math.abs(x - row[i]) > readings[i].accuracy));
        const isSlow = (row, k) =>
          k === 0 || (Math.abs(row[1] - history[k - 1][1]) <= 0.05 && row[2] === history[0][2]);
        return [inRange, isAccurate, isSlow].every((test) => history.every(test)) && Math.abs(startError?.() ?? 0) <= 1;
      });
  fc.assert(fc.property(fc.integer(), respects), { seed: 1, numRuns: 10 });
});

it("holds parameters for 100 steps on the hard duty, and reaches both ends of every range", () => {
  const rows = hardDuty(lagModel(), 5000, 3);
  const jumps = [...rows.keys()].filter((k) => k === 0 || rows[k][0] !== rows[k - 1][0]);
  expect(jumps.length).toBeGreaterThan(15);
  expect(Math.min(...jumps.slice(1).map((k, i) => k - jumps[i]))).toBeGreaterThanOrEqual(100);
  expect(rows).toEqual(
    expect.arrayContaining([
      [1, 0],
      [1, 1],
      [2, 0],
      [2, 1],
    ]),
  );
});

it("switches between opposite corners at every step", () => {
  const restless = verificationCases(lagModel(), 200, seededRandom(1)).find(({ name }) => /every step/.test(name));
  expect([...restless.runs[1].rows].map(([k]) => k).join("")).toMatch(/^(12121|21212)$/);
});
