import { defineModel, truthModel } from "romlet/compiler";
import { load } from "romlet/runtime";

export const matrixOf = (size, entry) =>
  Array.from({ length: size }, (_, i) => Array.from({ length: size }, (_, j) => entry(i, j)));
export const unit = (size, index) => Array.from({ length: size }, (_, i) => Number(i === index));

/** A rod of unit length and conductivity, heated at its first node and cooled at its last. It settles at 1 + 1/h. */
export function rodMatrices(size) {
  const cells = size - 1;
  const isEnd = (i) => i === 0 || i === cells;
  return {
    conduction: matrixOf(size, (i, j) =>
      i === j ? (isEnd(i) ? cells : 2 * cells) : Math.abs(i - j) === 1 ? -cells : 0,
    ),
    capacity: matrixOf(size, (i, j) => (i === j ? (isEnd(i) ? 0.5 : 1) / cells : 0)),
    film: matrixOf(size, (i, j) => Number(i === cells && j === cells)),
  };
}

/** The rod as a model. Without `h` its film coefficient is 1, and without `time` it is steady. */
export function rod({ size = 20, h, power = {}, hot = {}, system = {}, ...rest } = {}) {
  const { conduction, capacity, film } = rodMatrices(size);
  return defineModel({
    name: "rod",
    parameters: h && { h: { range: [0.5, 2], ...h } },
    inputs: { power: { range: [0, 1], ...power } },
    system: {
      mass: rest.time && [{ matrix: capacity }],
      stiffness: [{ matrix: conduction }, { matrix: film, times: h ? "h" : 1 }],
      load: [{ vector: unit(size, 0), input: "power" }],
      ...system,
    },
    outputs: { hot: { vector: unit(size, 0), tolerance: 0.02, ...hot } },
    ...rest,
  });
}

/** Steps a file beside the truth model. Each step gives the true row, and the readings if they differ from it. */
export function beside(model, bytes, start) {
  const truth = truthModel(model);
  truth.reset(start);
  const device = load(bytes);
  const step = (row, readings = row) => {
    const [exact] = truth.step(row);
    device.inputs.set(readings);
    const status = device.step();
    return {
      status,
      exact,
      value: device.values[0],
      bound: device.bounds[0],
      error: Math.abs(exact - device.values[0]),
    };
  };
  const run = (steps, row, readings) => Array.from({ length: steps }, () => step(row, readings));
  return { truth, device, step, run };
}

export const worstRatio = (steps) => steps.reduce((worst, { error, bound }) => Math.max(worst, error / bound), 0);
