import { fedAt, strengthsAt } from "../../affine/ports.js";
import { radiiAt } from "../../affine/sensitivity.js";
import { coefficientsAt } from "../../affine/split.js";
import { dot, largest, magnitudes, norm, padded, scaled, sum, type Vector } from "../../dense/vector.js";
import { outputRounding, withFeeds } from "../../device/results.js";
import type { Analysis } from "../../reduction/analysis.js";
import { type Forecast, ReducedModel } from "../../reduction/residual.js";
import type { Outlook } from "../../reduction/training.js";
import { coercivityAt } from "../../stability/coercivity.js";
import { complianceOf } from "./compliance.js";
import { fuzzOf, type Sides } from "./program.js";

type Level = keyof Forecast;

export interface Case {
  readonly parameters: readonly number[];
  readonly inputs: readonly number[];
}

export interface Solved {
  readonly weights: Vector;
  readonly solution: Vector;
  readonly norms: Forecast;
}

export interface Result {
  readonly at: Case;
  readonly factors: readonly number[];
  readonly primal: Solved;
  readonly duals: readonly Solved[];
  readonly values: readonly number[];
  readonly bounds: Record<Level, readonly number[]>;
}

/** Covers the points between those that were tried. */
const caution = 1.25;

/** A solve for other weights, whose functional is a multiple of the first one's but for a remainder. */
function multipleOf({ solution, norms }: Solved, factor: number, weights: Vector, remainder = 0): Solved {
  const at = (level: Level): Forecast[Level] => ({
    inside: Math.abs(factor) * norms[level].inside,
    outside: Math.abs(factor) * norms[level].outside + (level === "reduction" ? 0 : remainder),
  });
  const multiple = { reduction: at("reduction"), rounded: at("rounded"), sensed: at("sensed") };
  return { weights, solution: factor === 1 ? solution : scaled(solution, factor), norms: multiple };
}

/** Returns a function that works out the bounds that the device would prove for one case. */
export function forecaster(analysis: Analysis, sides: Sides): (at: Case) => Result {
  const { system, ports, coercivity, precision } = analysis;
  const { deviations } = coercivity.stiffness;
  const forward = new ReducedModel(sides.primal, precision);
  const backward = sides.dual === sides.primal ? forward : new ReducedModel(sides.dual, precision);
  const loads = sides.primal.blocks[sides.primal.blocks.length - 1].inside;
  const roundings = sides.primal.outputs.map((row) => outputRounding(row, precision));
  const fuzz = fuzzOf(analysis, sides.primal);
  const compliance = complianceOf(analysis);

  return (at) => {
    const coefficients = coefficientsAt(system, deviations, at.parameters);
    const factors = [1, ...coefficients];
    const radii = radiiAt(system, ports.loads, deviations, at.parameters);
    const solveWith = (side: ReducedModel, inverse: (b: Vector) => Vector, weights: Vector): Solved => {
      const solution = inverse(side.load(weights));
      const vectors = [...factors.map(() => solution), weights];
      return { weights, solution, norms: side.forecast([...factors, -1], vectors, [0, ...radii.coefficients, 0]) };
    };
    const inverse = forward.solver(factors);
    const transposed = backward === forward ? inverse : backward.solver(factors);
    const strengths = strengthsAt(system, ports.loads, at.parameters, at.inputs);
    const only = (k: number): Vector => new Float64Array(loads.length).fill(1, k, k + 1);
    const weights = padded(strengths, loads.length);
    const ofLoad = strengths.length === 1 ? solveWith(forward, inverse, only(0)) : undefined;
    const primal = ofLoad ? multipleOf(ofLoad, strengths[0], weights) : solveWith(forward, inverse, weights);
    const duals = compliance.map((found, o) => {
      const output = only(strengths.length + o);
      return found && ofLoad
        ? multipleOf(ofLoad, found.factor, output, found.remainder)
        : solveWith(backward, transposed, output);
    });
    const floor = coercivityAt(coercivity, coefficients);
    const boundsAt = (level: Level): number[] => {
      const isExact = level === "reduction";
      const spreads = strengths.map((_, k) => {
        return isExact ? 0 : ports.loads[k].rounding + (level === "sensed" ? radii.strengths[k] : 0);
      });
      const { inside, outside } = primal.norms[level];
      const residual = inside + outside + sum(ports.loads.map((load, k) => load.norm * spreads[k]));
      return duals.map(({ solution, norms }, o) => {
        const product = (residual * (norms[level].inside + norms[level].outside)) / floor;
        const first =
          norm(solution) * (inside + fuzz * residual) +
          sum(spreads.map((spread, k) => spread * Math.abs(dot(solution, loads[k]))));
        return (
          ports.outputs[o].unit * (product + (isExact ? 0 : first + dot(roundings[o], magnitudes(primal.solution))))
        );
      });
    };
    const fed = fedAt(system, ports, at.parameters, at.inputs);
    const values = sides.primal.outputs.map(
      ({ row }, o) => ports.outputs[o].unit * (dot(row, primal.solution) + fed[o]),
    );
    const bounds = { reduction: boundsAt("reduction"), rounded: boundsAt("rounded"), sensed: boundsAt("sensed") };
    return { at, factors, primal, duals, values, bounds };
  };
}

export function outlooksOf(analysis: Analysis, results: readonly Result[]): Outlook[] {
  const worst = (of: (result: Result) => number): number => largest(results.map(of));
  const outlooks = analysis.ports.outputs.map((_, o) => ({
    reduction: caution * worst(({ bounds }) => bounds.reduction[o]),
    rounding: worst(({ bounds }) => bounds.rounded[o] - bounds.reduction[o]),
    sensors: worst(({ bounds }) => bounds.sensed[o] - bounds.rounded[o]),
    start: 0,
    peak: worst(({ values }) => Math.abs(values[o])),
  }));
  return withFeeds(analysis, outlooks);
}
