import { defineModel } from "romlet/compiler";

const spot = "exp(-((x - 0.2 - speed * t) / 0.25)^2)";
const material = { conductivity: 0.05, density: 1, heat_capacity: 1 };

/** A rod under a spot that moves, with some keys replaced. */
export function rod(keys = {}, body = {}) {
  return defineModel({
    name: "rod",
    mesh: { grid: { x: { from: 0, to: 1, cells: 24 } } },
    physics: "heat",
    parameters: { speed: { range: [0.1, 0.3] } },
    inputs: { power: { range: [-1, 3] } },
    time: { step: 0.02, horizon: 2 },
    regions: { body: { ...material, source: `power * ${spot}`, ...body } },
    boundaries: { xmin: { temperature: 0 }, xmax: { convection: 0.2 } },
    outputs: { middle: { at: [0.5] }, mean: { mean: "body" } },
    ...keys,
  });
}

const still = "power * exp(-((x - 2 * speed) / 0.25)^2)";
const noisy = {
  parameters: { speed: { range: [0.1, 0.3], accuracy: 0.002 }, h: { range: [0.05, 1], accuracy: 0.01 } },
  inputs: { power: { range: [-1, 3], accuracy: 0.02 }, air: { range: [10, 30], accuracy: 0.1 } },
  boundaries: { xmin: { temperature: "air" }, xmax: { convection: "h", ambient: 15 } },
};
const midpoint = { step: 0.02, scheme: "crank-nicolson" };

/** Between them they have every kind of term, start, scheme and reading. Each takes further keys. */
export const rods = {
  "a moving source": (keys) => rod(keys),
  "noisy sensors, a film that moves and an uncertain start": (keys) =>
    rod({ ...noisy, initial: { value: "air", within: 0.05 }, ...keys }),
  "Crank-Nicolson and a flow": (keys) => rod({ time: { ...midpoint, horizon: 2 }, ...keys }, { velocity: [0.4] }),
  "Crank-Nicolson, a coefficient and no horizon": (keys) =>
    rod({ time: midpoint, ...keys }, { source: still, exchange: "exp(-9 * speed * x)" }),
  "a conductivity that moves, beside held temperatures": (keys) =>
    rod({ ...noisy, initial: { value: 20 }, ...keys }, { conductivity: `0.05 + 0.1 * ${spot}` }),
  "a weak coefficient and a steady start": (keys) =>
    rod({ initial: { value: "steady" }, ...keys }, { exchange: `0.2 * ${spot}`, ambient: 2 }),
  "a profile and a mass that is a parameter": (keys) =>
    rod(
      {
        parameters: { speed: { range: [0.1, 0.3], rate: 0.5 }, c: { range: [1, 1.5], fixed: true } },
        initial: { value: "sin(3 * x)", within: 0.01 },
        ...keys,
      },
      { heat_capacity: "c" },
    ),
  "a function of time alone, and a kink": (keys) =>
    rod(
      { boundaries: { xmin: { flux: "0.1 * sin(5 * t)" }, xmax: { convection: "0.2 + t^2" } }, ...keys },
      { source: "power * max(0, 1 - abs(x - speed * t - 0.2) / 0.4)" },
    ),
  "no horizon": (keys) => rod({ time: { step: 0.002 }, ...keys }, { source: still }),
  "a steady source": (keys) => rod({ time: undefined, ...keys }, { source: still }),
  "a steady coefficient": (keys) =>
    rod({ ...noisy, time: undefined, ...keys }, { source: still, conductivity: "0.05 * exp(4 * speed * x)" }),
};
