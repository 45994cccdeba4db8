import { packed, solverOfPacked } from "../../dense/lu.js";
import {
  addProduct,
  type Columns,
  coordinates,
  dot,
  magnitudes,
  norm,
  product,
  type Vector,
  vectorOf,
} from "../../dense/vector.js";
import type { Level } from "../steady/forecast.js";
import type { Estimator } from "./error-model.js";
import { paired } from "./forecast.js";
import type { Setting } from "./setting.js";
import type { Case, Judge } from "./training-set.js";

export const inverseAt = (matrices: Columns, size: number, { factors }: Case): ((b: Vector) => Vector) =>
  solverOfPacked(product(matrices, factors, size * size), size);

/** Works out what `estimatorProgram` gives. */
export function judgeOf(setting: Setting, { kind, state, richer, outputNorms }: Estimator): Judge {
  const { ports, precision } = setting;
  const all = [state, ...richer].map((tested) => ({
    ...tested,
    size: tested.matrices[0].length,
    entries: tested.matrices.map(packed),
  }));
  const inUnits = (of: (o: number) => number): Vector =>
    paired(
      setting,
      vectorOf(outputNorms.length, (o) => ports.outputs[o].unit * of(o)),
    );
  return (at) => {
    const [inverse, ...others] = all.map(({ entries, size }) => inverseAt(entries, size, at));
    const [load, ...residuals] = all.map(({ loads, size }) => product(loads, at.weights, size));
    const solution = inverse(load);
    const errors = richer.map(({ crossings }, k) => {
      for (const [q, factor] of at.factors.entries()) addProduct(residuals[k], crossings[q], solution, -factor);
      return others[k](residuals[k]);
    });
    const [first, second = first] = errors.map((error, k) => coordinates(richer[k].outputs, error));
    const estimate = (o: number): number =>
      kind === "state-error" ? outputNorms[o] * norm(errors[0]) : Math.abs(first[o]) + Math.abs(second[o] - first[o]);
    const sources = [...state.loads, ...state.matrices.map((matrix) => product(matrix, solution, solution.length))];
    const effects = sources.map((source) => magnitudes(coordinates(state.outputs, inverse(source))));
    const widened = (level: Level): Vector => {
      const radii = at.factors.map(
        (factor, q) => precision.gamma(8) * Math.abs(factor) + (level === "sensed" ? at.radii[q] : 0),
      );
      const more = product(effects, [...at.spreads[level], ...radii], outputNorms.length);
      return inUnits((o) => estimate(o) + more[o]);
    };
    return {
      at,
      magnitudes: inUnits((o) => dot(state.outputs[o], solution) + at.fed[o]),
      bounds: { reduction: inUnits(estimate), rounded: widened("rounded"), sensed: widened("sensed") },
      gain: norm(solution),
      doubt: 0,
    };
  };
}
