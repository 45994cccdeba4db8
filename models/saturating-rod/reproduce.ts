import { fileURLToPath } from "node:url";
import { inspect, type Model, readModel, truthModel } from "romlet/compiler";
import { load } from "romlet/runtime";
import { atLeast, atMost, type Figure, type Size, withinFactor, withinShare } from "../figures.js";
import { type Resize, withResizing } from "../resized.js";

export const name = "quasilinear-parabolic-hinze";
export const paper =
  'Hinze and Korolev, "A space-time certified reduced basis method for quasilinear parabolic partial differential equations"';

/** Table 1. The bound at (6, 8) is printed as 4.22e-4, which is more than the sum of its parts. */
const table = [
  { basis: 3, interpolation: 3, bound: 2.7e-3, residual: 5.4e-4, swept: 2.1e-3, error: 6.53e-4, effectivity: 3.79 },
  { basis: 4, interpolation: 5, bound: 9.43e-4, residual: 4.46e-4, swept: 4.97e-4, error: 4.37e-4, effectivity: 2.16 },
  { basis: 5, interpolation: 6, bound: 6.69e-4, residual: 3.02e-4, swept: 3.67e-4, error: 2.91e-4, effectivity: 2.15 },
  { basis: 6, interpolation: 6, bound: 4.8e-4, residual: 1.17e-4, swept: 3.63e-4, error: 1.33e-4, effectivity: 3.46 },
  { basis: 6, interpolation: 8, bound: 2.22e-4, residual: 1.19e-4, swept: 1.02e-4, error: 1.31e-4, effectivity: 1.62 },
  { basis: 7, interpolation: 8, bound: 1.67e-4, residual: 6.09e-5, swept: 1.06e-4, error: 9.21e-5, effectivity: 1.67 },
];
/** The parts of the bound take two more models, which see only the first of the tests. */
const sizes = {
  small: { runs: 3, tests: 3, partTests: 3 },
  default: { runs: 20, tests: 200, partTests: 21 },
  full: { runs: 400, tests: 200, partTests: 200 },
};
const [cells, steps, step] = [100, 500, 0.002];

type Trajectory = readonly Float64Array[];

/** With an output at each inner node, the values are the whole field. */
function withNodes(model: Model): Model {
  const { size } = model.system;
  const outputs = Array.from({ length: size }, (_, i) => ({
    name: `u${i + 1}`,
    vector: new Float64Array(size).fill(1, i, i + 1),
    place: model.place,
  }));
  return { ...model, outputs };
}

/** The norm of L²(0, T; H¹₀), by the trapezoidal rule, of a trajectory that starts at 0, or of its distance to another. */
function spaceTimeNorm(u: Trajectory, other?: Trajectory): number {
  let square = 0;
  for (const [k, field] of u.entries()) {
    const weight = (k === steps - 1 ? 0.5 : 1) * step * cells;
    for (let i = 0, left = 0; i < cells; i++) {
      const right = i < field.length ? field[i] - (other?.[k][i] ?? 0) : 0;
      square += weight * (right - left) ** 2;
      left = right;
    }
  }
  return Math.sqrt(square);
}

/** Steps a file to the horizon. A value at x has the dual norm √(x(1 − x)), and its figure is that times Δ. */
function reducedModel(bytes: Uint8Array): (mu: number) => { u: Trajectory; bound: number } {
  const reduced = load(bytes);
  const u = Array.from({ length: steps }, () => new Float64Array(cells - 1));
  return (mu) => {
    reduced.reset();
    reduced.inputs[0] = mu;
    for (const field of u) {
      if (reduced.step() === 0) field.set(reduced.values);
      else field.fill(Number.NaN);
    }
    return { u, bound: reduced.errors[cells / 2 - 1] / 0.5 };
  };
}

