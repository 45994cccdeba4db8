import { defineModel, type Model } from "../../compiler/index.js";

const rod = (cells) => ({ grid: { x: { from: 0, to: 1, cells } } });

/** Two species that meet and react. It needs only + − × ÷. */
export const reactor = (keys = {}): Model =>
  defineModel({
    name: "reactor",
    mesh: rod(24),
    physics: "reaction-diffusion",
    parameters: { k: { range: [1, 10], scale: "log" } },
    inputs: { feed: { range: [0, 2] } },
    time: { step: 0.02, horizon: 2 },
    fields: { a: { diffusivity: 0.5 }, b: { diffusivity: 0.2, initial: 1 } },
    reactions: { meeting: { rate: "k * a * b", yields: { a: -1, b: -1 } } },
    boundaries: { xmin: { a: { value: "feed" } }, xmax: { b: { value: 1 } } },
    outputs: { left: { field: "b", mean: "body", tolerance: 0.005 } },
    ...keys,
  });

/** Bratu's problem, which has no steady state beyond q = 3.514. */
export const runaway = (keys = {}): Model =>
  defineModel({
    name: "runaway",
    mesh: rod(24),
    physics: "heat",
    inputs: { q: { range: [0, 3.3] } },
    regions: { body: { conductivity: 1, density: 1, heat_capacity: 1, source: "q * exp(T)" } },
    boundaries: { surface: { temperature: 0 } },
    outputs: { centre: { at: [0.5], tolerance: 1e-3 } },
    ...keys,
  });

/** A conductivity that grows with the gradient. */
export const saturating = (body, keys): Model =>
  defineModel({
    name: "saturating",
    mesh: rod(40),
    physics: "heat",
    parameters: { mu: { range: [10, 15], fixed: true } },
    regions: { body: { conductivity: "exp(mu * grad_T^2) + 1", density: 1, heat_capacity: 1, ...body } },
    boundaries: { surface: { temperature: 0 } },
    outputs: { middle: { at: [0.5] } },
    ...keys,
  });
