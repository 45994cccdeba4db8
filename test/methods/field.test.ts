import { compile, inspect } from "romlet/compiler";
import { load, Status } from "romlet/runtime";
import { describe, expect, test } from "vitest";
import { hardRows } from "../../compiler/verify/history.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { beside, rod, worstRatio } from "./rod.js";

const time = { step: 0.02 };
const target = "cortex-m4f";
const start = async (options, state) => {
  const model = rod(options);
  const { bytes } = await compile(model, { target });
  return { model, bytes, ...beside(model, bytes, state) };
};
const statusesOf = (steps) => [...new Set(steps.map(({ status }) => status))];

describe.each([
  ["with a parameter", { h: {} }, (power) => [1, power]],
  ["without parameters", {}, (power) => [power]],
])("in the field, %s", (_, parameters, row) => {
  test("a gap widens the bound to any input in range, and it shrinks again", async () => {
    const { run } = await start({ ...parameters, time });
    run(100, row(0));
    const missing = run(200, row(1), row(Number.NaN));
    const after = run(2500, row(0.5));
    expect(statusesOf(missing)).toEqual([Status.gap]);
    expect(statusesOf(after)).toEqual([Status.ok]);
    expect(worstRatio([...missing, ...after])).toBeLessThanOrEqual(1);
    expect(missing.at(-1).bound).toBeGreaterThan(0.9);
    expect(after.at(-1).bound).toBeLessThan(0.02);
  });

  test("a hot start begins with a wide bound, which decays", async () => {
    const { run, bytes } = await start(
      { ...parameters, time, initial: { value: 0, within: 5 } },
      new Float64Array(20).fill(4.99),
    );
    const steps = run(3000, row(0.5));
    expect(worstRatio(steps)).toBeLessThanOrEqual(1);
    expect(steps[0].bound).toBeLessThan(4 * 5);
    expect(steps.at(-1).bound).toBeLessThan(0.02);
    expect(inspect(bytes).outputs[0].expectedBound.start).toBeGreaterThan(5);
  });

  test.each([3, "power", "steady"])("a start from %s is within the tolerance from the first step", async (value) => {
    const { run } = await start({ ...parameters, time, initial: { value } });
    const steps = [...run(1, row(0.8)), ...run(200, row(0.1))];
    expect(worstRatio(steps)).toBeLessThanOrEqual(1);
    expect(steps[0].exact).toBeGreaterThan(0.8);
    expect(Math.max(...steps.map(({ bound }) => bound))).toBeLessThan(0.02);
  });

  test("a restore without delay changes no bit, and one after a while covers the time that passed", async () => {
    const { run, truth, device, bytes } = await start({ ...parameters, time });
    run(100, row(1));
    const twin = load(bytes);
    expect(twin.restore(device.save(), 0)).toBe(true);
    twin.inputs.set(row(0.3));
    twin.step();
    const [{ value, bound }] = run(1, row(0.3));
    expect([twin.values[0], twin.bounds[0]]).toEqual([value, bound]);

    for (let step = 0; step < 500; step++) truth.step(row(0));
    device.restore(device.save(), 500 * time.step);
    const after = run(3000, row(0));
    expect(after[0].error).toBeGreaterThan(1);
    expect(worstRatio(after)).toBeLessThanOrEqual(1);
    expect(after.at(-1).bound).toBeLessThan(0.02);
  });

  test("a measured output raises mismatch only when the device differs from its model", async () => {
    const { step, device } = await start({ ...parameters, time, hot: { measured: { accuracy: 0.1 } } });
    const { value, bound } = Array.from({ length: 2000 }, () => step(row(1))).at(-1);
    const statusAt = (reading) => {
      device.inputs[device.indexOf("hot_measured")] = reading;
      return device.step();
    };
    const readings = [value + 0.1, value - 0.1, Number.NaN, value + 0.101 + bound, value - 0.101 - bound, value];
    expect(readings.map(statusAt)).toEqual([0, 0, 0, Status.mismatch, Status.mismatch, 0]);
    expect(device.bounds[0]).toBeLessThan(0.02);
  });

  test("an input beyond its range keeps the guarantee, and one that overflows fails", async () => {
    const { run, device } = await start({ ...parameters, time });
    const steps = run(100, row(-40));
    expect(statusesOf(steps)).toEqual([Status.ok]);
    expect(worstRatio(steps)).toBeLessThanOrEqual(1);
    expect(run(1, row(1e60))[0]).toMatchObject({ status: Status.failed, bound: Infinity });
    device.reset();
    device.inputs.set(row(1));
    expect(device.step()).toBe(Status.ok);
  });
});

