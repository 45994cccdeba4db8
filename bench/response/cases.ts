import { fileURLToPath } from "node:url";
import { defineModel, type Model, type ModelDefinition } from "../../compiler/index.js";

export const directory = fileURLToPath(new URL("../../../shared/data", import.meta.url));

interface Case {
  /** In rad/s. Where a file lists frequencies, these are their ends. */
  readonly band: readonly [number, number];
  readonly ports: readonly [inputs: number, outputs: number];
  readonly system: object;
  /** Where the truth model is slow: the points of the grid, and the factorisations that look for resonances. */
  readonly points?: number;
  readonly shifts?: number;
}

const slicot = (name: string, more: object = {}): object => ({
  "state-space": { file: `slicot/${name}.mat`, A: "A", B: "B", C: "C", ...more },
});

const files = (stem: string): object => Object.fromEntries([..."EABC"].map((letter) => [letter, `${stem}${letter}`]));

export const cases: Readonly<Record<string, Case>> = {
  "cd-player": { band: [0.1, 1e6], ports: [2, 2], system: slicot("CDplayer") },
  iss: { band: [0.01, 1e3], ports: [3, 3], system: slicot("iss") },
  beam: { band: [0.01, 1e4], ports: [1, 1], system: slicot("beam"), points: 400, shifts: 20 },
  mna1: { band: [100, 1e14], ports: [9, 9], system: slicot("mna1", { E: "E", C: "B" }), points: 200, shifts: 60 },
  "optical-filter": {
    band: [1, 1e7],
    ports: [1, 5],
    system: { "state-space": files("optical-filter/filter2D.") },
    points: 400,
    shifts: 3,
  },
  building: { band: [0.1, 1e3], ports: [1, 1], system: slicot("building") },
  peec: { band: [0.1, 1e5], ports: [1, 1], system: slicot("peec", { E: "E" }), points: 300, shifts: 40 },
  lf10: {
    band: [0.1, 1e6],
    ports: [1, 1],
    system: { "second-order": { file: "slicot/LF10.mat", M: "M", D: "D", K: "K", B: "B", C: "C" } },
  },
  random: { band: [0.1, 1e5], ports: [1, 1], system: slicot("random") },
  pde: { band: [10, 1e4], ports: [1, 1], system: slicot("pde") },
  "heat-cont": { band: [0.01, 1e4], ports: [1, 1], system: slicot("heat-cont") },
  mna5: { band: [1e-3, 1], ports: [9, 9], system: slicot("mna5", { E: "E", C: "B" }), points: 12, shifts: 3 },
  rail: {
    band: [1e-6, 100],
    ports: [7, 6],
    system: { "state-space": { file: "rail/rail_20209.mat", ...files("") } },
    points: 8,
    shifts: 0,
  },
};

/** The public data as it is, with amplitudes from −1 to 1 and no tolerance. */
export function modelOf(name: string, band = cases[name].band): Model {
  const { ports, system } = cases[name];
  const named = (letter: string, count: number, value: object): object =>
    Object.fromEntries(Array.from({ length: count }, (_, k) => [`${letter}${k + 1}`, value]));
  const definition = {
    name,
    parameters: { w: { range: band, scale: "log", unit: "rad/s" } },
    frequency: { parameter: "w", angular: true },
    inputs: named("u", ports[0], { range: [-1, 1] }),
    outputs: named("y", ports[1], {}),
    ...system,
  };
  return defineModel(definition as unknown as ModelDefinition, { directory });
}
