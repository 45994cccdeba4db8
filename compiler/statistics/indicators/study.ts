import { addScaled, dot, indexOfLargest, type Vector } from "../../dense/vector.js";
import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import { multiply } from "../../sparse/matrix.js";
import { type Equations, Family, GalerkinBasis } from "./galerkin.js";
import { gaussianProcess } from "./gaussian-process.js";
import { inAnyUnits, type Posterior } from "./posterior.js";
import { relevanceVectors } from "./relevance-vector.js";

type Point = readonly number[];

/** A Galerkin basis of a study: for the state, or for the dual of the output with this index. */
export interface StudyBasis {
  readonly size: number;
  readonly output?: number;
}

/** The error of a reduced state, and what indicates it. Errors are the truth less the reduced model. */
export interface Indicated {
  /** The dual norm of the residual. */
  readonly residual: number;
  /** If each matrix of the stiffness is semidefinite, these bound its coercivity from below and its continuity from above. */
  readonly floor: number;
  readonly ceiling: number;
  /** In the study's norm, and in the energy of this point. */
  readonly error: number;
  readonly energyError: number;
  readonly outputErrors: readonly number[];
  /** One for each dual basis. */
  readonly dualWeighted: readonly number[];
}

export interface IndicatorStudy {
  /** The weak greedy on residual / floor, from the first point. Returns the least basis that meets each tolerance. */
  greedy(points: readonly Point[], tolerances: readonly number[], output?: number): StudyBasis[];
  /** Solves the truth model once, and holds each basis against it. */
  observe(point: Point, bases: readonly StudyBasis[], duals?: readonly StudyBasis[]): Indicated[];
}

/**
 * Reduced bases of a steady, affine, symmetric model, with the indicators of their errors. The norm is the energy at the
 * parameters `reference`. A point is the parameters, then the inputs. Rounding is not accounted for.
 */
export function studyIndicators(model: Model, reference: Point): IndicatorStudy {
  const family = new Family(model, reference);
  const spaces = new WeakMap<StudyBasis, GalerkinBasis>();
  const loadOf = ({ load }: Equations, output?: number): Vector => {
    const vector = output === undefined ? load : model.outputs[output]?.vector;
    if (vector !== undefined) return vector;
    throw new InputError(`there is no output ${output}. Give an index from 0 to ${model.outputs.length - 1}.`);
  };
  const solve = (basis: StudyBasis, equations: Equations, isDual: boolean): ReturnType<GalerkinBasis["solve"]> => {
    const space = spaces.get(basis);
    if (space && isDual === (basis.output !== undefined)) {
      return space.solve(equations, loadOf(equations, basis.output), basis.size);
    }
    throw new InputError(`this is no basis for ${isDual ? "a dual" : "the state"} from this study's greedy.`);
  };
  return {
    greedy(points, tolerances, output) {
      if (points.length === 0 || !tolerances.every((tolerance) => tolerance >= 0)) {
        throw new InputError("the greedy needs at least one point, and tolerances of 0 or more.");
      }
      const space = new GalerkinBasis(family);
      const cases = points.map((point) => family.at(point));
      const worstBounds: number[] = [];
      for (let next = cases[0]; space.extend(family.factor(next.matrix).solve(loadOf(next, output))); ) {
        const bounds = cases.map(
          (at) => family.dualNorm(space.solve(at, loadOf(at, output), space.size).residual) / at.floor,
        );
        const worst = indexOfLargest(bounds);
        worstBounds.push(bounds[worst]);
        if (bounds[worst] <= Math.min(...tolerances)) break;
        next = cases[worst];
      }
      return tolerances.map((tolerance) => {
        const basis = { size: 1 + worstBounds.findIndex((bound) => bound <= tolerance) || space.size, output };
        spaces.set(basis, space);
        return basis;
      });
    },
    observe(point, bases, duals = []) {
      const equations = family.at(point);
      const { matrix, load, floor, ceiling } = equations;
      const truth = family.factor(matrix).solve(load);
      const weights = duals.map((dual) => solve(dual, equations, true).solution);
      return bases.map((basis) => {
        const { solution, residual } = solve(basis, equations, false);
        const miss = addScaled(truth.slice(), solution, -1);
        const [error, energyError] = [family.metric, matrix].map((norm) => Math.sqrt(dot(miss, multiply(norm, miss))));
        const outputErrors = model.outputs.map(({ vector }) => dot(vector, miss));
        const dualWeighted = weights.map((dual) => dot(dual, residual));
        return { residual: family.dualNorm(residual), floor, ceiling, error, energyError, outputErrors, dualWeighted };
      });
    },
  };
}

const regressions = {
  "gaussian-process": { regress: gaussianProcess, most: 500 },
  "relevance-vector": { regress: relevanceVectors, most: 100_000 },
};
const mostIndicators = 32;

/** A normal distribution of a response at any indicators, from pairs of both. Neither is transformed or calibrated. */
export function regressErrors(
  regressor: keyof typeof regressions,
  indicators: readonly Point[],
  responses: readonly number[],
): Pick<Posterior, "at" | "noise" | "terms"> {
  if (!Object.hasOwn(regressions, regressor)) {
    throw new InputError(`there is no regressor "${regressor}". Use gaussian-process or relevance-vector.`);
  }
  const { regress: fit, most } = regressions[regressor];
  const [count, width] = [indicators.length, indicators[0]?.length ?? 0];
  if (count < 2 || count > most || responses.length !== count) {
    throw new InputError(
      `${regressor} takes 2 to ${most} rows and a response for each, not ${count} and ${responses.length}.`,
    );
  }
  const check = (row: ArrayLike<number>): Vector => {
    const point = Float64Array.from(row);
    if (width >= 1 && width <= mostIndicators && point.length === width && point.every(Number.isFinite)) return point;
    throw new InputError(
      `all rows need the same number of finite indicators, from 1 to ${mostIndicators}. One is [${point.join(", ")}].`,
    );
  };
  if (!responses.every(Number.isFinite)) throw new InputError("a response is not finite. Leave its row out.");
  const { at, noise, terms } = inAnyUnits(fit, indicators.map(check), Float64Array.from(responses));
  return { at: (row) => at(check(row)), noise, terms };
}
