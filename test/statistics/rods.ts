import { defineModel } from "../../compiler/index.js";

const parameters = { k: { range: [0.3, 3], scale: "log" }, h: { range: [1, 20] } };
const time = { step: 0.02 };

/** Heat along a rod of two materials. Each variant is one that another method takes. */
function rod({ left = {}, right = {}, film = "h", output = {}, ...rest }) {
  const stored = rest.time || rest.frequency ? { density: 1, heat_capacity: 1 } : {};
  return {
    name: "rod",
    mesh: { grid: { x: { from: 0, to: 1, cells: 24 } }, groups: { left: { x: [0, 0.5] }, right: { x: [0.5, 1] } } },
    physics: "heat",
    parameters,
    inputs: { power: { range: [0, 2] } },
    regions: {
      left: { conductivity: "k", source: "power * (1 + x)", ...stored, ...left },
      right: { conductivity: 1, exchange: 8, ...stored, ...right },
    },
    boundaries: { xmin: { convection: 2 }, xmax: { convection: film } },
    outputs: { probe: { at: [0.3], ...output } },
    ...rest,
  };
}

const fixed = { left: { conductivity: 0.5 }, film: 5, parameters: {} };

export const variants = {
  steady: { left: { exchange: "4 * h" }, output: { tolerance: 0.002 } },
  transient: { time, output: { tolerance: 0.05 } },
  modal: { time, ...fixed, output: { tolerance: 0.01 } },
  nonlinear: { left: { conductivity: "k * (1 + T^2)" }, output: { tolerance: 0.01 } },
  response: {
    ...fixed,
    parameters: { f: { range: [0.1, 100], scale: "log" } },
    frequency: "f",
    output: { tolerance: 0.002 },
  },
};

export const rodModel = (variant, interval, changes = {}) =>
  defineModel({ ...rod({ ...variants[variant], ...changes }), interval });
