import { defineModel } from "romlet/compiler";
import { seededRandom } from "../../compiler/verify/random.js";
import { randomModel } from "../methods/random-model.js";

const line = (cells) => ({ grid: { x: { from: 0, to: 1, cells } } });

/** A rod that is fed at one end, and whose field reacts. */
export function reactor({ source = "-k * u^2", time = {}, method = {}, tolerance = 1e-3, ...more } = {}) {
  return defineModel({
    name: "reactor",
    mesh: line(12),
    physics: "reaction-diffusion",
    parameters: { k: { range: [0.5, 2], fixed: true } },
    inputs: { feed: { range: [0, 1] } },
    time: { step: 0.02, horizon: 2, scheme: "imex", ...time },
    fields: { u: { diffusivity: 0.3, source } },
    boundaries: { xmin: { u: { flux: "feed" } }, xmax: { u: { value: 0 } } },
    outputs: { middle: { at: [0.5], tolerance } },
    method: { runs: 8, ...method },
    ...more,
  });
}

/** One of the suite's random linear systems, with a horizon and a basis that is too small, or complete. */
export function randomLinear(seed, guarantee) {
  const size = [1, 2, 4, 7][seed % 4];
  const initial = ["zero", "value", "input"][seed % 3];
  const model = randomModel(seed, {
    size,
    initial,
    time: "backward-euler",
    mass: ["plain", "singular", "parametric"][(seed % 5) % 3],
  });
  const isFixed = guarantee === "primal-dual";
  return {
    ...model,
    parameters: model.parameters.map((one) => (isFixed ? { ...one, fixed: true, rate: Infinity } : one)),
    time: { ...model.time, horizon: 60.5 * model.time.step },
    method: { guarantee, basis: 1 + ((seed % 7) % size), runs: 3, place: model.place },
  };
}

const sources = [
  "k * u * (1 - u) - w",
  "k * sin(3 * u) * cos(4 * t) + x",
  "k * abs(u - 0.3) - max(u, w, 0.2)",
  "feed * u * w - k * u^3",
  "k * exp(-1 / (1 + u^2)) + log2(3 + w)",
  "k * u",
];

/** Two fields that react, on a few cells, with what the seed draws of flows, held values and inexact sensors. */
export function randomReaction(seed) {
  const random = seededRandom(seed);
  const accuracy = random() < 0.4 ? 0.003 : 0;
  const flow = random() < 0.4 && { velocity: [random() < 0.7 ? "0.3 * u" : "0.2 * k"] };
  return defineModel({
    name: "random",
    mesh: line(2 + (seed % 5)),
    physics: "reaction-diffusion",
    parameters: { k: { range: [0.2, 1], accuracy } },
    inputs: { feed: { range: [-0.2, 0.5], accuracy } },
    time: { step: 0.02, horizon: 1.2, scheme: "imex" },
    fields: {
      u: {
        diffusivity: random() < 0.5 ? "0.3 * k" : 0.1,
        initial: "0.5 * cos(2 * x)",
        source: sources[seed % sources.length],
        ...flow,
      },
      w: { diffusivity: random() < 0.5 ? 0 : 0.05, source: "0.5 * u - w" },
    },
    boundaries: { xmin: { u: random() < 0.5 ? { flux: "0.2 * feed" } : { value: 0.5 } } },
    outputs: { end: { field: "u", at: [1] }, inner: { field: "w", at: [0.4] } },
    method: {
      guarantee: "lipschitz",
      basis: 3 + Math.floor(10 * random()),
      runs: 3,
      ...(random() < 0.3 && { interpolation: 3 }),
    },
  });
}
