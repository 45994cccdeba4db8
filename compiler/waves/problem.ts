import { swingOf } from "../affine/ports.js";
import { addScaled, type Columns, scaled, sum, type Vector, zeros } from "../dense/vector.js";
import { rangeOver } from "../expression/enclosure.js";
import { evaluate } from "../expression/evaluate.js";
import { binary, constantExpression, type Expression, variable, variablesOf } from "../expression/expression.js";
import { InputError } from "../input-error.js";
import { sourcesOf } from "../methods/interpolated/site-operators.js";
import type { LoadTerm, Model } from "../model/model.js";
import { isNonlinear, type SiteTerm } from "../model/site-term.js";
import { didYouMean } from "../readers/suggest.js";
import { powerOfTwoAbove } from "../rounding/offline.js";
import { fromTriplets, type SparseMatrix, sum as sumOf, withValues } from "../sparse/matrix.js";
import { stiffnessOf } from "../truth/site-values.js";
import { type Formula, single } from "./formula.js";
import { type InterpolationSettings, interpolateBlock, interpolateTerm, sampler } from "./interpolated-terms.js";
import { checkKeys, type Point } from "./points.js";

export interface SeparationOptions {
  /** By the key of a term that is not affine, such as `conductivity` or `source`. */
  readonly interpolation?: Readonly<Record<string, InterpolationSettings>>;
  /** Parameters that only shape a source. It is replaced by some fixed sources, and the basis need not train on them. */
  readonly sourceParameters?: readonly string[];
}

/** One right-hand side: Σ t[weight] · vector, where t holds the problem's load weights. */
export interface Source {
  readonly loads: { readonly weight: number; readonly vector: Vector }[];
  /** The parts of the same without interpolation. */
  readonly exact: ((point: Point) => Vector)[];
}

/** The amplitudes z of some sources in a row: `mixing` · z = `formula`, times the input's share of its reach. */
export interface Amplitudes {
  readonly formula: Formula;
  readonly mixing?: Columns;
  readonly share: Expression;
}

/** (Σ θ_q(μ) A_q) u = Σ z_r f_r(μ), in real form. */
export interface Problem {
  readonly model: Model;
  /** The parameters on which the operator and the sources depend. */
  readonly axes: readonly number[];
  readonly terms: readonly SparseMatrix[];
  readonly weights: readonly Formula[];
  readonly loadWeights: readonly Formula[];
  readonly sources: readonly Source[];
  /** For the sources, in their order. */
  readonly amplitudes: readonly Amplitudes[];
  /** By the key of each term that was interpolated: its number of terms. Empty if nothing was. */
  readonly interpolated: Readonly<Record<string, number>>;
  /** Without interpolation. */
  readonly operatorAt: (point: Point) => SparseMatrix;
}

export function exactLoad({ model }: Problem, { exact }: Source, point: Point): Vector {
  return exact.reduce((total, part) => addScaled(total, part(point), 1), zeros(model.system.size));
}

function checkKnown(name: string, names: readonly string[], what: string, path: string): number {
  if (names.includes(name)) return names.indexOf(name);
  const list = names.length > 0 ? `It has: ${names.join(", ")}.` : "It has none.";
  throw new InputError(`the model has no ${what} "${name}".${didYouMean(name, names)} ${list}`, { path });
}

/** A load whose coefficient is interpolated, as a function on one site. */
function asSiteTerm({ vector, times, input, place }: LoadTerm): SiteTerm {
  const matrix = fromTriplets(vector.length, 1, [...vector.keys()], new Int32Array(vector.length), vector);
  const loads = [{ matrix, input }];
  return { key: "load", expression: times, sites: 1, positions: [], locals: [], loads, stiffness: [], place };
}

/** A source is as strong as its input gets, so that sources in different units weigh alike. */
function reachOf(model: Model, input: number | undefined): { reach: number; share: Expression } {
  if (input === undefined) return { reach: 1, share: constantExpression(1) };
  const { name, origin = 0 } = model.inputs[input];
  const reach = powerOfTwoAbove(Math.max(...swingOf(model.inputs[input]).map(Math.abs)));
  const moved = binary("-", variable(model.parameters.length + input, name), constantExpression(origin));
  return { reach, share: binary("/", moved, constantExpression(reach)) };
}

