import { type Columns, joined, type Vector, vectorOf } from "../dense/vector.js";
import { variablesOf } from "../expression/expression.js";
import { InputError } from "../input-error.js";
import { type Family, GreedyInterpolation, type TrainedInterpolation } from "../interpolation/greedy.js";
import { cardinalFunctions } from "../interpolation/interpolation.js";
import type { Model } from "../model/model.js";
import { type SiteTerm, siteVariables } from "../model/site-term.js";
import { SiteForce } from "../truth/site-force.js";
import type { Formula } from "./formula.js";
import { checkPositive, defaultPoints, type Point, pointsOf } from "./points.js";

export interface InterpolationSettings {
  /** So many values of each parameter train it. */
  readonly grid?: number;
  /** The largest error wanted, in the function's own unit. */
  readonly error?: number;
}

/** g(·; μ) ≈ Σ weights_m(μ) · functions_m, where the weights are the values of g at the interpolation's points. */
export interface Interpolated {
  readonly weights: Formula;
  readonly functions: Columns;
}

/** g(·; μ, ν) ≈ Σ z_r(ν) g(·; μ, ν_r), where `mixing` · z holds the `amplitudes`. Each of those is interpolated in μ. */
export interface Block {
  readonly amplitudes: Formula;
  readonly mixing: Columns;
  readonly weights: Formula;
  readonly members: readonly { readonly functions: Columns; readonly at: (point: Point) => Vector }[];
}

const mostTerms = 200;
const defaultShare = 1e-5;
const mostEntries = 2 ** 26;

/** Empirical interpolation up to an absolute error, or else to a share of the function's largest value. */
export function interpolateTo(
  cases: Family<Vector>,
  { error, share = defaultShare, complex = false }: { error?: number; share?: number; complex?: boolean },
  path: string,
): TrainedInterpolation {
  if (error !== undefined) checkPositive(error, `${path}.error`);
  const greedy = new GreedyInterpolation({ count: cases.count, at: (k) => [cases.at(k)] }, { complex });
  const [peak] = greedy.upTo({ terms: 0 }).errors;
  const tolerance = Math.min(0.5, error === undefined ? share : error / peak);
  const terms = complex ? 2 * mostTerms : mostTerms;
  const found = greedy.upTo({ terms, tolerance });
  if (found.points.length < terms || found.errors[terms] <= tolerance * peak) return found;
  const fault = `${mostTerms} terms leave an error of ${found.errors[terms].toPrecision(2)}`;
  throw new InputError(`${fault}. Allow a larger error, or narrow the ranges.`, { path });
}

/** The values of a term at its sites, checked. */
export function sampler(model: Model, term: SiteTerm): (point: Point) => Vector {
  const force = new SiteForce(model, term);
  return (point) => {
    const row = [...point, ...model.inputs.map(() => 0)];
    const g = force.values.at(row, 0);
    force.check(g, row, 0);
    return g.slice();
  };
}

function trainingOf(model: Model, axes: number[], { grid }: InterpolationSettings, count: number, path: string) {
  const { parameters } = model;
  return grid === undefined ? defaultPoints(parameters, axes, count) : pointsOf(parameters, axes, { grid }, path);
}

function axesOf({ parameters }: Model, { expression }: SiteTerm): number[] {
  return variablesOf(expression).filter((index) => index < parameters.length);
}

/** The term at some entries of a list of its fields. Those are at `points`, which fix the parameters along `axes`. */
function formulaAt(
  model: Model,
  term: SiteTerm,
  entries: readonly number[],
  points: readonly Point[] = [],
  axes: readonly number[] = [],
): Formula {
  const { time, firstAxis } = siteVariables(model, term);
  const tableOf = (of: (entry: number) => number): Vector => vectorOf(entries.length, (m) => of(entries[m]));
  const tables = new Map([[time, tableOf(() => 0)]]);
  for (const [a, axis] of term.positions.entries()) {
    tables.set(
      firstAxis + a,
      tableOf((entry) => axis[entry % term.sites]),
    );
  }
  for (const axis of axes) {
    tables.set(
      axis,
      tableOf((entry) => points[Math.floor(entry / term.sites)][axis]),
    );
  }
  return { expression: term.expression, length: entries.length, tables };
}

export function interpolateTerm(model: Model, term: SiteTerm, settings: InterpolationSettings): Interpolated {
  const [at, path] = [sampler(model, term), `interpolation.${term.key}`];
  const training = trainingOf(model, axesOf(model, term), settings, 600, path);
  const found = interpolateTo({ count: training.length, at: (k) => at(training[k]) }, settings, path);
  return { weights: formulaAt(model, term, found.points), functions: cardinalFunctions(found) };
}

/** A source with parameters ν of its own becomes ℓ fixed sources by one interpolation in ν, and affine by one in μ. */
export function interpolateBlock(
  model: Model,
  term: SiteTerm,
  ownAxes: readonly number[],
  settings: InterpolationSettings,
): Block {
  const [at, path, { sites }] = [sampler(model, term), `interpolation.${term.key}`, term];
  const [own, others] = [true, false].map((isOwn) =>
    axesOf(model, term).filter((axis) => ownAxes.includes(axis) === isOwn),
  );
  const [nus, mus] = [own, others].map((axes) =>
    axes.length === 0 ? defaultPoints(model.parameters, [], 1) : trainingOf(model, axes, settings, 100, path),
  );
  if (nus.length * mus.length * sites > mostEntries) {
    const fault = `${nus.length} by ${mus.length} points on ${sites} sites are more than ${mostEntries} values`;
    throw new InputError(`${fault}. Give a coarser grid.`, { path });
  }
  const both = (mu: Point, nu: Point): Vector => at(mu.map((value, i) => (own.includes(i) ? nu[i] : value)));
  const overMu = (k: number): Vector => joined(mus.map((mu) => both(mu, nus[k])));
  const overNu = (k: number): Vector => joined(nus.map((nu) => both(mus[k], nu)));
  const inNu = interpolateTo({ count: nus.length, at: overMu }, settings, path);
  const inMu = interpolateTo({ count: mus.length, at: overNu }, settings, path);
  const cardinal = cardinalFunctions(inMu);
  return {
    amplitudes: formulaAt(model, term, inNu.points, mus, others),
    mixing: inNu.cases.map(overMu).map((g) => vectorOf(inNu.points.length, (m) => g[inNu.points[m]])),
    weights: formulaAt(model, term, inMu.points, nus, own),
    members: inNu.cases.map((k) => ({
      functions: cardinal.map((g) => g.slice(k * sites, (k + 1) * sites)),
      at: (point) => both(point, nus[k]),
    })),
  };
}
