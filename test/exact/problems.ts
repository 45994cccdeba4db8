import { compile, defineModel } from "romlet/compiler";
import { load, Status } from "romlet/runtime";
import { expect } from "vitest";
import { corners, draw } from "../../compiler/verify/history.js";
import { seededRandom } from "../../compiler/verify/random.js";

export const exactModel = (definition) => defineModel({ name: "exact", exact: true, ...definition });
export const line = (cells, to = 1) => ({ from: 0, to, cells });

/** Every corner, and some unseen points. */
export function rowsOf({ parameters, inputs }, count = 30) {
  const [readings, random] = [[...parameters, ...inputs], seededRandom(77)];
  return [
    ...corners(readings, 64, random),
    ...Array.from({ length: count }, () => readings.map((each) => draw(each, random))),
  ];
}

/** Holds the bounds against a closed form. Returns the largest bound of each output, and the largest share taken of one. */
export async function expectBracketed(definition, truthOf, target = "linux") {
  const model = exactModel(definition);
  const compiled = await compile(model, { target });
  const device = load(compiled.bytes);
  const bounds = model.outputs.map(() => 0);
  let share = 0;
  for (const row of rowsOf(model)) {
    device.inputs.set(row);
    expect(device.step()).toBe(Status.ok);
    for (const [o, truth] of truthOf(...row).entries()) {
      const error = Math.abs(device.values[o] - truth);
      expect(error, `${model.outputs[o].name} at ${row}`).toBeLessThanOrEqual(
        device.bounds[o] + 4e-16 * Math.abs(truth),
      );
      bounds[o] = Math.max(bounds[o], device.bounds[o]);
      share = Math.max(share, error / device.bounds[o]);
    }
  }
  if (compiled.toleranceMet) {
    for (const [o, { tolerance = Infinity }] of model.outputs.entries())
      expect(bounds[o]).toBeLessThanOrEqual(tolerance);
  }
  return { ...compiled, model, device, bounds, share };
}

/** A unit square that is held at its edge, with a source in all of it, and with axes that conduct differently. */
export const square = (tolerance, cells = 2) => ({
  mesh: {
    grid: { x: line(cells), y: line(cells) },
    groups: { quarter: { x: [0, 0.5], y: [0, 0.5] }, half: { x: [0, 0.5] } },
  },
  physics: "heat",
  parameters: { k: { range: [0.1, 10], scale: "log" } },
  inputs: { q: { range: [0, 100] }, wall: { range: [273, 373] } },
  regions: { body: { conductivity: ["k", 1], source: "q" } },
  boundaries: { surface: { temperature: "wall" } },
  outputs: { level: { mean: "quarter", tolerance } },
});

/** Its mean, by the series in sin(nπy). */
export function squareMean(k, q, wall) {
  let total = 1 / 12;
  for (let n = 2001; n > 0; n -= 2) {
    const rate = (n * Math.PI) / Math.sqrt(k) / 2;
    total -= (8 / (n * Math.PI) ** 4) * (Math.tanh(rate) / rate);
  }
  return [wall + q * total];
}
