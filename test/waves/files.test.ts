import { expect, test } from "vitest";
import { defineModel, inspect, studyWaves, truthModel, verify } from "../../compiler/index.js";
import { conduction } from "../../models/wave-problems/conduction.js";
import { load, Status } from "../../runtime/index.js";
import { randomModel } from "./random-model.js";

function stepped(device, row) {
  device.inputs.set(row);
  return device.step();
}

test.each([
  { projection: "galerkin", sources: "shared", isComplex: false },
  { projection: "least-squares", sources: "separate", isComplex: false },
  { projection: "galerkin", sources: "separate", isComplex: true },
  { projection: "least-squares", sources: "shared", isComplex: true },
] as const)("a file repeats the study: $projection, $sources", async ({ isComplex, ...options }) => {
  const { model, norm, row } = randomModel(7, { isComplex, skew: 1, scale: 1e12 });
  const reduced = studyWaves(model, { norm, training: { grid: 7 } }).reduce({ ...options, size: 3 });
  for (const target of ["linux", "cortex-m4f"] as const) {
    const { bytes } = await reduced.compile({ target });
    expect(new Set(inspect(bytes).outputs.map(({ guarantee }) => guarantee))).toEqual(new Set(["estimate"]));
    const device = load(bytes);
    for (const at of Array.from({ length: 10 }, () => row().map(Math.fround))) {
      const { re, im, estimate } = reduced.at(at).outputs.y;
      expect(stepped(device, at)).toBe(Status.ok);
      const distance = Math.hypot(device.values[0] - re, isComplex ? device.values[1] - im : 0);
      expect(distance).toBeLessThan((target === "linux" ? 1e-9 : 1e-2) * estimate);
      expect(device.errors[0] / estimate).toBeCloseTo(1, target === "linux" ? 6 : 1);
      expect(device.bounds[0]).toBe(Infinity);
    }
  }
});

test("a file's estimate takes in a sensor's accuracy, a gap, and the end of the range", async () => {
  const { model, norm } = randomModel(8, { isComplex: true, accuracy: 1e-3 });
  const { bytes } = await studyWaves(model, { norm, training: { grid: 9 } })
    .reduce({ tolerance: 1e-9 })
    .compile();
  const [device, truth] = [load(bytes), truthModel(model)];
  const missOf = (row) =>
    Math.hypot(
      ...truth
        .step(row)
        .slice(0, 2)
        .map((y, o) => y - device.values[o]),
    );
  stepped(device, [1.3, 2, 1, 50]);
  expect(device.errors[0] / missOf([1.301, 2, 1, 50])).toBeGreaterThan(0.99);
  expect(device.errors[0] / missOf([1.301, 2, 1, 50])).toBeLessThan(1.5);
  expect(device.errors[1]).toBe(device.errors[0]);
  expect(stepped(device, [1.3, 2, Number.NaN, 50])).toBe(Status.gap);
  expect(device.errors[0]).toBeGreaterThan(missOf([1.3, 2, 5, 50]));
  expect(stepped(device, [3.5, 2, 1, 50])).toBe(Status.outOfRange);
  expect(device.errors[0]).toBe(Infinity);
});

test("a source with parameters of its own runs from a file, in float32", async () => {
  const { model, norm } = conduction(8, "moving");
  const study = studyWaves(model, {
    norm,
    training: { grid: 5 },
    sourceParameters: ["nu1", "nu2"],
    interpolation: { conductivity: { grid: 9, error: 1e-2 }, source: { grid: 6, error: 1e-3 } },
  });
  const { bytes } = await study.reduce({ tolerance: 1e-2 }).compile({ target: "cortex-m4f", flash: 1e7, ram: 1e6 });
  const [device, truth] = [load(bytes), truthModel(model)];
  for (const row of study.rows({ random: 8 })) {
    expect(stepped(device, row)).toBe(Status.ok);
    expect(Math.abs(device.values[0] - truth.step(row)[0])).toBeLessThan(device.errors[0]);
    expect(device.errors[0]).toBeLessThan(5e-4);
  }
});

test("the phase of a source needs no training and no interpolation", async () => {
  const model = defineModel({
    name: "pair",
    parameters: { w: { range: [1, 2] }, phase: { range: [0, 6] } },
    system: {
      stiffness: [
        {
          matrix: [
            [3, -1, 0],
            [-1, 3, -1],
            [0, -1, 3],
          ],
        },
        {
          matrix: [
            [1, 0, 0],
            [0, 1, 0],
            [0, 0, 1],
          ],
          times: "0.3 * i * w - w^2",
        },
      ],
      load: [{ vector: [1, 0, 0] }, { vector: [0, 0, 1], times: "5 * exp(i * phase)" }],
    },
    outputs: { y: { vector: [1, 2, 0] } },
  });
  const study = studyWaves(model, { sourceParameters: ["phase"], training: { grid: 30 } });
  const [reduced, stability] = [study.reduce({ size: 2 }), study.infSup()];
  expect(study.interpolated).toEqual({});
  for (const row of study.rows({ random: 10 })) {
    const [{ bound }, { error }] = [reduced.at(row, stability), reduced.errorAt(row)];
    expect(bound).toBeGreaterThanOrEqual(error);
    expect(bound).toBeLessThan(30 * error);
  }
  expect(verify(model, (await study.reduce().compile()).bytes).passed).toBe(true);
});
