import { defineModel, finiteElements, gridLines, gridMesh, type Model, type SparseMatrix } from "romlet/compiler";
import { combination, Entries, splitSquares, triangleOf } from "./assembly.js";

export interface Normed {
  readonly model: Model;
  readonly norm: SparseMatrix;
}

/** P1: −p″ − μ²p = a Gaussian on (0, 1), with zero ends. It resonates at the multiples of π. */
export function tube(unknowns: number): Normed {
  const space = finiteElements(gridMesh([gridLines(0, 1, unknowns + 1)]), { heldAtZero: () => true });
  const [stiffness, mass] = [space.diffusion(1), space.mass(1)];
  const model = defineModel({
    name: "tube",
    parameters: { mu: { range: [1, 15] } },
    system: {
      stiffness: [{ matrix: stiffness }, { matrix: mass, times: "-mu^2" }],
      load: [{ vector: space.source(([x]) => Math.exp(-((x - 0.5) ** 2) / 0.01)) }],
    },
    outputs: { pressure: { vector: space.valueAt([0.3]) } },
  });
  return { model, norm: combination([1, stiffness], [64, mass]) };
}

/** P3: −div([[1, ν], [0, μ₁]] ∇u) − μ₂u = a Gaussian on the unit square, held at its bottom edge. The norm is H¹. */
export function resonantSquare(cells: number, nu: number): Normed {
  const mesh = splitSquares(1, 1, cells, cells);
  const space = finiteElements(mesh, { heldAtZero: ([, y]) => y < 1e-9 });
  const unknownOf = new Map(space.positions.map((position, k) => [position, k]));
  const [across, up] = [0, 1].map(() => new Entries(space.positions.length));
  for (const cell of mesh.cells) {
    const { area, gradients } = triangleOf(mesh, cell);
    const unknowns = cell.map((node) => unknownOf.get(mesh.nodes[node]) ?? -1);
    for (const [a, test] of gradients.entries()) {
      for (const [b, trial] of gradients.entries()) {
        across.add(unknowns[a], unknowns[b], area * (test[0] * (trial[0] + nu * trial[1])));
        up.add(unknowns[a], unknowns[b], area * (test[1] * trial[1]));
      }
    }
  }
  const mass = space.mass(1);
  const model = defineModel({
    name: "resonant-square",
    parameters: { mu1: { range: [0.8, 1.2] }, mu2: { range: [10, 50] } },
    system: {
      stiffness: [{ matrix: across.matrix }, { matrix: up.matrix, times: "mu1" }, { matrix: mass, times: "-mu2" }],
      load: [{ vector: space.source(([x, y]) => Math.exp(-((x - 0.3) ** 2 + (y - 0.6) ** 2) / 0.02)) }],
    },
    outputs: { corner: { vector: space.valueAt([1, 1]) } },
  });
  return { model, norm: combination([1, space.diffusion(1)], [1, mass]) };
}
