import { pod } from "../dense/pod.js";
import { type Columns, dot, largest, norm, product, scaled, sum, type Vector } from "../dense/vector.js";
import type { Random } from "../verify/random.js";
import { type DenseSystem, denseDynamics, middleOf, projected, responsesOf } from "./dynamics.js";
import { excitationsOf, type Surrogate, samplePoints } from "./surrogate.js";

/** The small model that the filter runs. Each of its coordinates reaches about 1. */
export interface Design {
  readonly system: DenseSystem;
  /** For each output: how far it was seen to lie from the surrogate's, and how far it swings. */
  readonly errors: readonly number[];
  readonly swings: readonly number[];
  /** For each coordinate: the most that it moves in one step, and how far if every unknown moves by 1. */
  readonly strides: readonly number[];
  readonly uncertainStart: readonly number[];
}

/** States by point, excitation and time. */
type Runs = readonly (readonly Columns[])[];

const designPoints = 16;
/** A step of the filter grows with the cube of this. */
const mostVectors = 24;
const aim = { ofSwing: 0.003, ofAccuracy: 0.25, floor: 1e-4 };

/** The most that a quantity reaches at any point, if all excitations act at once. */
function peakOf(runs: Runs, quantity: (x: Vector, point: number, excitation: number, time: number) => number): number {
  const peaks = runs.map((paths, i) =>
    paths.map((path, e) => largest(path.map((x, k) => Math.abs(quantity(x, i, e, k))))),
  );
  return largest(peaks.map(sum));
}

/** Scales the equations alike, so that their entries are about 1 in any units. */
function balanced(system: DenseSystem, point: readonly number[]): DenseSystem {
  const factor = norm(denseDynamics(system, point).solver(1)(new Float64Array(system.size).fill(1, 0, 1)));
  const [stiffness, mass] = [system.stiffness, system.mass].map((terms) =>
    terms.map(({ times, matrix }) => ({ times, matrix: matrix.map((column) => scaled(column, factor)) })),
  );
  const loads = system.loads.map((load) => ({ ...load, vector: scaled(load.vector, factor) }));
  return { ...system, stiffness, mass, loads };
}

/** The smallest POD of the surrogate that is good enough for every output, or else the best that `fits`. */
export function designOf(surrogate: Surrogate, random: Random, fits: (design: Design) => boolean): Design {
  const { model, system: rich, longest } = surrogate;
  const middle = middleOf(model.parameters);
  const points = samplePoints(model, designPoints, random);
  const runsOf = (system: DenseSystem): Runs =>
    points.map((point) =>
      responsesOf(denseDynamics(system, point), excitationsOf(surrogate, system, point), 2 * longest),
    );
  const reference = runsOf(rich);
  const swings = rich.outputs.map((output) => peakOf(reference, (x) => dot(output, x)));
  const goals = model.outputs.map(({ tolerance = Infinity, measured }, o) => {
    const wanted = Math.min(tolerance, aim.ofSwing * swings[o], aim.ofAccuracy * (measured?.accuracy ?? Infinity));
    return Math.max(wanted, aim.floor * swings[o]) || Infinity;
  });
  const modes = pod(reference.flat(2), mostVectors);
  const reaches = modes.map((mode) => peakOf(reference, (x) => dot(mode, x)));
  const strides = modes.map(
    (mode, j) => (2 * peakOf(reference, (x, _, __, k) => (k === 0 ? dot(mode, x) : 0))) / reaches[j],
  );
  const apply = (matrix: Columns, x: Vector): Vector => product(matrix, x, rich.size);

  let best: { design: Design; excess: number } | undefined;
  for (let size = 1; size <= modes.length && !(best && best.excess <= 1); size++) {
    const basis = modes.slice(0, size).map((mode, j) => scaled(mode, reaches[j]));
    const system = balanced(projected(rich, basis, apply, middle), middle);
    const runs = runsOf(system);
    const errors = system.outputs.map((output, o) =>
      peakOf(runs, (x, i, e, k) => dot(output, x) - dot(rich.outputs[o], reference[i][e][k])),
    );
    const uncertainStart = basis.map((_, j) => Math.abs(system.uniform[j]) + norm(rich.uniform) / (size * reaches[j]));
    const design = { system, errors, swings, strides: strides.slice(0, size), uncertainStart };
    if (best && !fits(design)) break;
    const excess = largest(errors.map((error, o) => error / goals[o]));
    if (!best || excess < 0.9 * best.excess || excess <= 1) best = { design, excess };
  }
  return (best as { design: Design }).design;
}
