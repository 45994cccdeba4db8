import { type Expression, variablesOf } from "../expression/expression.js";
import type { Place } from "../input-error.js";
import type { SparseMatrix } from "../sparse/matrix.js";
import type { LoadTerm, Model } from "./model.js";

/** matrix · x + Σ offsets, for the state x. The offsets put held values and the reference temperature back. */
export interface StateMap {
  readonly matrix: SparseMatrix;
  readonly offsets: readonly LoadTerm[];
}

/** A field, or one component of its gradient per metre, with a row for each site. */
export interface Local extends StateMap {
  readonly name: string;
  /** Indexes the model's fields. 0 if it has only one. */
  readonly field: number;
  /** Present for a component of the gradient. */
  readonly axis?: number;
}

/** The load matrix · g · (u[input] − origin), or matrix · g without `input`. It has a column for each site. */
export interface SiteLoad {
  readonly matrix: SparseMatrix;
  readonly input?: number;
}

/**
 * The force Dᵀ diag(weights · g) (D x + offsets), where D is `operand.matrix`. Its rows are values or gradients at
 * quadrature points. No weight is negative, so the stiffness is a sum of semidefinite pieces, weighted by the entries of g.
 */
export interface SiteStiffness {
  readonly operand: StateMap;
  readonly weights: SparseMatrix;
}

/**
 * A function g, known by its values at some sites of the mesh, and the loads and stiffnesses that are linear in those.
 * A function of time that separates from position has a single site.
 */
export interface SiteTerm {
  /** The key of the model file that it comes from. If several share it, the first. */
  readonly key: string;
  /** Its variables are those of `SiteVariables`. Inputs occur only together with locals. */
  readonly expression: Expression;
  readonly sites: number;
  /** For each axis, the coordinate of every site in the mesh's unit. */
  readonly positions: readonly Float64Array[];
  /** Those that the expression uses. Without any, the term is linear. */
  readonly locals: readonly Local[];
  readonly loads: readonly SiteLoad[];
  readonly stiffness: readonly SiteStiffness[];
  readonly place: Place;
}

/** A term's variables are the parameters, the inputs as they are read, the time, the coordinates, and its locals. */
export interface SiteVariables {
  readonly time: number;
  readonly firstAxis: number;
  readonly firstLocal: number;
}

export function siteVariables(
  { parameters, inputs }: Pick<Model, "parameters" | "inputs">,
  { positions }: Pick<SiteTerm, "positions">,
): SiteVariables {
  const time = parameters.length + inputs.length;
  return { time, firstAxis: time + 1, firstLocal: time + 1 + positions.length };
}

export function dependsOnTime(model: Pick<Model, "parameters" | "inputs">, term: SiteTerm): boolean {
  return variablesOf(term.expression).includes(siteVariables(model, term).time);
}

export function isNonlinear({ nonaffine = [] }: Pick<Model, "nonaffine">): boolean {
  return nonaffine.some(({ locals }) => locals.length > 0);
}

/** Whether a step takes the terms that depend on the fields at the state before it. For a black box, ours does. */
export function isImex({ time }: Pick<Model, "time">): boolean {
  return time?.scheme === "imex" || time?.scheme === "black-box";
}

/** The steps that end within the horizon. Infinite without one. */
export function horizonSteps({ time }: Pick<Model, "time">): number {
  return time?.horizon === undefined ? Number.POSITIVE_INFINITY : Math.floor((time.horizon / time.step) * (1 + 1e-12));
}
