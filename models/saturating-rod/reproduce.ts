import { fileURLToPath } from "node:url";
import { inspect, type Model, readModel, truthModel } from "romlet/compiler";
import { load } from "romlet/runtime";
import { atLeast, atMost, type Figure, type Size, withinFactor, withinShare } from "../figures.js";
import { withResizing } from "../resized.js";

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
const sizes = { small: { runs: 3, tests: 3 }, default: { runs: 20, tests: 200 }, full: { runs: 400, tests: 200 } };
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

export async function reproduce(size: Size, report: (message: string) => void): Promise<Figure[]> {
  const { runs, tests } = sizes[size];
  const model = withNodes(readModel(fileURLToPath(new URL("model.yaml", import.meta.url))));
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
    for (const row of size === "small" ? [table[0], table[5]] : table) {
      const { basis, interpolation } = row;
      const at = `(${basis}, ${interpolation})`;
      report(`training and testing at ${at}`);
      const whole = reducedModel((await resize(model, { basis, interpolation, runs })).bytes);
      // Without a point at which to look for the interpolation's error, the figure is the residual's part alone.
      const unswept = reducedModel((await resize(model, { basis, interpolation, runs, probes: 0 })).bytes);
      const results = points.map((mu, k) => {
        const { u, bound } = whole(mu);
        const [error, residual] = [spaceTimeNorm(u, truths[k]), unswept(mu).bound];
        return { bound, residual, swept: bound - residual, error, effectivity: bound / error };
      });
      const worst = (key: keyof (typeof results)[number]): number => Math.max(...results.map((result) => result[key]));
      const effectivities = results.map(({ effectivity }) => effectivity);
      const mean = effectivities.reduce((sum, value) => sum + value) / tests;
      const isLast = row === table.at(-1);
      figures.push(
        withinShare(`error at ${at}`, row.error, worst("error"), 0.2),
        withinShare(`residual part of the bound at ${at}`, row.residual, worst("residual"), 0.2),
        withinFactor(`interpolation part of the bound at ${at}, which needs the mesh`, row.swept, worst("swept"), 3),
        atMost(`bound at ${at}`, row.bound, worst("bound"), isLast ? 2.5e-4 : 1.2 * row.residual + 3 * row.swept),
        atMost(`mean effectivity at ${at}`, row.effectivity, mean, isLast ? 2.5 : 5),
        atLeast(`least effectivity at ${at}`, null, Math.min(...effectivities), 1),
      );
    }

    const boundWith = async (basis: number): Promise<number> => {
      const reduced = reducedModel((await resize(model, { basis, interpolation: 8, runs })).bytes);
      return Math.max(...points.map((mu) => reduced(mu).bound));
    };
    let fewest = 6;
    while (fewest <= 8 && (await boundWith(fewest)) > 2e-4) fewest++;
    figures.push(atMost("vectors for a bound of 2e-4, with 8 points", 7, fewest, 8));

    report("refining the mesh");
    const coarse = readModel(fileURLToPath(new URL("model.yaml", import.meta.url)));
    const fine = coarse.geometry?.refined()?.model ?? coarse;
    const work = async (of: Model, probes?: number): Promise<number> =>
      inspect((await resize(of, { basis: 7, interpolation: 8, runs: 2, probes })).bytes).cost.multiplyAdds;
    const growth = async (probes?: number): Promise<number> =>
      (await work(fine, probes)) / (await work(coarse, probes));
    figures.push(
      atLeast("work of a step on a refined mesh, over that on the first: bound", null, await growth(), 1.001),
      atMost("the same with 4 probes in place of the mesh: estimate", null, await growth(4), 1.001),
    );
    return figures;
  });
}
