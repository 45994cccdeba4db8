import { crossProduct } from "../../dense/products.js";
import { addScaled, type Columns, coordinates, scaled, type Vector, vectorOf } from "../../dense/vector.js";
import { evaluate } from "../../expression/evaluate.js";
import { constantExpression, type Expression, formatExpression, variablesOf } from "../../expression/expression.js";
import { cardinalFunctions, type Interpolation } from "../../interpolation/interpolation.js";
import type { DirectTerm, Field, MatrixTerm, Model } from "../../model/model.js";
import type { SiteTerm, StateMap } from "../../model/site-term.js";
import { multiply } from "../../sparse/matrix.js";

export type Span = Pick<Field, "start" | "end">;

/** times(μ) · (u[input] − origin), or times(μ) without `input`. */
export type Strength = Pick<DirectTerm, "times" | "input">;

export interface Sizes {
  /** By field. */
  readonly basis: readonly number[];
  /** By term. */
  readonly interpolation: readonly number[];
}

/** The state is x = Va. Each vector of V lies in one field. They are orthogonal in the metric, with lengths `units`. */
export interface Basis {
  readonly vectors: Columns;
  /** Powers of two that keep the entries of a at about 1 or less. Equation i is tested with vector i over its unit². */
  readonly units: Vector;
  /** The entries of a that belong to each field. */
  readonly fields: readonly Span[];
  /** X·v / unit² for each vector v: their products with a state are its nearest coordinates. */
  readonly duals: Columns;
}

/** A state map at some sites: columns · a[span] + offsets · strengths. */
export interface ReducedMap {
  readonly span: Span;
  readonly columns: Columns;
  /** By strength. Empty if the map has no offsets. */
  readonly offsets: Columns;
}

/** What it takes to evaluate a term at some of its sites. */
export interface Sample {
  readonly term: SiteTerm;
  readonly sites: readonly number[];
  readonly locals: readonly ReducedMap[];
}

/** With g at the points, the force on the equations in `span` is (Σ_i a_i tensor_i + Σ strength · matrix) g. */
export interface ReducedTerm extends Sample {
  readonly interpolation: Interpolation;
  /** g_M = Σ g(site m) · cardinal_m, over all the term's sites. */
  readonly cardinal: Columns;
  readonly span: Span;
  /** For each point, the reduced stiffness of its cardinal function. Empty if the term has only loads. */
  readonly tensor: readonly Columns[];
  /** With a column for each point. They hold the loads, negated, and what the stiffness makes of the offsets. */
  readonly loads: readonly { readonly strength: number; readonly matrix: Columns }[];
}

export interface ReducedMatrix {
  readonly times: Expression;
  readonly matrix: Columns;
}

/** The Galerkin projection of a model, with each term interpolated. Time counts in steps: the mass is E/Δt. */
export interface Reduced {
  readonly model: Model;
  readonly sizes: Sizes;
  readonly basis: Basis;
  /** The first is the constant 1. */
  readonly strengths: readonly Strength[];
  readonly mass: readonly ReducedMatrix[];
  readonly stiffness: readonly ReducedMatrix[];
  /** By strength. */
  readonly loads: Columns;
  readonly terms: readonly ReducedTerm[];
  /** A row on the state, and one on the strengths, for each output. */
  readonly outputs: readonly { readonly row: Vector; readonly direct: Vector }[];
  /** The coordinates of the start's profile, of 1 in every unknown, and of a typical state. */
  readonly profile: Vector;
  readonly uniform: Vector;
  readonly typical: Vector;
}

const one = constantExpression(1);

/** An expression as a number times an expression, which is 1 unless it has variables. */
export function factored(times: Expression): [number, Expression] {
  return variablesOf(times).length === 0 ? [evaluate(times, []), one] : [1, times];
}

export const keyOf = ({ times, input }: Strength): string => `${formatExpression(factored(times)[1])} ${input}`;

/** Each distinct factor of a load, an offset or a direct term. */
export function strengthsOf({ system, outputs, nonaffine = [] }: Model): Strength[] {
  const all: Strength[] = [
    { times: one },
    ...system.load,
    ...outputs.flatMap(({ direct = [] }) => direct),
    ...nonaffine.flatMap(({ locals, stiffness, loads }) => [
      ...[...locals, ...stiffness.map(({ operand }) => operand)].flatMap(({ offsets }) => offsets),
      ...loads.map(({ input }) => ({ times: one, input })),
    ]),
  ];
  return [...new Map(all.map((of) => [keyOf(of), { times: factored(of.times)[1], input: of.input }])).values()];
}

/** Sums vectors into one for each strength. */
export function byStrength(
  strengths: readonly Strength[],
  length: number,
  terms: readonly (Strength & { readonly vector: Vector })[],
): Vector[] {
  const keys = strengths.map(keyOf);
  const sums = keys.map(() => new Float64Array(length));
  for (const term of terms) addScaled(sums[keys.indexOf(keyOf(term))], term.vector, factored(term.times)[0]);
  return sums;
}

const isZero = (x: Vector): boolean => x.every((value) => value === 0);

/** The shortest span that holds every index for which `matters` holds. */
function spanWhere(size: number, matters: (index: number) => boolean): Span {
  const indices = [...Array(size).keys()].filter(matters);
  return { start: indices[0] ?? 0, end: (indices.at(-1) ?? -1) + 1 };
}

