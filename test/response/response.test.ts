import { compile, defineModel, InputError, inspect, studyResponse, truthModel } from "romlet/compiler";
import { load, Status } from "romlet/runtime";
import { describe, expect, test } from "vitest";
import { modelOf } from "../../bench/response/cases.js";
import { sweep } from "../../bench/response/sweep.js";
import { reproduce } from "../../models/swept-systems/reproduce.js";
import { hasSharedData } from "../shared-data.js";

/** Masses of 1 on springs of 1 and 4, which resonate at 1 and 2 rad/s. */
function oscillators({
  damping = 0,
  range = [0, 3],
  output = {},
  K = [
    [1, 0],
    [0, 4],
  ],
  ...rest
} = {}) {
  const M = [
    [1, 0],
    [0, 1],
  ];
  return defineModel({
    name: "oscillators",
    parameters: { w: { range } },
    frequency: { parameter: "w", angular: true },
    inputs: { force: { range: [-1, 1] } },
    "second-order": { M, K, D: { matrix: M, times: damping }, B: [1, 1], C: [1, 1], ...rest },
    outputs: { y: output },
  });
}

function stepped(device, row) {
  device.inputs.set(row);
  return { status: device.step(), re: device.values[0], im: device.values[1], bound: device.bounds[0] };
}

test("a resonance with a quality of a million is certified at its very top, against the closed form", async () => {
  const { bytes, toleranceMet } = await compile(oscillators({ damping: 1e-6, output: { tolerance: 1 } }));
  expect(toleranceMet).toBe(true);
  const { status, re, im, bound } = stepped(load(bytes), [1, 1]);
  expect(status).toBe(Status.ok);
  expect(Math.hypot(re - 3 / (9 + 1e-12), im + 1e6 + 1e-6 / 9)).toBeLessThanOrEqual(bound);
  expect(bound).toBeLessThanOrEqual(1);
});

test("the bound is infinite only close to an undamped resonance, and the summary says where", async () => {
  const { bytes, summary, toleranceMet } = await compile(oscillators({ output: { tolerance: 1e-6 } }));
  expect(summary).toMatch(/does not hold over the whole range. The bound is inf at the undamped resonances w = 1, 2,/);
  expect(toleranceMet).toBe(false);
  const device = load(bytes);
  for (const w of [1, 2, Number.NaN])
    expect(stepped(device, [w, 1])).toMatchObject({ status: Status.failed, bound: Infinity });
  for (const w of [0, 0.98, 1 - 1e-6, 1 + 1e-6, 1.5, 2.00001, 3]) {
    const { status, re, im, bound } = stepped(device, [w, 1]);
    const exact = 1 / ((1 - w) * (1 + w)) + 1 / ((2 - w) * (2 + w));
    expect(status).toBe(Status.ok);
    expect(Math.hypot(re - exact, im)).toBeLessThanOrEqual(bound);
    expect(bound).toBeLessThanOrEqual(Math.abs(exact) < 100 ? 1e-6 : 1e-5 * Math.abs(exact));
  }
});

test.each([1e-10, 1e-13])(
  "a resonance with a damping of %d spoils no more than its own neighbourhood",
  async (damping) => {
    const model = oscillators({
      damping,
      K: [
        [1, 0.1],
        [0, 4],
      ],
    });
    for (const target of ["linux", "cortex-m4f"]) {
      const { re, im, bound } = stepped(load((await compile(model, { target })).bytes), [1.5, 1]);
      const [exactRe, exactIm] = truthModel(model).step([1.5, 1]);
      expect(Math.hypot(re - exactRe, im - exactIm)).toBeLessThanOrEqual(bound);
      expect(bound).toBeLessThan(0.1);
    }
  },
);

test("a free body is unbounded at rest alone", async () => {
  const model = oscillators({
    damping: 0.1,
    K: [
      [1, -1],
      [-1, 1],
    ],
  });
  const { bytes, summary } = await compile(model);
  expect(summary).toMatch(/undamped resonances w = 0,/);
  expect(stepped(load(bytes), [0, 1]).status).toBe(Status.failed);
  const { re, im, bound } = stepped(load(bytes), [1e-3, 1]);
  const [exactRe, exactIm] = truthModel(model).step([1e-3, 1]);
  expect(Math.hypot(re - exactRe, im - exactIm)).toBeLessThanOrEqual(bound);
  expect(bound).toBeLessThan(1e-2 * Math.hypot(re, im));
});

