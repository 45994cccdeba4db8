import { defineModel } from "romlet/compiler";
import { combination, Entries } from "./assembly.js";
import type { Normed } from "./helmholtz.js";

const side = 3;

/** A channel along y = 1.5 that is closed at x = 0.5, and flares from x = 1.3 to its mouth at x = 2.1. */
function isHornWall(x: number, y: number): boolean {
  const [half, off] = [0.2 + 0.4 * Math.max(0, x - 1.3), Math.abs(y - 1.5)];
  return x > 0.3 && x < 2.1 && off < half + 0.2 && (off > half || x < 0.5);
}

type Patch = readonly [x: number, y: number];

/**
 * A stand-in for the thesis's antennas: curl curl E − k²E = −ikJ with k = πμ, in edge elements on a square with an
 * absorbing edge. The horn is a conducting channel with one current patch, and the array has 16 free patches.
 */
export function antenna(cells: number, kind: "horn" | "array"): Normed {
  const h = side / cells;
  const all = Array.from({ length: cells * cells }, (_, c) => {
    const [i, j] = [c % cells, Math.floor(c / cells)];
    const [bottom, left] = [j * cells + i, cells * (cells + 1) + j * (cells + 1) + i];
    const isOuter = [j === 0, j === cells - 1, i === 0, i === cells - 1];
    return { x: (i + 0.5) * h, y: (j + 0.5) * h, edges: [bottom, bottom + cells, left, left + 1], isOuter };
  });
  const held = new Set(all.flatMap(({ x, y, edges }) => (kind === "horn" && isHornWall(x, y) ? edges : [])));
  let size = 0;
  const unknownOf = Array.from({ length: 2 * cells * (cells + 1) }, (_, edge) => (held.has(edge) ? -1 : size++));
  const [curl, mass, outer] = [0, 1, 2].map(() => new Entries(size));
  const turns = [1, -1, -1, 1];
  for (const { edges, isOuter } of all) {
    for (const [a, i] of edges.map((edge) => unknownOf[edge]).entries()) {
      if (isOuter[a]) outer.add(i, i, h);
      for (const [b, edge] of edges.entries()) {
        curl.add(i, unknownOf[edge], turns[a] * turns[b]);
        if (a >> 1 === b >> 1) mass.add(i, unknownOf[edge], (h * h) / (a === b ? 3 : 6));
      }
    }
  }
  /** ∫ E_y over a square of side 0.2. */
  const overPatch = ([px, py]: Patch): Float64Array => {
    const vector = new Float64Array(size);
    const overlap = (offset: number): number =>
      Math.max(0, Math.min(offset + h / 2, 0.1) - Math.max(offset - h / 2, -0.1));
    for (const { x, y, edges } of all) {
      for (const i of edges.slice(2).map((edge) => unknownOf[edge])) {
        if (i >= 0) vector[i] += (overlap(x - px) * overlap(y - py)) / 2;
      }
    }
    return vector;
  };
  const grid = Array.from({ length: 16 }, (_, k): Patch => [0.75 + 0.5 * (k % 4), 0.75 + 0.5 * (k >> 2)]);
  const feeds = (kind === "horn" ? [[0.8, 1.5] as const] : grid).map((patch, k) => ({ patch, input: `feed${k + 1}` }));
  const model = defineModel({
    name: kind,
    parameters: { mu: { range: [1.8, 2.2] } },
    inputs: Object.fromEntries(feeds.map(({ input }) => [input, { range: [-1, 1] }])),
    system: {
      stiffness: [
        { matrix: curl.matrix },
        { matrix: mass.matrix, times: "-(pi * mu)^2" },
        { matrix: outer.matrix, times: "i * pi * mu" },
      ],
      load: feeds.map(({ patch, input }) => ({ vector: overPatch(patch), times: "-i * pi * mu", input })),
    },
    outputs: { ahead: { vector: overPatch([2.7, 1.5]) } },
  });
  const k = 2 * Math.PI;
  return { model, norm: combination([1, curl.matrix], [k * k, mass.matrix], [k, outer.matrix]) };
}
