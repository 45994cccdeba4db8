import { defineModel, finiteElements, type Model, type SparseMatrix, truthModel } from "romlet/compiler";
import { variantOf } from "../variant.js";
import { dot, product, type Vector } from "./products.js";

export function layer(cells: number): Model {
  return variantOf(new URL("model.yaml", import.meta.url), [/cells: \d+/, () => `cells: ${cells}`]);
}

export function exactEnergy(mu: number): number {
  return -(1 / 3 + mu - Math.sqrt(mu) / Math.tanh(1 / Math.sqrt(mu))) / 2;
}

export function exactMean(mu: number): number {
  return 1 / 2 - Math.sqrt(mu) * Math.tanh(1 / (2 * Math.sqrt(mu)));
}

function solver(
  diffusion: SparseMatrix | Vector[],
  mass: SparseMatrix | Vector[],
  vector: Vector,
): (mu: number) => number[] {
  const truth = truthModel(
    defineModel({
      name: "layer",
      parameters: { mu: { range: [1e-3, 1] } },
      system: { stiffness: [{ matrix: diffusion, times: "mu" }, { matrix: mass }], load: [{ vector }] },
      outputs: { work: { vector } },
    }),
  );
  return (mu) => {
    truth.step([mu]);
    return [...truth.state];
  };
}

/** a(u − u_N, u − u_N) for the closed form of u, by Simpson's rule. u_N is built apart, from Lagrange elements. */
export function squaredErrors(count: number, snapshots: readonly Vector[], points: Vector): number[] {
  const nodes = Array.from({ length: 2 * count + 1 }, (_, k) => [k / (2 * count)]);
  const cells = Array.from({ length: count }, (_, k) => [2 * k, 2 * k + 2, 2 * k + 1]);
  const elements = finiteElements({ element: "line3", nodes, cells }, { heldAtZero: () => true });
  const [diffusion, mass, load] = [elements.diffusion(1), elements.mass(1), [...elements.source(([x]) => x)]];
  const solve = solver(diffusion, mass, load);
  const basis: number[][] = [];
  for (const [mu] of snapshots) {
    const rest = [...basis, ...basis].reduce(
      (x, known) => x.map((entry, i) => entry - dot(x, known) * known[i]),
      solve(mu),
    );
    basis.push(rest.map((entry) => entry / Math.hypot(...rest)));
  }
  const projected = (matrix: SparseMatrix): Vector[] => basis.map((a) => basis.map((b) => dot(a, product(matrix, b))));
  const reduced = solver(
    projected(diffusion),
    projected(mass),
    basis.map((a) => dot(a, load)),
  );
  const steps = 400;
  return points.map((mu) => {
    const [weights, width] = [reduced(mu), Math.sqrt(mu)];
    const field = [
      0,
      ...load.map((_, i) =>
        dot(
          weights,
          basis.map((a) => a[i]),
        ),
      ),
      0,
    ];
    let total = 0;
    for (const [k, cell] of cells.entries()) {
      const [left, right, middle] = cell.map((node) => field[node]);
      const [linear, quadratic] = [4 * middle - 3 * left - right, 2 * (left + right) - 4 * middle];
      for (let step = 0; step <= steps; step++) {
        const [t, x] = [step / steps, (k + step / steps) / count];
        const value = x - Math.sinh(x / width) / Math.sinh(1 / width) - (left + t * (linear + t * quadratic));
        const slope = 1 - Math.cosh(x / width) / Math.sinh(1 / width) / width - count * (linear + 2 * t * quadratic);
        total += (step % steps === 0 ? 1 : 2 + 2 * (step % 2)) * (mu * slope ** 2 + value ** 2);
      }
    }
    return total / (3 * steps * count);
  });
}