export function sampleOf(
  { basis, strengths }: Pick<Reduced, "basis" | "strengths">,
  term: SiteTerm,
  sites: readonly number[],
): Sample {
  const atSites = (x: Vector): Vector => vectorOf(sites.length, (m) => x[sites[m]]);
  const mapOf = ({ matrix, offsets }: StateMap, span: Span): ReducedMap => ({
    span,
    columns: basis.vectors.slice(span.start, span.end).map((v) => atSites(multiply(matrix, v))),
    offsets: offsets.length === 0 ? [] : byStrength(strengths, matrix.rows, offsets).map(atSites),
  });
  return { term, sites, locals: term.locals.map((local) => mapOf(local, basis.fields[local.field])) };
}

function reducedTerm(
  basis: Basis,
  strengths: readonly Strength[],
  term: SiteTerm,
  interpolation: Interpolation,
): ReducedTerm {
  const { vectors, units } = basis;
  const size = vectors.length;
  const cardinal = cardinalFunctions(interpolation);
  const zeros = (count: number): Vector[] => Array.from({ length: count }, () => new Float64Array(size));
  const tensor = term.stiffness.length > 0 ? cardinal.map(() => zeros(size)) : [];
  const loads = strengths.map(() => zeros(cardinal.length));
  for (const { matrix, input } of term.loads) {
    const sums = loads[strengths.map(keyOf).indexOf(keyOf({ times: one, input }))];
    const images = cardinal.map((q) => multiply(matrix, q));
    for (const [m, column] of crossProduct(vectors, images).entries()) addScaled(sums[m], column, -1);
  }
  for (const { operand, weights } of term.stiffness) {
    const images = vectors.map((v) => multiply(operand.matrix, v));
    const offsets = operand.offsets.length === 0 ? [] : byStrength(strengths, weights.rows, operand.offsets);
    const operands = [...images, ...offsets];
    const weighted = operands.map(() => new Float64Array(weights.rows));
    for (const [m, q] of cardinal.entries()) {
      const w = multiply(weights, q);
      for (const [j, x] of operands.entries()) for (let r = 0, y = weighted[j]; r < w.length; r++) y[r] = w[r] * x[r];
      for (const [j, column] of crossProduct(images, weighted).entries()) {
        addScaled(j < size ? tensor[m][j] : loads[j - size][m], column, 1);
      }
    }
  }
  const all = [...tensor, ...loads].flat();
  const span = spanWhere(size, (i) => all.some((column) => column[i] !== 0));
  const tested = (column: Vector): Vector => column.map((x, i) => x / units[i] ** 2).slice(span.start, span.end);
  return {
    ...sampleOf({ basis, strengths }, term, interpolation.points),
    interpolation,
    cardinal,
    span,
    tensor: tensor.map((matrix) => matrix.slice(span.start, span.end).map(tested)),
    loads: loads.flatMap((matrix, strength) => (matrix.every(isZero) ? [] : { strength, matrix: matrix.map(tested) })),
  };
}

export function reduce(model: Model, basis: Basis, interpolations: readonly Interpolation[], typical: Vector): Reduced {
  const { system, initial, outputs, time, nonaffine = [] } = model;
  const { vectors, units, fields, duals } = basis;
  const strengths = strengthsOf(model);
  const tests = vectors.map((v, i) => scaled(v, units[i] ** -2));
  const projected = (terms: readonly MatrixTerm[], scale: number): ReducedMatrix[] => {
    const sums = new Map<string, ReducedMatrix>();
    for (const term of terms) {
      const [weight, times] = factored(term.times);
      const sum = sums.get(keyOf(term)) ?? { times, matrix: vectors.map(() => new Float64Array(vectors.length)) };
      const images = vectors.map((v) => multiply(term.matrix, v));
      for (const [j, column] of crossProduct(tests, images).entries()) addScaled(sum.matrix[j], column, weight * scale);
      sums.set(keyOf(term), sum);
    }
    return [...sums.values()];
  };
  const directOf = (terms: readonly DirectTerm[]): Vector => {
    const listed = terms.map((term) => ({ ...term, vector: Float64Array.of(1) }));
    return Float64Array.from(byStrength(strengths, 1, listed), ([weight]) => weight);
  };
  const uniform = coordinates(duals, new Float64Array(system.size).fill(1));
  return {
    model,
    sizes: {
      basis: fields.map(({ start, end }) => end - start),
      interpolation: interpolations.map(({ points }) => points.length),
    },
    basis,
    strengths,
    mass: time ? projected(system.mass, 1 / time.step) : [],
    stiffness: projected(system.stiffness, 1),
    loads: crossProduct(tests, byStrength(strengths, system.size, system.load)),
    terms: nonaffine.map((term, j) => reducedTerm(basis, strengths, term, interpolations[j])),
    outputs: outputs.map(({ vector, direct = [] }) => ({
      row: coordinates(vectors, vector),
      direct: directOf(direct),
    })),
    profile:
      initial.kind === "profile"
        ? coordinates(duals, initial.vector)
        : scaled(uniform, initial.kind === "value" ? initial.value : 0),
    uniform,
    typical: coordinates(duals, typical),
  };
}
