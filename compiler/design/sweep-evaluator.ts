import { coordinates, dot, joined, product, type Vector, vectorOf } from "../dense/vector.js";
import { variablesOf } from "../expression/expression.js";
import type { LoadTerm } from "../model/model.js";
import { strengthOf } from "../truth/site-values.js";
import { AdaptivePod } from "./adaptive-pod.js";
import { type Evaluator, type Point, remembering, roomFor } from "./evaluator.js";
import type { Problem } from "./problem.js";
import { rowAt } from "./rows.js";
import { closureOf, type Order, type Source, Sweep } from "./sweep.js";

/** The derivatives that the slopes of the worst-case models need, in the readings that enter the stiffness. */
function ordersOf({ variables, box, ball, settings }: Problem, entering: readonly number[]): Order[] {
  const [varied, alone, together] = [variables, box, ball].map((list) =>
    list.map(({ index }) => index).filter((index) => entering.includes(index)),
  );
  const inner = [
    [],
    ...[...alone, ...together].map((index) => [index]),
    ...(settings.worst_case === "linear" ? [] : together.flatMap((i) => together.map((j) => [i, j]))),
  ];
  return closureOf([...inner, ...inner.flatMap((order) => varied.map((index) => [...order, index]))]);
}

/**
 * An output is its dual field times the load. So the duals and their sensitivities, in the readings that enter the
 * stiffness, give Taylor polynomials that are exact in all other readings. Those fields come from the truth model at
 * every row, or from adaptive POD. The verdict always comes from the truth model.
 */
export function sweepEvaluator(problem: Problem, usesPod: boolean): Evaluator {
  const { model, rows, settings } = problem;
  const { load, stiffness, size } = model.system;
  const sweep = new Sweep(model, rows);
  const pod = usesPod ? new AdaptivePod(sweep, settings.pod_tolerance, settings.sweep?.sectors ?? 1) : undefined;
  const entering = [...new Set(stiffness.flatMap(({ times }) => variablesOf(times)))].filter(
    (index) => !rows.columns.has(index),
  );
  const orders = ordersOf(problem, entering);
  const duals = model.outputs.map(
    ({ vector }): Source =>
      (_, order) =>
        order.length === 0 ? vector.slice() : new Float64Array(size),
  );
  const vectors = load.map(({ vector }) => vector);
  const keep = (fields: Vector[]): Vector[] => fields.map((field) => coordinates(vectors, field));
  const readingsIn = ({ times, input }: LoadTerm): number[] => [
    ...variablesOf(times),
    ...(input === undefined ? [] : [model.parameters.length + input]),
  ];
  const changing = [...load.keys()].filter((q) => readingsIn(load[q]).some((index) => rows.columns.has(index)));
  const counts = { designs: 0, mostSolvedRows: 0, statorModes: 0, rotorModes: 0, worstRelativeBound: 0 };

  /** For each order, what each load gives each output at each row. */
  const transfersAt = (key: Point, own: readonly Order[], reducer?: AdaptivePod): Vector[] => {
    const point = problem.start.map((x, index) => key[entering.indexOf(index)] ?? x);
    const equations = sweep.equations(point, duals, own);
    const reduced = reducer?.reduce(point, equations, keep);
    if (reduced) {
      counts.mostSolvedRows = Math.max(counts.mostSolvedRows, reduced.solved);
      counts.statorModes = Math.max(counts.statorModes, reduced.sizes.stator);
      counts.rotorModes = Math.max(counts.rotorModes, reduced.sizes.rotor);
      counts.worstRelativeBound = Math.max(counts.worstRelativeBound, reduced.worst);
    }
    counts.designs++;
    const kept = reduced?.kept ?? Array.from({ length: rows.count }, (_, k) => keep(sweep.solve(point, k, equations)));
    return own.map((_, a) => joined(kept.flatMap((all) => duals.map((_, o) => all[o * own.length + a]))));
  };

  const steering = [...new Set(changing.flatMap((q) => readingsIn(load[q])))];
  const changingAt = remembering(4, (key) => {
    const point = problem.start.map((x, index) => key[steering.indexOf(index)] ?? x);
    return Array.from({ length: rows.count }, (_, k) => {
      const row = rowAt(rows, point, k);
      return changing.map((q) => strengthOf(model, load[q], row));
    });
  });
  const hasDirect = model.outputs.some(({ direct = [] }) => direct.length > 0);

  const outputsOf = (transfers: Vector, point: Point): Vector => {
    const outputs = new Float64Array(rows.count * duals.length);
    const strengths = vectorOf(load.length, (q) => strengthOf(model, load[q], point));
    const byRow = changingAt(steering.map((index) => point[index]));
    for (let k = 0, at = 0; k < rows.count; k++) {
      const row = hasDirect ? rowAt(rows, point, k) : point;
      for (const [c, q] of changing.entries()) strengths[q] = byRow[k][c];
      for (const { direct = [] } of model.outputs) {
        const fed = direct.reduce((total, term) => total + strengthOf(model, term, row), 0);
        outputs[at] = fed + dot(strengths, transfers.subarray(at * load.length, (at + 1) * load.length));
        at++;
      }
    }
    return outputs;
  };

  const keyOf = (point: Point): Point => entering.map((index) => point[index]);
  const expansionAt = remembering(8, (key) => {
    const transfers = transfersAt(key, orders, pod);
    const summed = remembering(4, (other) => {
      const offsetOf = (index: number): number => other[entering.indexOf(index)] - key[entering.indexOf(index)];
      // Dividing by how often a reading has occurred so far builds up the factorials.
      const weights = orders.map((order) =>
        order.reduce((weight, i, k) => (weight * offsetOf(i)) / (k + 1 - order.indexOf(i)), 1),
      );
      return product(transfers, weights, transfers[0].length);
    });
    return remembering(roomFor(problem), (point) => outputsOf(summed(keyOf(point)), point));
  });
  const exactAt = remembering(8, (key) => transfersAt(key, [[]])[0]);
  return {
    near: (centre) => expansionAt(keyOf(centre)),
    check: (point) => ({
      outputs: outputsOf(exactAt(keyOf(point)), point),
      bounds: new Float64Array(rows.count * duals.length),
    }),
    guarantees: duals.map(() => "truth"),
    diagnostics: () => ({ truthSolves: sweep.solves, ...(pod ? counts : { designs: counts.designs }) }),
  };
}
