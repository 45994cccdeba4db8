import type { ModelDefinition } from "../compiler/model/schema.js";

const size = 30;

const matrix = (entry: (i: number, j: number) => number): number[][] =>
  Array.from({ length: size }, (_, i) => Array.from({ length: size }, (_, j) => entry(i, j)));

const at = (node: number): number[] => Array.from({ length: size }, (_, i) => Number(i === node));

/** Conduction between the nodes from `first` to `last`. */
const conduction = (first: number, last: number): number[][] =>
  matrix((i, j) => {
    if (Math.min(i, j) < first || Math.max(i, j) > last) return 0;
    return i === j ? Number(i > first) + Number(i < last) : -Number(Math.abs(i - j) === 1);
  });

const identity = matrix((i, j) => Number(i === j));
const flow = matrix((i, j) => Number(i === j) - Number(i === j + 1));

interface RodOptions extends Partial<Omit<ModelDefinition, "system">> {
  readonly left?: string | number;
  readonly film?: string | number;
  readonly speed?: string | number;
  readonly capacity?: string | number;
}

/** A rod that is heated near one end and cooled along its length. */
function rod({ left = 20, film = 0.5, speed, capacity = 1, ...rest }: RodOptions): ModelDefinition {
  const definition = {
    name: "rod",
    inputs: { power: { range: [0, 10] as const } },
    time: { step: 0.1 },
    outputs: { hot: { vector: at(3) } },
    ...rest,
  };
  const stiffness = [
    { matrix: conduction(0, 10), times: left },
    { matrix: conduction(10, size - 1), times: 20 },
    { matrix: identity, times: film },
    ...(speed === undefined ? [] : [{ matrix: flow, times: speed }]),
  ];
  const load = Object.keys(definition.inputs ?? {}).map((input, k) => ({ vector: at(2 + 9 * k), input }));
  const mass = definition.time && [{ matrix: identity, times: capacity }];
  return { ...definition, system: { mass, stiffness, load } };
}

const h = { range: [0.4, 0.8] } as const;
const k = { range: [15, 30] } as const;
const twoOutputs = { hot: { vector: at(3) }, cold: { vector: at(20), measured: { accuracy: 0.1 } } };
const twoInputs = { power: { range: [0, 10], accuracy: 0.01 }, fan: { range: [-1, 1], accuracy: 0.01 } } as const;

/** Small models that between them take every method and most of its options. */
export const rods = {
  plain: rod({}),
  measured: rod({ outputs: twoOutputs, inputs: twoInputs, initial: { value: "steady", within: 1 } }),
  cooled: rod({ parameters: { h }, film: "h" }),
  midpoint: rod({ parameters: { h: { ...h, rate: 1 } }, film: "h^2", time: { step: 0.1, scheme: "crank-nicolson" } }),
  exponential: rod({ parameters: { h, k }, film: "exp(-h)", left: "k", initial: { value: 1, within: 0.1 } }),
  flowing: rod({ parameters: { k }, speed: "k / 10", outputs: twoOutputs }),
  heavy: rod({ parameters: { h: { ...h, fixed: true } }, capacity: "h" }),
  steady: rod({ parameters: { h }, film: "h", time: undefined }),
  steadyFlow: rod({ parameters: { h, k }, film: "log(1 + h)", speed: "sqrt(k)", inputs: twoInputs, time: undefined }),
};

const bar = {
  name: "bar",
  mesh: { unit: "mm", grid: { x: { from: 0, to: 60, cells: 24 } } },
  physics: "heat",
  temperature_unit: "C",
  inputs: { q: { range: [0, 5e4] } },
  outputs: { hot: { at: [0] } },
} as const;

const steel = { density: 7900, heat_capacity: 500 };

/** These run Newton's method, or interpolate a source that moves. */
export const nonlinearRods: Record<string, ModelDefinition> = {
  glowing: {
    ...bar,
    regions: { body: { conductivity: "20 + sqrt(1 + T^2) / 30" } },
    boundaries: { xmin: { flux: "q" }, xmax: { emissivity: 0.8, convection: 100, ambient: 20 } },
    method: { basis: 2, interpolation: 3, guarantee: "none" },
  },
  hardening: {
    ...bar,
    time: { step: 5 },
    regions: { body: { conductivity: "15 * exp(T / 500)", ...steel } },
    boundaries: { xmin: { flux: "q" }, xmax: { convection: 300, ambient: 0 } },
    method: { basis: 5, interpolation: 6, guarantee: "none" },
  },
  swept: {
    ...bar,
    time: { step: 5, horizon: 200 },
    regions: { body: { conductivity: 15, source: "q * 20 * exp(-((x - t / 4) / 15)^2)", ...steel } },
    boundaries: { xmax: { convection: 300, ambient: 0 } },
  },
};

/** More of those. The prices behind `inspect` are not fitted to them. */
export const unseenRods: Record<string, ModelDefinition> = {
  radiating: {
    ...bar,
    time: { step: 5 },
    initial: { value: 20 },
    regions: { body: { conductivity: "15 + 0.013 * T", ...steel } },
    boundaries: { xmin: { flux: "q" }, xmax: { emissivity: 0.6, convection: 200, ambient: 20 } },
    method: { basis: 3, interpolation: 3, guarantee: "none" },
  },
  softening: {
    ...bar,
    parameters: { h: { range: [200, 400] } },
    time: { step: 5 },
    regions: { body: { conductivity: "10 + 20 * exp(-T / 300) + (1 + T^2)^0.1", ...steel } },
    boundaries: { xmin: { flux: "q" }, xmax: { convection: "h", ambient: 20 } },
    method: { basis: 3, interpolation: 3, guarantee: "none" },
  },
};
