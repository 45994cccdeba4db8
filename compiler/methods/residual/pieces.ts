import { type Columns, magnitudes, rescale, type Vector } from "../../dense/vector.js";
import { productOf } from "../../device/coefficients.js";
import type { Ball } from "../../device/readings.js";
import { cardinalFunctions } from "../../interpolation/interpolation.js";
import { isImex } from "../../model/site-term.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import { type Enclosed, enclosedSum, exactly, gamma } from "../../rounding/offline.js";
import { Upper } from "../../rounding/upper.js";
import { absolute, longestLine, multiply, type SparseMatrix, transpose } from "../../sparse/matrix.js";
import { emitSample } from "../nonlinear/forces.js";
import type { Moment } from "../nonlinear/guarantee.js";
import { factored, keyOf, type Reduced, type Strength, sampleOf } from "../nonlinear/reduced.js";
import type { Watched } from "./spaces.js";

/** The coefficients of a reduced model's matrices, and the strengths of its loads. */
export type Factors = Readonly<Record<"mass" | "stiffness" | "strengths", Ball>>;

export function enclosedProducts(matrix: SparseMatrix, vectors: Columns): Enclosed[] {
  const [sizes, rounding] = [absolute(matrix), gamma(longestLine(matrix) + 2)];
  return vectors.map((x) => ({ value: multiply(matrix, x), error: rescale(multiply(sizes, magnitudes(x)), rounding) }));
}

/** Sums vectors into one for each strength. */
export function strengthPieces(
  strengths: readonly Strength[],
  length: number,
  terms: readonly (Strength & { readonly vector: Vector })[],
): Enclosed[] {
  return strengths.map((strength) => {
    const own = terms.filter((term) => keyOf(term) === keyOf(strength));
    return enclosedSum(
      length,
      own.map(({ times, vector }) => [factored(times)[0], exactly(vector)]),
    );
  });
}

/** −M v for each term of the mass M = E/Δt and each vector v, and then −K v for each term of the stiffness. */
export function matrixPieces(reduced: Reduced, vectors: Columns, isAdjoint = false): Enclosed[] {
  const { system, time } = reduced.model;
  return (["mass", "stiffness"] as const).flatMap((part) =>
    reduced[part].flatMap((group) => {
      const scale = part === "mass" ? -1 / (time?.step ?? 1) : -1;
      const terms = system[part].filter((term) => keyOf(term) === keyOf(group));
      const products = terms.map(({ matrix }) => enclosedProducts(isAdjoint ? transpose(matrix) : matrix, vectors));
      return vectors.map((_, j) =>
        enclosedSum(
          system.size,
          terms.map(({ times }, t) => [scale * factored(times)[0], products[t][j]]),
        ),
      );
    }),
  );
}

/** The residual of a step, B u + f − K V a − M V d, is the sum of these times `stepWeights`. */
export function stepPieces({ reduced, wider }: Watched): Enclosed[] {
  const { model, basis, strengths, terms } = reduced;
  return [
    ...matrixPieces(reduced, basis.vectors),
    ...strengthPieces(strengths, model.system.size, model.system.load),
    ...terms.flatMap(({ term }, j) => {
      const cardinal = cardinalFunctions(wider[j]);
      return term.loads.flatMap(({ matrix }) => enclosedProducts(matrix, cardinal));
    }),
  ];
}

export function exactBall(p: Builder, centre: Value): Ball {
  return { centre, radius: new Upper(p, p.constant(new Float64Array(centre.length))) };
}

/** The sum of both words of a state, around its high word. */
export function stateBall(p: Builder, high: Value): Ball {
  return { centre: high, radius: Upper.magnitude(p, high).times(p.precision.unitRoundoff) };
}

export function entryOf({ centre, radius }: Ball, index: number): Ball {
  return { centre: centre.at(index), radius: radius.at(index) };
}

export function joinedBalls(p: Builder, balls: readonly Ball[]): Ball {
  const radii = balls.map(({ radius }) => radius);
  return { centre: p.concat(balls.map(({ centre }) => centre)), radius: Upper.concat(p, radii) };
}

/** The weights of `matrixPieces`. */
export function matrixWeights(p: Builder, { mass, stiffness }: Factors, increment: Ball, state: Ball): Ball[] {
  const scaled = (factors: Ball, x: Ball): Ball[] =>
    Array.from({ length: factors.centre.length }, (_, q) => productOf(p, x, entryOf(factors, q)));
  return [...scaled(mass, increment), ...scaled(stiffness, state)];
}

/** Each term at the points of its wider interpolation, where the scheme takes it. */
export function emitSources(p: Builder, { reduced, wider }: Watched, moment: Moment, factors: Factors): Value[] {
  const { model, terms } = reduced;
  const state = isImex(model) ? moment.previous : moment.state;
  const at = { row: moment.row, time: moment.time, strengths: factors.strengths.centre, state };
  return terms.map(({ term }, j) => {
    const { points } = wider[j];
    return points.length === 0 ? p.constant([]) : emitSample(p, model, sampleOf(reduced, term, points), at)[0];
  });
}

/** The weights of `stepPieces`. A program that uses only their centres does not compute the radii. */
export function stepWeights(
  p: Builder,
  { terms }: Reduced,
  { increment, state, previous, readings }: Moment,
  factors: Factors,
  sources: readonly Value[],
): Ball {
  const u = p.precision.unitRoundoff;
  const sizes = Upper.magnitude(p, state).plus(Upper.magnitude(p, previous));
  const radius = Upper.magnitude(p, increment)
    .plus(sizes.times(u))
    .times(2 * u);
  return joinedBalls(p, [
    ...matrixWeights(p, factors, { centre: increment, radius }, stateBall(p, state)),
    factors.strengths,
    ...terms.flatMap(({ term }, j) => {
      const g = exactBall(p, sources[j]);
      return term.loads.map(({ input }) =>
        input === undefined ? g : productOf(p, g, entryOf(readings.inputs, input)),
      );
    }),
  ]);
}
