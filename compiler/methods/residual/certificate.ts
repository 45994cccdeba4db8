import { Status } from "../../../runtime/status.js";
import { certifiedBox } from "../../affine/box.js";
import { addMagnitudes, addProduct, dot, magnitudes, type Vector, vectorOf } from "../../dense/vector.js";
import { ballOf, productOf } from "../../device/coefficients.js";
import { type Ball, isFiniteValue, type Readings } from "../../device/readings.js";
import { emitEnclosure } from "../../expression/device.js";
import { rangeOver } from "../../expression/enclosure.js";
import type { Expression } from "../../expression/expression.js";
import type { Model } from "../../model/model.js";
import { horizonSteps } from "../../model/site-term.js";
import type { Builder } from "../../program/builder.js";
import type { Precision } from "../../program/precision.js";
import type { Value } from "../../program/value.js";
import { type Enclosed, exactly, gamma, margin } from "../../rounding/offline.js";
import { Upper } from "../../rounding/upper.js";
import { absolute, multiply } from "../../sparse/matrix.js";
import { dotError } from "../../stability/inner-product.js";
import type { Moment, Monitor, Sensed } from "../nonlinear/guarantee.js";
import type { Reduced } from "../nonlinear/reduced.js";
import { productRadius } from "./factor.js";
import { entryOf, type Factors, joinedBalls, stateBall, strengthPieces } from "./pieces.js";

/** Encloses the coefficients and the strengths at the true readings, if the parameters are in range. */
function enclosedFactors(p: Builder, reduced: Reduced, { parameters, inputs }: Readings): Factors {
  const range = certifiedBox(reduced.model, p.precision);
  const box = range.map((_, i) => ({ low: parameters.low.at(i), high: parameters.high.at(i) }));
  const ballFor = ({ times }: { times: Expression }): Ball => ballOf(p, emitEnclosure(p, times, box, range));
  const strengths = reduced.strengths.map((strength) =>
    strength.input === undefined ? ballFor(strength) : productOf(p, ballFor(strength), entryOf(inputs, strength.input)),
  );
  const [mass, stiffness] = [reduced.mass, reduced.stiffness].map((terms) => joinedBalls(p, terms.map(ballFor)));
  return { mass, stiffness, strengths: joinedBalls(p, strengths) };
}

/** Bounds a norm of every vector that is no larger than this one in any entry. */
export type Measure = (sizes: Vector) => number;

/** The norm of M = E/Δt, for any parameters in the certified box. */
export function massMeasure(model: Model, precision: Precision): Measure {
  const box = certifiedBox(model, precision);
  const terms = model.system.mass.map(({ matrix, times }) => {
    const { low, high } = rangeOver(times, box);
    return { sizes: absolute(matrix), weight: Math.max(-low, high) / (model.time?.step ?? 1) };
  });
  return (x) => margin * Math.sqrt(terms.reduce((total, of) => total + of.weight * dot(x, multiply(of.sizes, x)), 0));
}

/** Bounds the error of the start, in each of some norms. */
export function startError(
  p: Builder,
  model: Model,
  reduced: Reduced,
  sensed: Sensed,
  measures: readonly Measure[],
): Upper {
  const { initial, system } = model;
  const { vectors } = reduced.basis;
  const uniform = (value: number): Vector => new Float64Array(system.size).fill(value);
  const sizeOf = (x: Vector): Upper =>
    Upper.constant(
      p,
      measures.map((measure) => measure(x)),
    );
  const lackOf = (state: Vector, coordinates: Vector): Upper => {
    const lack = magnitudes(addProduct(state.slice(), vectors, coordinates, -1));
    const rounding = p.precision.gamma(3) + gamma(vectors.length + 2);
    for (const [j, v] of vectors.entries()) addMagnitudes(lack, v, rounding * Math.abs(coordinates[j]));
    return sizeOf(addMagnitudes(lack, state, gamma(vectors.length + 2)));
  };
  const spread = uniform(initial.within);
  for (const v of vectors) addMagnitudes(spread, v, p.precision.smallestNormal);
  if (initial.kind === "steady") throw new RangeError("A steady start has no bound.");
  if (initial.kind !== "input") {
    return lackOf(initial.kind === "profile" ? initial.vector : uniform(initial.value), reduced.profile).plus(
      sizeOf(spread),
    );
  }
  const { centre, radius } = entryOf(sensed.readings.inputs, initial.input);
  const lack = lackOf(uniform(1), reduced.uniform).times(Upper.magnitude(p, centre));
  return lack.plus(sizeOf(uniform(1)).times(radius)).plus(sizeOf(spread));
}

/** Each output as a row on the state and the strengths. */
function outputRows({ model, basis, strengths }: Reduced): Enclosed[] {
  return model.outputs.map(({ vector, direct = [] }) => {
    const terms = direct.map((term) => ({ ...term, vector: Float64Array.of(1) }));
    const entries = [
      ...basis.vectors.map((v) => [dot(v, vector), dotError(v, exactly(vector))]),
      ...strengthPieces(strengths, 1, terms).map(({ value, error }) => [value[0], error[0]]),
    ];
    const [value, error] = [0, 1].map((part) => vectorOf(entries.length, (j) => entries[j][part]));
    return { value, error };
  });
}

/** The recursions of a bound. A step returns how far the truth's outputs may lie from the exact reduced ones. */
export interface Proof {
  start(sensed: Sensed): void;
  step(moment: Moment, factors: Factors): Upper;
}

/**
 * Writes the values and their bounds, as `errors` if those rest on a condition. A proof covers one unbroken run in range,
 * so a restart or an excursion ends it until a reset.
 */
export function monitorOf(p: Builder, reduced: Reduced, proof: Proof, isCertified: boolean): Monitor {
  const { model } = reduced;
  const rows = outputRows(reduced);
  const [strayed, broken] = [p.state("has strayed"), p.state("is broken")];
  const end = (horizonSteps(model) + 0.5) * (model.time?.step ?? 1);
  return {
    start: (sensed: Sensed, _: Value, isLate: Value) => {
      broken.set(isLate);
      proof.start(sensed);
    },
    resume: () => broken.set(1),
    step: (moment) => {
      const factors = enclosedFactors(p, reduced, moment.readings);
      const weights = joinedBalls(p, [stateBall(p, moment.state), factors.strengths]);
      const matrix = p.constantMatrix("dense", rows.length, weights.centre.length, (o, j) => rows[o].value[j]);
      p.values.set(p.product(matrix, weights.centre));
      const rounding = rows.map(({ value, error }) => productRadius(p, weights, [...magnitudes(value)], [...error]));
      const bounds = proof.step(moment, factors).plus(Upper.concat(p, rounding)).settled();
      strayed.set(strayed.or(moment.readings.outOfRange));
      const holds = isFiniteValue(p, bounds).and(strayed.or(broken).not());
      (isCertified ? p.bounds : p.errors).set(p.select(holds, bounds, Infinity));
      p.raise(Status.outOfRange, strayed);
      p.raise(Status.failed, holds.not().and(strayed.not().and(moment.time.below(end))));
    },
  };
}
