import { addScaled, type Columns, copyOf, rescale, type Vector } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import { minimise } from "../optimisation/minimise.js";
import { truthModel } from "../truth/truth-model.js";
import type { Goal } from "./goal.js";
import type { Marched, Tally } from "./march.js";
import {
  type Evaluation,
  evaluationOf,
  fractionsOf,
  gaussNewtonSample,
  gradientOf,
  inUnitBox,
  type Problem,
  rowAt,
  unitBox,
  valuesAt,
} from "./problem.js";

export interface Solution {
  readonly evaluation: Evaluation;
  readonly converged: boolean;
}

/** A difference quotient spans this share of a range. The truth model is solved to about 1e-12. */
const nudge = 1e-6;
/** A search that rounding has stalled this near to its goal has arrived. */
const stalledExcess = 30;

/** Evaluates any model through its truth model, with difference quotients for the Jacobian. */
export function byDifferences(problem: Problem, tally: Tally): (values: Vector) => Evaluation {
  const { model, rows, sensors, shapes } = problem;
  const truth = truthModel(model, { refine: false });
  const predict = (values: Vector): Columns => {
    const predicted = sensors.map(() => new Float64Array(rows.length).fill(Number.NaN));
    tally.solves++;
    try {
      truth.reset();
      if (shapes.length > 0) {
        const row = rowAt(problem, 0, values);
        const weights = row.slice(-shapes.length);
        truth.reset(shapes.reduce((state, shape, j) => addScaled(state, shape, weights[j]), truth.initialState(row)));
      }
      for (const k of rows.keys()) {
        const outputs = truth.step(rowAt(problem, k, values));
        for (const [s, { output }] of sensors.entries()) predicted[s][k] = outputs[output];
      }
    } catch (error) {
      // Values at which the model has no solution are a region to stay out of.
      if (!(error instanceof InputError)) throw error;
    }
    return predicted;
  };
  return (values) => {
    const predicted = predict(values);
    const slopeBy = (i: number): Columns => {
      const point = fractionsOf(problem, values);
      point[i] += point[i] < 0.5 ? nudge : -nudge;
      const moved = values.with(i, valuesAt(problem, point)[i]);
      return predict(moved).map((outputs, s) =>
        rescale(addScaled(copyOf(outputs), predicted[s], -1), 1 / (moved[i] - values[i])),
      );
    };
    return evaluationOf(problem, values, predicted, () => [...values.keys()].map(slopeBy));
  };
}

/** Damped steps of Gauss and Newton from a point of the unit box. Undefined if the model has no solution there. */
export function gaussNewton(
  problem: Problem,
  evaluate: (values: Vector) => Evaluation,
  goal: Goal,
  start: Vector,
  report: (message: string) => void = () => {},
): Solution | undefined {
  let first: Evaluation | undefined = evaluate(valuesAt(problem, start));
  if (!Number.isFinite(first.cost)) return undefined;
  const excessOf = (evaluation: Evaluation): number => goal.excess(evaluation, gradientOf(evaluation));
  const { sample, reason } = minimise(
    (point) => {
      const evaluation = first ?? evaluate(valuesAt(problem, point));
      first = undefined;
      return gaussNewtonSample(problem, evaluation);
    },
    start,
    unitBox(problem),
    {
      tolerance: 0,
      stop: ({ sample: { evaluation } }) => {
        report(`cost ${evaluation.cost.toPrecision(6)}`);
        return excessOf(evaluation) <= 1;
      },
    },
  );
  const { evaluation } = sample;
  return { evaluation, converged: excessOf(evaluation) <= (reason === "stopped" ? 1 : stalledExcess) };
}

/** The paper's baseline: BFGS on the truth model. A dual is solved only at the points that the line search accepts. */
export function quasiNewton(
  problem: Problem,
  truthAt: (values: Vector) => Marched,
  goal: Goal,
  start: Vector,
): Solution {
  const { sample, reason } = minimise(
    (point) => {
      const evaluation = truthAt(valuesAt(problem, point));
      const gradient = (): Vector => inUnitBox(problem, evaluation.values, evaluation.gradient());
      return { evaluation, value: evaluation.cost, gradient };
    },
    start,
    unitBox(problem),
    {
      tolerance: 0,
      steps: 1000,
      stop: ({ sample: { evaluation } }) => goal.excess(evaluation, evaluation.gradient()) <= 1,
    },
  );
  return { evaluation: sample.evaluation, converged: reason === "stopped" };
}
