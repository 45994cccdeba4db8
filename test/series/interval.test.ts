import { expect, test } from "vitest";
import { compile, inspect, truthModel } from "../../compiler/index.js";
import { hardDuty } from "../../compiler/verify/history.js";
import { load } from "../../runtime/index.js";
import { rodModel } from "../statistics/rods.js";

const brief = { level: 0.9, correct: true, training: 24, calibration: 40, steps: 60 };

async function compiled(variant, interval) {
  const model = rodModel(variant, interval);
  const { bytes } = await compile(model, { target: "cortex-m4f", jobs: 1 });
  const [device, truth] = [load(bytes), truthModel(model)];
  const step = (row, readings = row) => {
    device.inputs.set(readings);
    device.step();
    return { error: Math.abs(truth.step(row)[0] - device.values[0]), width: device.errors[0], bound: device.bounds[0] };
  };
  return { model, step, notes: inspect(bytes).notes.join(" ") };
}

const meanOf = (steps, of) => steps.reduce((total, step) => total + of(step), 0) / steps.length;

test.each([
  ["transient", { regressor: "larx" }, 0.7, /a linear recurrence of 8 units .* principal components/],
  ["modal", { regressor: "lstm", noise: "ar1", updates: 800 }, 0.3, /an LSTM .* autoregressive noise/],
])(
  "on the %s rod, %j corrects the output far beyond the length of its runs",
  async (variant, interval, share, note) => {
    const [plain, learned] = [await compiled(variant), await compiled(variant, { ...brief, ...interval })];
    const rows = hardDuty(plain.model, 3000, 77);
    const [before, after] = [plain, learned].map(({ step }) => rows.map((row) => step(row)));
    expect(learned.notes).toMatch(note);
    expect(after.filter(({ error, width, bound }) => !(error <= bound) || width > bound)).toEqual([]);
    expect(meanOf(after, ({ error, width }) => error <= width)).toBeGreaterThan(0.8);
    expect(meanOf(after, ({ error }) => error)).toBeLessThan(share * meanOf(before, ({ error }) => error));

    const [row] = rows;
    learned.step(row, [...row.slice(0, -1), Number.NaN]);
    const shown = Array.from({ length: 2000 }, () => learned.step(row)).findIndex(({ width }) => width >= 0);
    expect(shown).toBeGreaterThan(32);
  },
);

test.each([{ regressor: "ann-i", updates: 50 }, { regressor: "time-local-gp" }])(
  "the interval of %j ends with its runs",
  async (interval) => {
    const { step, notes } = await compiled("modal", { ...brief, ...interval });
    const widths = Array.from({ length: 62 }, () => step([1]).width);
    expect(widths.findIndex(Number.isNaN)).toBe(60);
    expect(notes).toMatch(/for 60 steps after a reset/);
  },
);

test("nearest neighbours serve a steady model", async () => {
  const { step } = await compiled("steady", { level: 0.9, regressor: "knn", training: 80, calibration: 100 });
  const steps = Array.from({ length: 200 }, (_, k) =>
    step([0.3 * 10 ** ((k * 0.618) % 1), 1 + ((k * 7.87) % 19), k / 100]),
  );
  expect(meanOf(steps, ({ error, width }) => error <= width)).toBeCloseTo(0.9, 0.8);
});

test.each([
  ["steady", { regressor: "lstm" }, /the model is steady/],
  ["modal", { width: 4 }, /"width" does nothing/],
  ["modal", { ...brief, regressor: "rnn", residual: "gappy" }, /need the feature samples/],
])("the %s rod refuses %j", (variant, interval, message) =>
  expect(compiled(variant, interval)).rejects.toThrow(message),
);
