import { compile } from "romlet/compiler";
import { expect, test } from "vitest";
import { cases } from "../../bench/cases.js";
import { measure, unseenDuty } from "../../bench/measure.js";
import { hardDuty } from "../../compiler/verify/history.js";
import { expectCountsHeld } from "../../hw-tests/costs/held.js";
import { hasSharedData } from "../shared-data.js";

const caseOf = (name) => cases.find((one) => one.name === name);

for (const [name, steps, isPublic] of [
  ["heat-sink", 6000, false],
  ["heated-channel", 6000, false],
  ["thermal-block", 20_000, false],
  ["optical-filter", 3000, true],
  ["rail", 60_000, true],
]) {
  test.skipIf(isPublic && !hasSharedData)(`${name} holds its bounds, and they are narrow enough`, async () => {
    const { target, shareOfPeak = Infinity, model: read } = caseOf(name);
    const model = read();
    const { bytes, toleranceMet } = await compile(model, { target });
    const { outputs, violations } = measure(model, bytes, unseenDuty(model, steps), {
      truthSteps: steps,
      onBoard: false,
    });
    expect([toleranceMet, violations]).toEqual([true, 0]);
    for (const [o, { bound, peak }] of outputs.entries()) {
      expect(bound).toBeLessThanOrEqual(Math.min(model.outputs[o].tolerance ?? Infinity, shareOfPeak * peak));
    }
    expectCountsHeld(name, bytes);
  });
}

test.skipIf(!hasSharedData)("the optical filter's bound is within 20 times its error in float64", async () => {
  const model = caseOf("optical-filter-float64").model();
  const { bytes } = await compile(model);
  for (const seed of [1, 2, 3]) {
    const { outputs, violations } = measure(model, bytes, hardDuty(model, 2000, seed), {
      truthSteps: 2000,
      onBoard: false,
    });
    expect(violations).toBe(0);
    expect(outputs[0].bound).toBeLessThanOrEqual(20 * outputs[0].error);
  }
});
