import { expect, test } from "vitest";
import { createPlant } from "../../compiler/truth/plant.js";
import { lagModel } from "../verify/lag.js";

const model = lagModel({ accuracy: 0.05, output: { measured: { accuracy: 0.2 } } });

function run(options, of = model) {
  const plant = createPlant(of, options);
  return Array.from({ length: 2000 }, () => plant.step({ u: 0.5, k: 2 }));
}

test("the outputs follow the closed form, whatever the sensors do", () => {
  for (const [step, { outputs }] of run({ dropouts: 0.5 }).entries()) {
    expect(outputs[0]).toBeCloseTo(0.25 * (1 - 1.2 ** -(step + 1)), 14);
  }
});

test.each(["noisy", "biased"])("%s readings use their declared accuracy, and never exceed it", (sensors) => {
  const steps = run({ sensors });
  const errors = steps.map(({ readings: [k, u, y], outputs }) => [k - 2, u - 0.5, y - outputs[0]]);
  for (const [i, accuracy] of [0, 0.05, 0.2].entries()) {
    const largest = Math.max(...errors.map((error) => Math.abs(error[i])));
    expect(largest).toBeLessThanOrEqual(accuracy);
    expect(largest).toBeGreaterThanOrEqual(0.9 * accuracy);
  }
  const changes = errors.filter((error, step) => step > 0 && error[1] !== errors[step - 1][1]).length;
  expect(changes > 200).toBe(sensors === "noisy");
});

test("exact sensors read the truth", () => {
  for (const { readings, outputs } of run({ sensors: "exact" })) expect([...readings]).toEqual([2, 0.5, outputs[0]]);
});

test("readings drop out at the rate asked for, and a seed repeats them", () => {
  const steps = run({ seed: 5, dropouts: 0.1 });
  expect(steps.flatMap(({ readings }) => [...readings]).filter(Number.isNaN).length / 6000).toBeCloseTo(0.1, 1);
  expect(run({ seed: 5, dropouts: 0.1 })).toEqual(steps);
  expect(run({ seed: 6, dropouts: 0.1 })).not.toEqual(steps);
});

test("the start is off by no more than is declared", () => {
  const starts = [1, 2, 3].map((seed) => 1.2 * createPlant(lagModel({ within: 3 }), { seed }).step([2, 0]).outputs[0]);
  expect(new Set(starts).size).toBe(3);
  expect(Math.max(...starts.map(Math.abs))).toBeLessThan(3);
});

test("bad values and options are refused by name", () => {
  const plant = createPlant(model);
  expect(() => plant.step({ k: 1, U: 1 })).toThrow('no "U". Did you mean "u"?');
  expect(() => plant.step({ k: 1 })).toThrow('a finite number for "u"');
  expect(() => plant.step([1, NaN])).toThrow('a finite number for "u"');
  expect(() => plant.step([1])).toThrow("got 1 values");
  expect(() => createPlant(model, { dropouts: 5 })).toThrow("a chance from 0 to 1");
  expect(() => createPlant(model, { sensors: "loud" })).toThrow("Choose noisy, biased or exact");
});