test("the double pole of an undamped free body does not set the tolerance for the rest of the band", async () => {
  const model = oscillators({
    K: [
      [1, -1],
      [-1, 1],
    ],
  });
  const { bytes, summary } = await compile(model);
  expect(summary).toMatch(/start that range above 0/);
  const { re, im, bound } = stepped(load(bytes), [0.5, 1]);
  const [exactRe, exactIm] = truthModel(model).step([0.5, 1]);
  expect(Math.hypot(re - exactRe, im - exactIm)).toBeLessThanOrEqual(bound);
  expect(bound).toBeLessThan(0.2 * Math.hypot(exactRe, exactIm));
});

test("a critically damped system, whose matrix has no basis of eigenvectors, is certified", async () => {
  const model = defineModel({
    name: "chain",
    parameters: { w: { range: [0.01, 100], scale: "log" } },
    frequency: { parameter: "w", angular: true },
    inputs: { u: { range: [0, 1] } },
    "state-space": {
      A: [
        [-1, 0, 0],
        [9, -1, 0],
        [0, 9, -1],
      ],
      B: [1, 0, 0],
      C: [0, 0, 1],
    },
    outputs: { y: {} },
  });
  const { peakGain, bound, violations, infinite } = sweep(model, (await compile(model)).bytes, 100, 0);
  expect([violations, infinite]).toEqual([0, 0]);
  expect(bound).toBeLessThan(1e-3 * peakGain);
});

test("a frequency out of range has no bound, a missing one is covered by the peak, and neither lasts", async () => {
  const device = load((await compile(oscillators({ damping: 0.1 }), { target: "atmega328p" })).bytes);
  const before = stepped(device, [1.3, 1]);
  expect(stepped(device, [3.5, 1])).toMatchObject({ status: Status.outOfRange, bound: Infinity });
  const { status, bound } = stepped(device, [Number.NaN, 1]);
  expect(status).toBe(Status.gap);
  expect(bound).toBeGreaterThan(10);
  expect(bound).toBeLessThan(15);
  expect(stepped(device, [1.3, 1])).toEqual(before);
});

test("a tolerance below the rounding is reported, and the file is still sound", async () => {
  const model = oscillators({ damping: 0.01, output: { tolerance: 1e-12 } });
  const { bytes, toleranceMet, summary } = await compile(model, { target: "cortex-m4f" });
  expect([toleranceMet, /rounding of float32/.test(summary)]).toEqual([false, true]);
  expect(sweep(model, bytes, 100, 3)).toMatchObject({ violations: 0, infinite: 0 });
});

test("a matrix that is singular at every frequency is refused", async () => {
  const same = [
    [1, 1],
    [1, 1],
  ];
  await expect(compile(oscillators({ M: same, K: same }))).rejects.toThrow(InputError);
});

test("a study refuses what it cannot use", () => {
  const study = studyResponse(oscillators({ damping: 0.1 }));
  const options = { training: [[0.5], [1.5]], bound: "inf-sup", moments: 1, tolerance: 1e-6 };
  expect(study.match(options).map(({ size }) => size)).toEqual([2]);
  expect(study.infSup([1])).toBeCloseTo(0.1, 8);
  for (const wrong of [
    { training: [] },
    { training: [[1, 2]] },
    { bound: "best" },
    { moments: -1 },
    { tolerance: 0 },
  ]) {
    expect(() => study.match({ ...options, ...wrong })).toThrow(InputError);
  }
  expect(() => study.match({ ...options, bound: "coercive" })).toThrow(/not both positive definite at \[1.5\]/);
});

test("transfer-function-bounds-feng is reproduced at the small size", async () => {
  const figures = await reproduce("small", () => {});
  expect(figures.length).toBeGreaterThan(20);
  expect(figures.filter(({ passed }) => !passed)).toEqual([]);
});

describe.skipIf(!hasSharedData)("public systems, as they are", () => {
  test.each([
    ["building", "cortex-m4f", 6],
    ["lf10", "linux", 3],
    ["optical-filter", "cortex-m4f", 0],
    ["iss", "linux", 9],
  ])("%s reduces on %s to a bound under a thousandth of its peak gain", async (name, target, shifts) => {
    const model = modelOf(name);
    const { bytes } = await compile(model, { target, jobs: 1 });
    const { peakGain, bound, violations, infinite } = sweep(model, bytes, 30, shifts);
    expect([violations, infinite]).toEqual([0, 0]);
    expect(bound).toBeLessThan(1e-3 * peakGain);
    expect(inspect(bytes).basisSize).toBeLessThan(model.complex.size / 2);
  });
});