describe("a parameter out of range", () => {
  test.each([40, 0.2, 0, -0.05])("has no bound at %s, and regains one afterwards", async (h) => {
    const { run } = await start({ h: {}, time });
    run(200, [1, 1]);
    const outside = run(30, [h, 1]);
    const after = run(3000, [1, 1]);
    expect(statusesOf(outside)).toEqual([Status.outOfRange]);
    expect(outside.every(({ bound }) => bound === Infinity)).toBe(true);
    expect(statusesOf(after)).toEqual([Status.ok]);
    expect(worstRatio(after)).toBeLessThanOrEqual(1);
    expect(after.at(-1).bound).toBeLessThan(0.02);
  });

  test("stays without a bound where the model may have run away, until a reset", async () => {
    const { run, device } = await start({ h: {}, time });
    run(5, [-30, 1]);
    expect(statusesOf(run(50, [1, 1]))).toEqual([Status.outOfRange]);
    device.reset();
    expect(device.step()).toBe(Status.ok);
  });

  test("is in range at both ends, though float32 holds neither", async () => {
    const { step } = await start({ h: { range: [0.7, 1.1] }, time });
    expect([0.7, 1.1, 0.69999, 1.10001].map((h) => step([h, 1]).status)).toEqual([0, 0, 3, 3]);
  });

  test("costs a steady model that one step alone", async () => {
    const { step } = await start({ h: {} });
    expect([3, 1].map((h) => step([h, 1])).map(({ status, bound }) => [status, bound < 0.02])).toEqual([
      [3, false],
      [0, true],
    ]);
  });
});

describe("declarations", () => {
  test("a fixed parameter may wander by its accuracy, and no further", async () => {
    const { step, device } = await start({ h: { fixed: true, accuracy: 0.01 }, time });
    expect([1, 1.019, Number.NaN, 1.03, 0.99, 1.01].map((h) => step([1.01, 1], [h, 1]).status)).toEqual([
      0, 0, 1, 3, 3, 0,
    ]);
    device.reset();
    expect(step([2, 1]).status).toBe(Status.ok);
  });

  test("a rate limit allows for the steps of a gap and of a restart", async () => {
    const { step, device } = await start({ h: { rate: 0.5 }, time });
    const readings = [1, 1.01, 1.03, 1.04, Number.NaN, Number.NaN, 1.07];
    expect(readings.map((h) => step([h || 1.05, 1], [h, 1]).status)).toEqual([0, 0, 3, 0, 1, 1, 0]);
    device.restore(device.save(), 1);
    expect(step([1.57, 1]).status).toBe(Status.ok);
  });

  test("buy a smaller basis for the same tolerance", async () => {
    const sizeWith = async (declared) => {
      const model = rod({
        size: 60,
        h: { range: [0.5, 200], scale: "log", ...declared },
        time: { step: 0.001 },
        power: { range: [0.9, 1] },
        initial: { value: "steady" },
      });
      return inspect((await compile(model, { target })).bytes).basisSize;
    };
    const [free, limited, fixed] = [await sizeWith({}), await sizeWith({ rate: 1 }), await sizeWith({ fixed: true })];
    expect(limited).toBeLessThan(free);
    expect(fixed).toBeLessThan(free);
  });
});

describe.each([
  ["with a parameter", { h: {} }],
  ["without parameters", {}],
])("float32 with a time constant of over 50,000 steps, %s", (_, parameters) => {
  test("holds its bound and its tolerance through a long run", async () => {
    const { model, step, run } = await start({
      ...parameters,
      size: 5,
      time: { step: 2.5e-5 },
      hot: { tolerance: 0.005 },
    });
    let [ratio, widest] = [0, 0];
    const take = ({ error, bound }) => {
      [ratio, widest] = [Math.max(ratio, error / bound), Math.max(widest, bound)];
    };
    // ROMLET_STEPS=10000000 runs longer.
    for (let done = 0; done < Number(process.env.ROMLET_STEPS ?? 1e6); done += 500_000) {
      for (let block = 0; block < 45; block++) run(10_000, parameters.h ? [0.5, 1] : [1]).forEach(take);
      for (const row of hardRows(model, 50_000, seededRandom(done))) take(step(row));
    }
    expect(ratio).toBeLessThanOrEqual(1);
    expect(widest).toBeLessThanOrEqual(0.005);
  });
});
