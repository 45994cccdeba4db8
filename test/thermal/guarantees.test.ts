import { compile, defineModel, inspect, truthModel, verify } from "romlet/compiler";
import { load, Status } from "romlet/runtime";
import { expect, test } from "vitest";

function rod(conductivity, more = {}) {
  return defineModel({
    name: "rod",
    mesh: { grid: { x: { from: 0, to: 0.1, cells: 12 } } },
    physics: "heat",
    temperature_unit: "C",
    parameters: { h: { range: [200, 600] } },
    inputs: { q: { range: [0, 3e4] }, air: { range: [0, 40] } },
    regions: { body: { conductivity, density: 2000, heat_capacity: 500 } },
    boundaries: { xmin: { flux: "q", emissivity: 0.8, ambient: "air" }, xmax: { convection: "h", ambient: "air" } },
    outputs: { hot: { mean: "xmin", tolerance: 0.5 } },
    ...more,
  });
}

const timed = { time: { step: 30 }, initial: { value: "air" } };

test.each([
  ["certified", 15, timed],
  ["certified", "15 + 0.01 * min(max(T, -150), 450)", {}],
  ["conditional", "15 + 0.01 * T", timed],
  ["estimate", "15 + 0.01 * T + 1e-4 * grad_T", {}],
])("the guarantee is %s with the conductivity %s", { timeout: 120_000 }, async (guarantee, conductivity, more) => {
  const model = rod(conductivity, more);
  const { bytes, toleranceMet } = await compile(model, { target: "cortex-m4f", jobs: 1 });
  const { outputs, notes } = inspect(bytes);
  expect([outputs[0].guarantee, toleranceMet]).toEqual([guarantee, true]);
  expect(notes.some((note) => note.includes("depends on the gradient"))).toBe(guarantee === "estimate");
  const device = load(bytes);
  device.inputs.set([300, 2e4, 20]);
  expect(device.step()).toBe(Status.ok);
  expect([device.bounds[0] < 0.5, device.errors[0] < 0.5]).toEqual([
    guarantee === "certified",
    guarantee !== "certified",
  ]);
  if (guarantee === "conditional") expect(outputs[0].condition).toMatch(/stays from -\d+ to \d+ in "conductivity"/);
  expect(verify(model, bytes).passed).toBe(true);
});

test("a bound holds far beyond the range of an input, and narrows again", { timeout: 120_000 }, async () => {
  const model = rod("15 + 0.01 * min(max(T, -150), 450)", timed);
  const device = load((await compile(model, { target: "cortex-m4f", jobs: 1 })).bytes);
  const truth = truthModel(model);
  let widest = 0;
  for (const [q, steps] of [
    [2e4, 20],
    [3e5, 60],
    [-1e5, 60],
    [2e4, 1500],
  ]) {
    for (let k = 0; k < steps; k++) {
      device.inputs.set([300, q, 20]);
      expect(device.step()).toBe(Status.ok);
      expect(Math.abs(truth.step([300, q, 20])[0] - device.values[0])).toBeLessThanOrEqual(device.bounds[0]);
      widest = Math.max(widest, device.bounds[0]);
    }
  }
  expect(widest).toBeGreaterThan(5);
  expect(device.bounds[0]).toBeLessThan(0.5);
});

test("a proof that is asked for, and does not apply, is refused with the reason", async () => {
  const model = rod(15, { time: { step: 30, scheme: "crank-nicolson" }, method: { guarantee: "energy", runs: 2 } });
  await expect(compile(model, { jobs: 1 })).rejects.toThrow(/no energy bound, as it steps by Crank-Nicolson/);
});