/** The sweep for the interpolation's error is the one part of a step that grows with the mesh. */
async function meshFigures(rod: Model, resize: Resize): Promise<Figure[]> {
  const growth = async (probes?: number): Promise<number> => {
    const work: number[] = [];
    for (const model of [rod, rod.geometry?.refined()?.model]) {
      const compiled = model && (await resize(model, { basis: 4, interpolation: 5, runs: 2, probes }));
      work.push(compiled ? inspect(compiled.bytes).cost.multiplyAdds : Number.NaN);
    }
    return work[1] / work[0];
  };
  return [
    atLeast("work of a step on a refined mesh, over that on the first", null, await growth(), 1.01),
    atMost("the same for the estimate, with 4 probes in place of the mesh", null, await growth(4), 1.01),
  ];
}

export async function reproduce(size: Size, report: (message: string) => void): Promise<Figure[]> {
  const { runs, tests, partTests } = sizes[size];
  const rod = readModel(fileURLToPath(new URL("model.yaml", import.meta.url)));
  const model = withNodes(rod);
  const truth = truthModel(model);
  const solve = (mu: number): Trajectory => {
    truth.reset();
    return Array.from({ length: steps }, () => truth.step([mu]).slice());
  };
  // Multiples of the golden ratio spread evenly, and never meet a training point.
  const points = Array.from({ length: tests }, (_, k) => 10 + 5 * (((k + 1) * 0.6180339887498949) % 1));
  report(`solving the truth model at ${tests} points`);
  const truths = points.map(solve);
  const figures = [
    [10, 0.05104],
    [15, 0.05049],
  ].map(([mu, norm]): Figure => {
    const figure = `norm of the truth at mu = ${mu}, expected ${norm}`;
    return { ...withinShare(figure, norm, spaceTimeNorm(solve(mu)), 0.005), published: null };
  });

  return withResizing(async (resize) => {
    /** The published formula alone. Without a point at which to look at the interpolation, it is the residual's part. */
    const averaged = async (basis: number, interpolation: number, probes?: number): Promise<number[]> => {
      const settings = { basis, interpolation, runs, probes, guarantee: "space-time-averaged" } as const;
      const reduced = reducedModel((await resize(model, settings)).bytes);
      return points.slice(0, partTests).map((mu) => reduced(mu).bound);
    };
    let fewest = Infinity;
    for (const row of size === "small" ? table.slice(-1) : table) {
      const { basis, interpolation } = row;
      const at = `(${basis}, ${interpolation})`;
      report(`training and testing at ${at}`);
      const reduced = reducedModel((await resize(model, { basis, interpolation, runs })).bytes);
      const results = points.map((mu, k) => {
        const { u, bound } = reduced(mu);
        return { bound, error: spaceTimeNorm(u, truths[k]) };
      });
      const [both, residuals] = [await averaged(basis, interpolation), await averaged(basis, interpolation, 0)];
      const swept = Math.max(...both.map((bound, k) => bound - residuals[k]));
      const [bound, error] = (["bound", "error"] as const).map((key) => Math.max(...results.map((of) => of[key])));
      const effectivities = results.map((of) => of.bound / of.error);
      const mean = effectivities.reduce((sum, value) => sum + value) / tests;
      const isLast = row === table.at(-1);
      if (interpolation === 8 && bound <= 2e-4) fewest = Math.min(fewest, basis);
      figures.push(
        withinShare(`error at ${at}`, row.error, error, 0.2),
        withinShare(`residual part of the bound at ${at}`, row.residual, Math.max(...residuals), 0.2),
        withinFactor(`interpolation part of the bound at ${at}, which needs the mesh`, row.swept, swept, 3),
        atMost(`bound at ${at}`, row.bound, bound, isLast ? 2.5e-4 : 1.2 * row.residual + 3 * row.swept),
        atMost(`mean effectivity at ${at}`, row.effectivity, mean, isLast ? 2.5 : 5),
        atLeast(`least effectivity at ${at}`, null, Math.min(...effectivities), 1),
      );
    }
    figures.push(atMost("vectors for a bound of 2e-4, with 8 points", 7, fewest, 8));
    return size === "small" ? figures : [...figures, ...(await meshFigures(rod, resize))];
  });
}
