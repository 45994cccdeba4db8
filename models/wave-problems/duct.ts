import { defineModel } from "romlet/compiler";
import { Entries, splitSquares, triangleOf } from "./assembly.js";
import type { Normed } from "./helmholtz.js";

const [length, height, wavenumber] = [1, 0.1, (2 * Math.PI * 1000) / 340];

/**
 * A stand-in for the thesis's lined duct: the linearised Euler equations at rest, in linear upwind elements. The
 * unknowns are both velocities and the pressure at each corner of each triangle. A plane wave of amplitude 1 comes in,
 * and the output is the amplitude that leaves. The liner has the impedance Z, and reflects by β = (Z − 1)/(Z + 1).
 */
export function linedDuct(up: number): Normed {
  const mesh = splitSquares(length, height, 10 * up, up);
  const size = 9 * mesh.cells.length;
  const [fixed, mass, liner] = [0, 1, 2].map(() => new Entries(size));
  const [load, outlet] = [0, 1].map(() => new Float64Array(size));
  /** By a side's two nodes, anticlockwise: the first unknown at each, in the triangle that has it. */
  const sides = new Map<string, number[]>();
  for (const [c, cell] of mesh.cells.entries()) {
    for (const [a, node] of cell.entries())
      sides.set(`${node} ${cell[(a + 1) % 3]}`, [9 * c + 3 * a, 9 * c + 3 * ((a + 1) % 3)]);
    const { area, gradients } = triangleOf(mesh, cell);
    for (let a = 0; a < 3; a++) {
      for (const [b, gradient] of gradients.entries()) {
        const [i, j] = [9 * c + 3 * a, 9 * c + 3 * b];
        for (let field = 0; field < 3; field++) mass.add(i + field, j + field, area / (a === b ? 6 : 12));
        for (const [axis, slope] of gradient.entries()) {
          fixed.add(i + axis, j + 2, (area / 3) * slope);
          fixed.add(i + 2, j + axis, (area / 3) * slope);
        }
      }
    }
  }
  for (const [key, own] of sides) {
    const ends = key.split(" ").map(Number);
    const [[x0, y0], [x1, y1]] = ends.map((node) => mesh.nodes[node]);
    const span = Math.hypot(x1 - x0, y1 - y0);
    const normal = [(y1 - y0) / span, (x0 - x1) / span];
    // The characteristics that enter and leave the triangle.
    const [entering, leaving] = [-1, 1].map((sign) => [...normal, sign]);
    const couple = (into: Entries, other: readonly number[], wave: readonly number[], sign: number): void => {
      for (let k = 0; k < 36; k++) {
        const [a, b, row, column] = [k & 1, (k >> 1) & 1, (k >> 2) % 3, Math.floor(k / 12)];
        into.add(own[a] + row, other[b] + column, (sign * entering[row] * wave[column] * span) / (a === b ? 6 : 12));
      }
    };
    couple(fixed, own, entering, 1);
    const neighbour = sides.get(`${ends[1]} ${ends[0]}`)?.toReversed();
    const isLined = normal[1] > 0.5 && Math.abs((x0 + x1) / 2 - length / 2) < 0.2;
    if (neighbour) couple(fixed, neighbour, entering, -1);
    else if (Math.abs(normal[1]) > 0.5) couple(isLined ? liner : fixed, own, leaving, 1);
    else if (normal[0] > 0) for (const i of own) outlet[i + 2] += span / 2 / height;
    else for (const i of own) for (const [row, entry] of entering.entries()) load[i + row] -= (entry * span) / 2;
  }
  const identity = new Entries(size);
  for (let i = 0; i < size; i++) identity.add(i, i, 1);
  const model = defineModel({
    name: "lined-duct",
    parameters: { resistance: { range: [0.5, 5] }, reactance: { range: [-5, 5] } },
    system: {
      stiffness: [
        { matrix: fixed.matrix },
        { matrix: mass.matrix, times: `i * ${wavenumber}` },
        { matrix: liner.matrix, times: "(resistance + i * reactance - 1) / (resistance + i * reactance + 1)" },
      ],
      load: [{ vector: load }],
    },
    outputs: { transmitted: { vector: outlet } },
  });
  return { model, norm: identity.matrix };
}
