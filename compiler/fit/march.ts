import { addProduct, type Columns, coordinates, dot, product, type Vector, vectorOf, zeros } from "../dense/vector.js";
import type { Equations, Step } from "./equations.js";
import { type Evaluation, evaluationOf, once } from "./problem.js";
import type { Operands, Space } from "./space.js";

/** Passes over the log: forwards for the state or one of its derivatives, or backwards for the dual. */
export interface Tally {
  solves: number;
}

export interface Marched extends Evaluation {
  /** By step. */
  states(): Columns;
  duals(): Columns;
  /** Of the cost by the values, from the duals. */
  gradient(): Vector;
}

/** A trajectory of more numbers than this is solved again rather than kept. */
export const longestTrajectory = 5e7;

/** What a step's equation lacks with these states. One that is absent is zero. */
export function imbalance(
  operands: Operands,
  { left, right, strengths }: Step,
  before?: Vector,
  state?: Vector,
): Vector {
  const rest = product(operands.loads, strengths, operands.rows);
  if (before) operands.forward(rest, right, before, 1);
  return state ? operands.forward(rest, left, state, -1) : rest;
}

/** The same for the dual's equation, whose load is Σ pull · output. `next` is the step after, with its dual. */
export function dualImbalance(
  operands: Operands,
  pulls: Vector,
  next?: readonly [Step, Vector],
  own?: readonly [Step, Vector],
): Vector {
  const rest = addProduct(zeros(operands.rows), operands.outputs, pulls);
  if (next) operands.backward(rest, next[0].right, next[1], 1);
  return own ? operands.backward(rest, own[0].left, own[1], -1) : rest;
}

/** The derivative of the cost by each sensor's prediction at a step. */
export function pullsAt(
  { problem: { sensors, rows }, first }: Equations,
  { misfit }: Evaluation,
  step: number,
): Vector {
  return vectorOf(sensors.length, (s) =>
    step < first ? 0 : misfit[s * rows.length + step - first] / sensors[s].scale,
  );
}

/** Solves the equations in a space. The Jacobian and the duals are solved when they are first asked for. */
export function march(equations: Equations, space: Space, values: Vector, tally: Tally = { solves: 0 }): Marched {
  const { problem, count, first } = equations;
  const schedule = equations.schedule(values);
  const derivatives = once(() => problem.unknowns.map((_, i) => equations.schedule(values, i)));
  const table = (): Vector[] => problem.sensors.map(() => new Float64Array(problem.rows.length));
  const record = (into: Columns, k: number, { fed }: Step, state: Vector): void => {
    if (k < first) return;
    const outputs = coordinates(space.outputs, state);
    for (let s = 0; s < outputs.length; s++) into[s][k - first] = outputs[s] + fed[s];
  };
  const kept: Vector[] = [];
  function* sweep(): Generator<[k: number, step: Step, before: Vector | undefined, state: Vector]> {
    const isKnown = kept.length === count;
    if (!isKnown) tally.solves++;
    let before: Vector | undefined;
    for (let k = 0; k < count; k++) {
      const step = schedule(k);
      const state: Vector = isKnown ? kept[k] : space.solve(step.left, imbalance(space, step, before));
      if (count * space.rows <= longestTrajectory) kept[k] = state;
      yield [k, step, before, state];
      before = state;
    }
  }

  const predicted = table();
  for (const [k, step, , state] of sweep()) record(predicted, k, step, state);

  const evaluation = evaluationOf(problem, values, predicted, () => {
    const slopes = derivatives().map(table);
    const changes = derivatives().map(() => zeros(space.rows));
    tally.solves += slopes.length;
    for (const [k, step, before, state] of sweep()) {
      for (let i = 0; i < slopes.length; i++) {
        const varied = derivatives()[i](k);
        const load = space.forward(imbalance(space, varied, before, state), step.right, changes[i], 1);
        changes[i] = space.solve(step.left, load);
        record(slopes[i], k, varied, changes[i]);
      }
    }
    return slopes;
  });

  const duals = once(() => {
    tally.solves++;
    const solved: Vector[] = [];
    let next: [Step, Vector] | undefined;
    for (let k = count - 1; k >= 0; k--) {
      const step = schedule(k);
      next = [step, space.solveTransposed(step.left, dualImbalance(space, pullsAt(equations, evaluation, k), next))];
      solved.push(next[1]);
    }
    return solved.reverse();
  });

  const gradient = once(() => {
    const { prior } = problem;
    const total = values.map((value, i) => (i < prior.length ? (value - prior[i].value) / prior[i].scale ** 2 : 0));
    const dual = duals();
    for (const [k, , before, state] of sweep()) {
      const pulls = pullsAt(equations, evaluation, k);
      for (let i = 0; i < total.length; i++) {
        const varied = derivatives()[i](k);
        total[i] += dot(dual[k], imbalance(space, varied, before, state)) + dot(pulls, varied.fed);
      }
    }
    return total;
  });

  return { ...evaluation, states: () => Array.from(sweep(), ([, , , state]) => state), duals, gradient };
}