/** Writes a steady linear model as affine terms and sources: one for each input, and one for the constant loads. */
export function problemOf(model: Model, { interpolation = {}, sourceParameters = [] }: SeparationOptions): Problem {
  const { parameters, system, place } = model;
  if (model.time !== undefined) {
    throw new InputError('this study is of steady or harmonic models. Remove "time".', model.time.place);
  }
  if (isNonlinear(model)) throw new InputError("this study is of linear models. Use compile for this one.", place);
  if (!Array.isArray(sourceParameters)) {
    throw new InputError("this is no list. Give a list of parameters' names.", { path: "sourceParameters" });
  }
  const names = parameters.map(({ name }) => name);
  const own = sourceParameters.map((name) => checkKnown(name, names, "parameter", "sourceParameters"));
  const isOwn = (e: Expression): boolean => variablesOf(e).some((index) => own.includes(index));
  const isAllOwn = (e: Expression): boolean => isOwn(e) && variablesOf(e).every((index) => own.includes(index));
  const mixed = system.load.filter(({ times }) => isOwn(times) && !isAllOwn(times));
  const nonaffine = [...(model.nonaffine ?? []), ...mixed.map(asSiteTerm)];
  const keys = [...new Set(nonaffine.map(({ key }) => key))];
  for (const [key, settings] of Object.entries(interpolation)) {
    checkKnown(key, keys, "term to interpolate called", "interpolation");
    checkKeys(settings, ["grid", "error"], `interpolation.${key}`);
  }
  const misplaced =
    system.stiffness.find(({ times }) => isOwn(times)) ??
    nonaffine.find((term) =>
      [term.expression, ...sourcesOf(term).map(({ times }) => times)].some(
        (e) => term.stiffness.length > 0 && isOwn(e),
      ),
    );
  if (misplaced) {
    throw new InputError('this matrix uses one of "sourceParameters". Take it off that list.', misplaced.place);
  }

  const terms = system.stiffness.map(({ matrix }) => matrix);
  const weights = system.stiffness.map(({ times }) => single(times));
  const parts = system.stiffness.map(
    ({ matrix, times }) =>
      (point: Point) =>
        withValues(matrix, scaled(matrix.values, evaluate(times, point))),
  );
  const loadWeights: Formula[] = [];
  /** Returns the index of the formula's first weight. */
  const weigh = (formula: Formula): number => {
    loadWeights.push(formula);
    return sum(loadWeights.map(({ length }) => length)) - formula.length;
  };
  const sources: Source[] = [];
  const amplitudes: Amplitudes[] = [];
  const plain = new Map<number | undefined, Source>();
  const sourceOf = (input: number | undefined): Source => {
    const source = plain.get(input) ?? { loads: [], exact: [] };
    if (!plain.has(input)) {
      plain.set(input, source);
      sources.push(source);
      amplitudes.push({ formula: single(constantExpression(1)), share: reachOf(model, input).share });
    }
    return source;
  };

  for (const { vector, times, input } of system.load.filter(({ times }) => !isOwn(times))) {
    const strong = scaled(vector, reachOf(model, input).reach);
    sourceOf(input).loads.push({ weight: weigh(single(times)), vector: strong });
    sourceOf(input).exact.push((point) => scaled(strong, evaluate(times, point)));
  }
  for (const { vector, times, input } of system.load.filter(({ times }) => isAllOwn(times))) {
    const { reach, share } = reachOf(model, input);
    const { low, high } = rangeOver(
      times,
      parameters.map(({ range: [low, high] }) => ({ low, high })),
    );
    const most = powerOfTwoAbove(Math.max(-low, high));
    const strong = scaled(vector, reach * most);
    sources.push({ loads: [{ weight: weigh(single(constantExpression(1))), vector: strong }], exact: [() => strong] });
    amplitudes.push({ formula: single(binary("/", times, constantExpression(most))), share });
  }
  const interpolated: Record<string, number> = {};
  for (const term of nonaffine) {
    const settings = interpolation[term.key] ?? {};
    const feeds = sourcesOf(term).map(({ times, input, spread }) => {
      const { reach, share } = reachOf(model, input);
      return { times, input, share, load: (g: Vector): Vector => scaled(spread(g).value, reach) };
    });
    const loadsOf = (first: number, functions: Columns, load: (g: Vector) => Vector): Source["loads"] =>
      functions.map((g, m) => ({ weight: first + m, vector: load(g) }));
    if (isOwn(term.expression)) {
      const block = interpolateBlock(model, term, own, settings);
      const first = weigh(block.weights);
      for (const { share, load } of block.members.length > 0 ? feeds : []) {
        amplitudes.push({ formula: block.amplitudes, mixing: block.mixing, share });
        for (const { functions, at } of block.members) {
          sources.push({ loads: loadsOf(first, functions, load), exact: [(point) => load(at(point))] });
        }
      }
      interpolated[term.key] = (interpolated[term.key] ?? 0) + block.weights.length;
      continue;
    }
    const [at, found] = [sampler(model, term), interpolateTerm(model, term, settings)];
    if (term.stiffness.length > 0) {
      terms.push(...found.functions.map((g) => stiffnessOf(term, g)));
      weights.push(found.weights);
      parts.push((point) => stiffnessOf(term, at(point)));
    }
    for (const { times, input, load } of feeds) {
      const first = weigh({ ...found.weights, expression: binary("*", term.expression, times) });
      sourceOf(input).loads.push(...loadsOf(first, found.functions, load));
      sourceOf(input).exact.push((point) => scaled(load(at(point)), evaluate(times, point)));
    }
    interpolated[term.key] = (interpolated[term.key] ?? 0) + found.weights.length;
  }
  if (sources.length === 0) throw new InputError("the model has no load, so its state is 0. Add one.", place);
  const used = [...weights, ...loadWeights].flatMap(({ expression }) => variablesOf(expression));
  const axes = [...names.keys()].filter((index) => used.includes(index) && !own.includes(index));
  const operatorAt = (point: Point): SparseMatrix => sumOf(parts.map((part) => part(point)));
  return { model, axes, terms, weights, loadWeights, sources, amplitudes, interpolated, operatorAt };
}
