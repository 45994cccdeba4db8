import { fileURLToPath } from "node:url";
import { compile, inspect, readModel, truthModel } from "romlet/compiler";
import { load, Status } from "romlet/runtime";
import { expect } from "vitest";
import { measure } from "../bench/measure.js";
import { testWith } from "./with-tools.js";

testWith("cortexM")("the cantilever is swept on a Cortex-M4F in QEMU, certified in float32", async () => {
  const model = readModel(fileURLToPath(new URL("../models/cantilever/model.yaml", import.meta.url)));
  const { bytes, toleranceMet } = await compile(model, { target: "cortex-m4f", jobs: 1 });
  expect(toleranceMet).toBe(true);
  expect(inspect(bytes).outputs.map(({ guarantee }) => guarantee)).toEqual(["certified", "certified"]);

  const [device, truth] = [load(bytes), truthModel(model)];
  const gainAt = (f) => {
    device.inputs.set([f, 1e-6]);
    expect(device.step()).toBe(Status.ok);
    return Math.hypot(device.values[0], device.values[1]);
  };
  const fine = Array.from({ length: 20_000 }, (_, k) => 1e4 * 200 ** (k / 20_000));
  const gains = fine.map(gainAt);
  const tops = fine.filter((_, k) => gains[k] > gains[k - 1] && gains[k] > gains[k + 1]);
  expect(tops.length).toBeGreaterThan(1);
  const rows = [...fine.filter((_, k) => k % 500 === 0), ...tops].map((f) => [f, 1e-6]);
  for (const row of rows) {
    gainAt(row[0]);
    const exact = truth.step(row);
    for (const o of [0, 2]) {
      const error = Math.hypot(exact[o] - device.values[o], exact[o + 1] - device.values[o + 1]);
      expect(error).toBeLessThanOrEqual(device.bounds[o]);
      expect(device.bounds[o]).toBeLessThanOrEqual(model.outputs[o].tolerance);
    }
  }
  const { board } = measure(model, bytes, rows, { truthSteps: 0, onBoard: true });
  expect(board.sameBits).toBe(true);
  expect(board.flash).toBeLessThanOrEqual(16 * 1024);
});
