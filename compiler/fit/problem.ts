import { crossProduct } from "../dense/products.js";
import { type Columns, coordinates, dot, joined, type Vector, vectorOf } from "../dense/vector.js";
import type { Model, Parameter } from "../model/model.js";
import type { Box, Sample } from "../optimisation/minimise.js";
import { pointOf } from "../verify/history.js";

/** A number to find. It fills one slot of every row. */
export interface Unknown extends Parameter {
  readonly slot: number;
}

export interface Sensor {
  readonly output: number;
  /** One for each row, NaN where there is none. */
  readonly readings: Vector;
  /** A residual is divided by this. */
  readonly scale: number;
}

/**
 * Minimise J = ½ Σ ((prediction − reading) / scale)² + ½ Σ ((value − prior) / scale)², within the ranges of the unknowns.
 * A row holds the parameters, the inputs, and then the weights of `shapes`.
 */
export interface Problem {
  readonly model: Model;
  readonly rows: readonly (readonly number[])[];
  readonly unknowns: readonly Unknown[];
  readonly sensors: readonly Sensor[];
  /** The ways in which the start may differ from the model's. */
  readonly shapes: Columns;
  /** One for each unknown, or none. */
  readonly prior: readonly { readonly value: number; readonly scale: number }[];
}

/** A model's answer to the log, for some values of the unknowns. */
export interface Evaluation {
  readonly values: Vector;
  /** By sensor and row. */
  readonly predicted: Columns;
  /** The terms that the cost squares: each sensor's rows, with 0 where it has no reading, and then the prior's. */
  readonly misfit: Vector;
  readonly cost: number;
  /** The derivative of the misfit by each unknown. */
  jacobian(): Columns;
}

export function rowAt({ rows, unknowns }: Problem, k: number, values: Vector): number[] {
  const row = [...rows[k]];
  for (let i = 0; i < unknowns.length; i++) row[unknowns[i].slot] = values[i];
  return row;
}

export function once<T>(make: () => T): () => T {
  let made: [T] | undefined;
  return () => {
    made ??= [make()];
    return made[0];
  };
}

/** `slopes` gives the derivative of the predictions by each unknown. */
export function evaluationOf(
  problem: Problem,
  values: Vector,
  predicted: Columns,
  slopes: () => Columns[],
): Evaluation {
  const { sensors, prior } = problem;
  const stacked = (ofReading: (s: number, k: number) => number, ofPrior: (i: number) => number): Vector =>
    joined([
      ...sensors.map(({ readings, scale }, s) =>
        readings.map((reading, k) => (Number.isNaN(reading) ? 0 : ofReading(s, k) / scale)),
      ),
      vectorOf(prior.length, (i) => ofPrior(i) / prior[i].scale),
    ]);
  const misfit = stacked(
    (s, k) => predicted[s][k] - sensors[s].readings[k],
    (i) => values[i] - prior[i].value,
  );
  const jacobian = once(() =>
    slopes().map((slope, j) =>
      stacked(
        (s, k) => slope[s][k],
        (i) => Number(i === j),
      ),
    ),
  );
  return { values, predicted, misfit, cost: dot(misfit, misfit) / 2, jacobian };
}

/* Searches run in the unit box: a coordinate is the fraction of its unknown's range, on that unknown's scale. */

export function unitBox({ unknowns }: Problem): Box {
  return { lower: unknowns.map(() => 0), upper: unknowns.map(() => 1) };
}

export function valuesAt({ unknowns }: Problem, point: ArrayLike<number>): Vector {
  return vectorOf(unknowns.length, (i) => pointOf(unknowns[i], point[i]));
}

export function fractionOf({ range: [low, high], scale }: Parameter, value: number): number {
  return scale === "log" ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
}

export function fractionsOf({ unknowns }: Problem, values: ArrayLike<number>): Vector {
  return vectorOf(unknowns.length, (i) => fractionOf(unknowns[i], values[i]));
}

/** The derivative of each value by its fraction. */
export function stretchesAt({ unknowns }: Problem, values: Vector): Vector {
  return values.map((value, i) => {
    const [low, high] = unknowns[i].range;
    return unknowns[i].scale === "log" ? value * Math.log(high / low) : high - low;
  });
}

export function gradientOf({ jacobian, misfit }: Evaluation): Vector {
  return coordinates(jacobian(), misfit);
}

/** A gradient by the values, as one by the fractions. */
export function inUnitBox(problem: Problem, values: Vector, gradient: Vector): Vector {
  return stretchesAt(problem, values).map((stretch, i) => stretch * gradient[i]);
}

/** Gauss and Newton's matrix, in the unit box. */
export function curvatureOf(problem: Problem, { jacobian, values }: Evaluation): Columns {
  const stretches = stretchesAt(problem, values);
  const products = crossProduct(jacobian(), jacobian());
  return products.map((column, j) => column.map((entry, i) => entry * stretches[i] * stretches[j]));
}

export interface FitSample<E extends Evaluation = Evaluation> extends Sample {
  readonly evaluation: E;
}

export function gaussNewtonSample<E extends Evaluation>(problem: Problem, evaluation: E): FitSample<E> {
  return {
    evaluation,
    value: evaluation.cost,
    gradient: () => inUnitBox(problem, evaluation.values, gradientOf(evaluation)),
    curvature: () => curvatureOf(problem, evaluation),
  };
}
