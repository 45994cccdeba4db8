import { solverOf } from "../../dense/lu.js";
import { crossProduct } from "../../dense/products.js";
import {
  addProduct,
  addScaled,
  type Columns,
  coordinates,
  dot,
  identity,
  joined,
  norm,
  padded,
  product,
  type Vector,
  vectorOf,
  weighedSize,
} from "../../dense/vector.js";
import { outputRounding } from "../../device/results.js";
import type { Projection } from "../../reduction/projection.js";
import { ReducedModel } from "../../reduction/residual.js";
import { type Level, residualOf, type Solved } from "../steady/forecast.js";
import { fuzzOf } from "../steady/program.js";
import { floorAt, type Stability } from "./cover.js";
import { stacked } from "./least-squares.js";
import type { Reduction } from "./program.js";
import type { Setting } from "./setting.js";
import type { Case, Result } from "./training-set.js";

export interface Side extends Solved {
  /** The residual inside the basis, which only least squares leaves. */
  readonly defect: Vector;
}

export interface Bounded extends Result {
  readonly primal: Side;
  /** Of the outputs, then of the modes. */
  readonly duals: readonly Side[];
}

/** The share of the device's room for proving stability that a basis may use. Unseen points and sensors need the rest. */
export const mostDoubtIn = ({ isUncertain }: Setting): number => (isUncertain ? 0.2 : 0.5);

export const missOf = ({ norms, defect }: Side): number => norms.reduction.outside + norm(defect);

/** Gives both parts of each complex output the length of the pair. What is no number counts as infinite. */
export function paired({ width }: Setting, parts: Vector): Vector {
  const sizes = parts.map((part, o) => (width === 2 ? Math.hypot(part, parts[o ^ 1]) : Math.abs(part)));
  return sizes.map((size) => (Number.isNaN(size) ? Infinity : size));
}

class SideModel {
  private readonly reduced: ReducedModel;
  /** For least squares: the columns of each block, inside the basis and outside it. */
  private readonly columns?: readonly Columns[];

  constructor(projection: Projection, { precision }: Setting, isLeastSquares: boolean) {
    this.reduced = new ReducedModel(projection, precision);
    if (isLeastSquares) this.columns = stacked(projection);
  }

  solve(at: Case, all: Columns): Side[] {
    const { reduced, columns } = this;
    const galerkin = columns ? undefined : reduced.solver(at.factors);
    const solve = galerkin ? (weights: Vector) => galerkin(reduced.load(weights)) : this.leastSquares(at);
    const solved = all.map((weights) => ({ weights, solution: solve(weights) }));
    const norms = reduced.forecastAll(solved.map((side) => residualOf(at, side)));
    return solved.map(({ weights, solution }, k) => {
      const defect = columns ? addScaled(reduced.times(at.factors, solution), reduced.load(weights), -1) : joined([]);
      return { weights, solution, norms: norms[k], defect };
    });
  }

  /** By the normal equations with one step of refinement, which is quick and serves a forecast in float64. */
  private leastSquares({ factors }: Case): (weights: Vector) => Vector {
    const { columns = [] } = this;
    const rows = columns[0][0].length;
    const matrix = columns[0].map((_, j) =>
      product(
        factors.map((_, q) => columns[q][j]),
        factors,
        rows,
      ),
    );
    const solve = solverOf(crossProduct(matrix, matrix));
    return (weights) => {
      const b = product(columns[columns.length - 1], weights, rows);
      const x = solve(coordinates(matrix, b));
      return addScaled(x, solve(coordinates(matrix, addProduct(b, matrix, x, -1))), 1);
    };
  }
}

/** Works out the bounds that the device would prove on one basis. */
export function forecasterOf(setting: Setting, stability: Stability, reduction: Reduction): (at: Case) => Bounded {
  const { ports, precision } = setting;
  const { primal: projection, dual, isLeastSquares } = reduction;
  const forward = new SideModel(projection, setting, isLeastSquares);
  const backward = dual === projection ? undefined : new SideModel(dual, setting, isLeastSquares);
  const functionals = projection.blocks[projection.blocks.length - 1].inside;
  const [loadCount, outputCount] = [ports.loads.length, ports.outputs.length];
  const units = identity(functionals.length).slice(loadCount);
  const loads = functionals.slice(0, loadCount);
  const loadNorms = vectorOf(loadCount, (k) => ports.loads[k].norm);
  const roundings = projection.outputs.map((row) => outputRounding(row, precision));
  const fuzz = fuzzOf(setting, projection);

  return (at) => {
    const weights = padded(at.weights, functionals.length);
    const [primal, ...duals] = backward
      ? [...forward.solve(at, [weights]), ...backward.solve(at, units)]
      : forward.solve(at, [weights, ...units]);
    const floor = floorAt(stability, at.readings);
    const [root, defect] = [Math.sqrt(floor), norm(primal.defect)];
    const lengths = duals.map(({ solution }) => norm(solution));
    const gains = duals.map(({ solution }) => coordinates(loads, solution));
    const ofModes = (all: readonly number[]): number => Math.hypot(...all.slice(outputCount));
    const missesAt = (level: Level): number[] =>
      duals.map(({ norms, defect }) => norms[level].inside + norms[level].outside + norm(defect));
    const boundsAt = (level: Level): Vector => {
      const [own, spreads, misses] = [primal.norms[level], at.spreads[level], missesAt(level)];
      const isExact = level === "reduction";
      const residual = own.inside + own.outside + defect + dot(loadNorms, spreads);
      const inside = isExact ? 0 : own.inside + fuzz * residual;
      const firsts = lengths.map(
        (length, k) => length * (inside + (k < outputCount ? 0 : defect)) + weighedSize(spreads, gains[k]),
      );
      const doubt = ofModes(misses) / root;
      const error =
        doubt < (isExact ? mostDoubtIn(setting) : 1)
          ? (residual / floor + ofModes(firsts) / root) / (1 - doubt)
          : Infinity;
      const reading = (o: number): number => (isExact ? 0 : weighedSize(roundings[o], primal.solution));
      return paired(
        setting,
        vectorOf(outputCount, (o) => ports.outputs[o].unit * (firsts[o] + misses[o] * error + reading(o))),
      );
    };
    const values = vectorOf(outputCount, (o) => {
      const value = dot(projection.outputs[o].row, primal.solution) - dot(duals[o].solution, primal.defect);
      return ports.outputs[o].unit * (value + at.fed[o]);
    });
    return {
      at,
      primal,
      duals,
      magnitudes: paired(setting, values),
      bounds: { reduction: boundsAt("reduction"), rounded: boundsAt("rounded"), sensed: boundsAt("sensed") },
      gain: Math.max(1 / floor, ...lengths, norm(primal.solution)),
      doubt: ofModes(missesAt("reduction")) / root,
    };
  };
}
