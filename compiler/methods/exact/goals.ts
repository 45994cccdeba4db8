import { swingOf } from "../../affine/ports.js";
import { sum } from "../../dense/vector.js";
import { evaluate } from "../../expression/evaluate.js";
import type { Model } from "../../model/model.js";
import type { Problem } from "./problem.js";

/** A point of the box, with the strengths of the loads there. Every list has an entry for each port. */
export interface Case {
  /** The parameters, and then the inputs. */
  readonly row: readonly number[];
  readonly parameters: readonly number[];
  readonly strengths: readonly number[];
  /** The largest size of each strength, over all inputs. */
  readonly reaches: readonly number[];
}

export function caseOf({ parameters, inputs }: Model, { loads, outputs }: Problem, row: readonly number[]): Case {
  const byPort = (of: (input: number) => number): number[] => [
    ...loads.map(({ times, input }) => evaluate(times, row) * (input === undefined ? 1 : of(input))),
    ...outputs.map(() => 0),
  ];
  return {
    row,
    parameters: row.slice(0, parameters.length),
    strengths: byPort((input) => row[parameters.length + input] - (inputs[input].origin ?? 0)),
    reaches: byPort((input) => Math.max(...swingOf(inputs[input]).map(Math.abs))).map(Math.abs),
  };
}

/** A problem without outputs has one result, its energy. */
export const seeksEnergy = ({ outputs }: Problem): boolean => outputs.length === 0;

/** Result o is Σ weights[i] · response(i, j) · strengths[j], plus the reference. */
export function weightsOf(problem: Problem, o: number, strengths: readonly number[]): number[] {
  if (seeksEnergy(problem)) return strengths.map((strength) => (-problem.depth * strength) / 2);
  return strengths.map((_, port) => Number(port === problem.loads.length + o));
}

/** Σ a[i] · b[j] · entry(i, j). */
export function bilinear(a: readonly number[], b: readonly number[], entry: (i: number, j: number) => number): number {
  let total = 0;
  for (const [i, left] of a.entries()) {
    if (left !== 0) for (const [j, right] of b.entries()) if (right !== 0) total += left * right * entry(i, j);
  }
  return total;
}

/** The bound on result o that the ports' gaps give, and how its logarithm grows with each gap. */
export function boundOf(
  problem: Problem,
  o: number,
  { reaches }: Case,
  gaps: readonly number[],
): { bound: number; slopes: number[] } {
  const weights = weightsOf(problem, o, reaches).map(Math.abs);
  const [dual, primal] = [weights, reaches].map((sizes) => sum(sizes.map((size, port) => size * gaps[port])));
  return {
    bound: (dual * primal) / 2,
    slopes: gaps.map((_, port) => (weights[port] / dual || 0) + (reaches[port] / primal || 0)),
  };
}
