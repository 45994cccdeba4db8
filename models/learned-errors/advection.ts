import { Matrix, SingularValueDecomposition, solve } from "ml-matrix";
import { defineModel, type Model, type ModelDefinition, type Trajectory, truthModel } from "romlet/compiler";

export const advectionReadings = {
  parameters: { speed: { range: [-2, -0.1] }, diffusion: { range: [0.1, 1] } },
} as const;

export const advectionSteps = 1000;
const [unknowns, probe, spacing, step] = [100, 50, 2 / 101, 3e-4];
const [vectors, snapshotEvery] = [5, 10];

const banded = (...band: readonly number[]): Matrix =>
  new Matrix(
    Array.from({ length: unknowns }, (_, i) => Array.from({ length: unknowns }, (_, j) => band[j - i + 1] ?? 0)),
  );
const operators = [banded(0, -1, 1).div(spacing), banded(-1, 2, -1).div(spacing ** 2)];
const nodes = Array.from({ length: unknowns }, (_, i) => (i + 1) * spacing);
const profile = Matrix.columnVector(nodes.map((x) => x * (2 - x) * Math.exp(2 * x)));

/**
 * u_t + μ₁u_x = μ₂u_xx on [0, 2], by finite differences and Crank-Nicolson. The unknowns count from the initial profile,
 * which so becomes a load.
 */
export function advectionModel(interval?: ModelDefinition["interval"], tolerance?: number): Model {
  const terms = Object.keys(advectionReadings.parameters).map((times, q) => ({ times, operator: operators[q] }));
  const { speed, diffusion } = advectionReadings.parameters;
  return defineModel({
    name: "advection",
    parameters: { speed: { ...speed, fixed: true }, diffusion: { ...diffusion, fixed: true } },
    time: { step, horizon: advectionSteps * step, scheme: "crank-nicolson" },
    system: {
      mass: [{ matrix: banded(0, 1, 0).to2DArray() }],
      stiffness: terms.map(({ times, operator }) => ({ matrix: operator.to2DArray(), times })),
      load: terms.map(({ times, operator }) => ({ vector: operator.mmul(profile).neg().to1DArray(), times })),
    },
    outputs: { middle: { vector: nodes.map((_, i) => Number(i === probe)), tolerance } },
    interval,
  });
}

/** Five POD modes, from a grid of nine runs. */
function basisOf(model: Model): Matrix {
  const truth = truthModel(model, { refine: false });
  const snapshots: number[][] = [];
  for (const point of [-0.1, -1.05, -2].flatMap((speed) => [0.1, 0.55, 1].map((diffusion) => [speed, diffusion]))) {
    truth.reset();
    for (let k = 1; k <= advectionSteps; k++) {
      truth.step(point);
      if (k % snapshotEvery === 0) snapshots.push([...truth.state]);
    }
  }
  const gram = new Matrix(snapshots).transpose().mmul(new Matrix(snapshots));
  return new SingularValueDecomposition(gram).leftSingularVectors.subMatrix(0, unknowns - 1, 0, vectors - 1);
}

/** The paper's surrogate: a Galerkin projection. */
export function galerkinSurrogate(model: Model): (parameters: readonly number[]) => Trajectory {
  const basis = basisOf(model);
  const modes = basis.transpose().to2DArray();
  return (parameters) => {
    const tested = basis
      .transpose()
      .mmul(Matrix.mul(operators[0], parameters[0]).add(Matrix.mul(operators[1], parameters[1])));
    const implicit = Matrix.eye(vectors).add(tested.mmul(basis).mul(step / 2));
    const slopes = solve(implicit, tested.mul(-step));
    const [pulls, loads] = [slopes.mmul(basis).to2DArray(), slopes.mmul(profile).to1DArray()];
    let reduced: number[] = Array(vectors).fill(0);
    const states = [new Float64Array(unknowns)];
    for (let k = 0; k < advectionSteps; k++) {
      const before = reduced;
      reduced = before.map((x, j) => pulls[j].reduce((total, pull, i) => total + pull * before[i], x + loads[j]));
      const state = new Float64Array(unknowns);
      for (let j = 0; j < vectors; j++) for (let i = 0; i < unknowns; i++) state[i] += reduced[j] * modes[j][i];
      states.push(state);
    }
    return { rows: Array(advectionSteps).fill(parameters), states };
  };
}
