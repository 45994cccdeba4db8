import { solverOf } from "../dense/lu.js";
import { crossProduct } from "../dense/products.js";
import {
  addScaled,
  type Columns,
  coordinates,
  norm,
  product,
  scaled,
  sum,
  type Vector,
  zeros,
} from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import type { Expression } from "../expression/expression.js";
import type { Parameter } from "../model/model.js";

/** times(μ) · (the value of a channel) · vector. */
export interface ChannelLoad {
  readonly times: Expression;
  readonly channel: number;
  readonly vector: Vector;
}

/** M x' + A x = Σ loads, with time counted in steps. A steady system has no mass. */
export interface System<Matrix> {
  readonly size: number;
  readonly stiffness: readonly { readonly times: Expression; readonly matrix: Matrix }[];
  readonly mass: readonly { readonly times: Expression; readonly matrix: Matrix }[];
  readonly loads: readonly ChannelLoad[];
  readonly outputs: Columns;
  /** The state in which every unknown of the truth model is 1. */
  readonly uniform: Vector;
}

export type DenseSystem = System<Columns>;

/** A system at one point of its parameters. */
export interface Dynamics {
  /** Solves with A + pace · M. */
  solver(pace: number): (b: Vector) => Vector;
  readonly mass?: (x: Vector) => Vector;
}

/** A load that is switched on, and the state that it meets. */
export interface Excitation {
  readonly load: Vector;
  readonly start?: Vector;
}

const strideGrowth = 4;
const stepsPerStride = 3;
const powerIterations = 8;

/** The value at a share of the way through a parameter's range, on its scale. */
export function valueAt({ range: [low, high], scale }: Parameter, share: number): number {
  return scale === "log" ? low * (high / low) ** share : low + share * (high - low);
}

export const middleOf = (parameters: readonly Parameter[]): number[] => parameters.map((each) => valueAt(each, 0.5));

export function loadOf({ loads, size }: System<unknown>, channel: number, point: readonly number[]): Vector {
  const own = loads.filter((load) => load.channel === channel);
  return own.reduce((total, { times, vector }) => addScaled(total, vector, evaluate(times, point)), zeros(size));
}

export function denseDynamics({ size, stiffness, mass }: DenseSystem, point: readonly number[]): Dynamics {
  const [a, m] = [stiffness, mass].map((terms) => {
    const weights = terms.map(({ times }) => evaluate(times, point));
    const columnOf = (j: number): Columns => terms.map(({ matrix }) => matrix[j]);
    return Array.from({ length: size }, (_, j) => product(columnOf(j), weights, size));
  });
  return {
    solver: (pace) => solverOf(a.map((column, j) => addScaled(scaled(m[j], pace), column, 1))),
    mass: mass.length > 0 ? (x) => product(m, x, size) : undefined,
  };
}

/** The Galerkin projection, which keeps a coercive system stable. `point` weighs the projection of the uniform state. */
export function projected<Matrix>(
  system: System<Matrix>,
  basis: Columns,
  apply: (matrix: Matrix, x: Vector) => Vector,
  point: readonly number[],
): DenseSystem {
  const size = basis.length;
  const [stiffness, mass] = [system.stiffness, system.mass].map((terms) =>
    terms.map(({ times, matrix }) => ({
      times,
      matrix: crossProduct(
        basis,
        basis.map((x) => apply(matrix, x)),
      ),
    })),
  );
  const stored = system.mass.reduce(
    (total, { times, matrix }) =>
      addScaled(total, coordinates(basis, apply(matrix, system.uniform)), evaluate(times, point)),
    zeros(size),
  );
  const reduced = {
    size,
    stiffness,
    mass,
    loads: system.loads.map((load) => ({ ...load, vector: coordinates(basis, load.vector) })),
    outputs: system.outputs.map((output) => coordinates(basis, output)),
    uniform: stored,
  };
  if (mass.length === 0) return reduced;
  return { ...reduced, uniform: denseDynamics({ ...reduced, stiffness: [] }, point).solver(1)(stored) };
}

/** The slowest time constant in steps, by power iteration. 0 in a steady system. */
export function timeConstantOf({ solver, mass }: Dynamics, size: number): number {
  if (mass === undefined) return 0;
  const settle = solver(0);
  let x: Vector = zeros(size).map((_, i) => 1 + Math.sin(i) / 2);
  for (let k = 0; k < powerIterations; k++) x = settle(mass(scaled(x, 1 / norm(x))));
  return norm(x);
}

function stridesThrough(steps: number): number[] {
  const count = 1 + Math.floor(Math.log(Math.max(1, steps)) / Math.log(strideGrowth));
  return Array.from({ length: count }, (_, k) => strideGrowth ** k);
}

/** The times, in steps, of the states that `responsesOf` gives before the steady one. */
export function agesOf(steps: number): number[] {
  const strides = stridesThrough(steps).flatMap((stride) => new Array<number>(stepsPerStride).fill(stride));
  return strides.map((_, k) => sum(strides.slice(0, k + 1)));
}

/** For each excitation, its states at ever longer strides through some steps, and at last the steady one. */
export function responsesOf({ solver, mass }: Dynamics, excitations: readonly Excitation[], steps: number): Vector[][] {
  const paths = excitations.map((): Vector[] => []);
  for (const stride of mass ? stridesThrough(steps) : []) {
    const solve = solver(1 / stride);
    for (const [e, { load, start }] of excitations.entries()) {
      for (let k = 0; k < stepsPerStride; k++) {
        const before = paths[e].at(-1) ?? start;
        paths[e].push(solve(before && mass ? addScaled(scaled(mass(before), 1 / stride), load, 1) : load));
      }
    }
  }
  const settle = solver(0);
  return paths.map((path, e) => [...path, settle(excitations[e].load)]);
}
