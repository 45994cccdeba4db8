import type { Vector } from "../dense/vector.js";
import type { Interval } from "../expression/enclosure.js";
import { nextDown, nextUp } from "../program/precision.js";
import type { Point } from "./evaluator.js";
import { encloseFormula, type Table, valueOfFormula } from "./formula.js";
import type { Goal, Problem } from "./problem.js";

function tableOf<T>(
  { rows, model }: Problem,
  point: Point,
  exactly: (x: number) => T,
  output: (at: number) => T,
): Table<T> {
  const count = model.outputs.length;
  return {
    count: rows.count,
    width: point.length + count,
    fill(k, into) {
      for (let i = 0; i < point.length; i++) into[i] = exactly(point[i]);
      for (const [index, column] of rows.columns) into[index] = exactly(column[k]);
      for (let o = 0; o < count; o++) into[point.length + o] = output(k * count + o);
    },
  };
}

/** A goal that uses no output needs none. */
export function valueOfGoal(problem: Problem, goal: Goal, point: Point, outputs?: Vector): number {
  return valueOfFormula(
    goal,
    tableOf(
      problem,
      point,
      (x) => x,
      (at) => outputs?.[at] ?? 0,
    ),
  );
}

/** Contains the goal's exact value for all outputs within their bounds. */
export function encloseGoal(
  problem: Problem,
  goal: Goal,
  point: Point,
  { outputs, bounds }: { outputs: Vector; bounds: Vector },
): Interval {
  const exactly = (x: number): Interval => ({ low: x, high: x });
  const around = (at: number): Interval =>
    bounds[at] === 0
      ? exactly(outputs[at])
      : { low: nextDown(outputs[at] - bounds[at]), high: nextUp(outputs[at] + bounds[at]) };
  return encloseFormula(goal, tableOf(problem, point, exactly, around));
}
