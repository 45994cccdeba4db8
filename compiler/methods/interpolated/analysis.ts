import { checkRepresentable } from "../../affine/box.js";
import { combine, type Operator } from "../../affine/operator.js";
import { portsOf, type Scaled } from "../../affine/ports.js";
import { type Deviation, operatorAt } from "../../affine/split.js";
import { type AffineSystem, affineSystem, type Load } from "../../affine/system.js";
import { scaled, type Vector, vectorOf } from "../../dense/vector.js";
import { rangeOver } from "../../expression/enclosure.js";
import { constantExpression } from "../../expression/expression.js";
import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import { dependsOnTime, horizonSteps } from "../../model/site-term.js";
import type { Precision } from "../../program/precision.js";
import { quote } from "../../readers/text.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import { margin } from "../../rounding/offline.js";
import { type Coercivity, proveCoercivity } from "../../stability/coercivity.js";
import { type Decay, proveDecay } from "../../stability/decay.js";
import { stiffnessOf } from "../../truth/site-values.js";
import { ceilingAbove, dualNormWithin, type Source, sourcesOf, stiffnessOn } from "./site-operators.js";
import type { InterpolatedTerm } from "./terms.js";

/** One source of a term. Its loads are those from `first` on, one for each point, and share their factor `carrier`. */
export interface SourceLoads {
  readonly term: number;
  readonly source: Source;
  readonly first: number;
  /** A load without a vector, whose strength is the source's. */
  readonly carrier: Scaled;
  /** The load is `scale` · L g, per unit of the carrier's strength. */
  readonly scale: number;
  /** Bounds the dual norm of what the interpolation misses of that. */
  readonly leak: number;
}

/** The stiffness Ā of the duals: the weakest, plus some of each affine term, plus a share of the swing. */
export interface Reference {
  readonly operator: Operator;
  readonly coefficients: readonly number[];
  readonly share: 0 | 0.5;
}

/**
 * The model with each term replaced by its interpolant, which is affine. The value of a term at a point, in its unit, is
 * one more coefficient of the stiffness, and a factor on one more load. A steady model has a mass of zero.
 */
export interface InterpolatedAnalysis extends TransientAnalysis {
  readonly terms: readonly InterpolatedTerm[];
  readonly sources: readonly SourceLoads[];
  /** The proof for the affine part, with each coefficient g at its least. The rest of g only adds stiffness. */
  readonly weakest: Coercivity;
  /** K(most − least) over all terms, which is at most `ceiling` · X. */
  readonly swing?: { readonly operator: Operator; readonly ceiling: number };
  readonly reference: Reference;
  /** K(g − g_M) lies between ∓ this times X. */
  readonly stiffnessLeak: number;
}

/** Refuses what the proof does not cover, before any work is done. */
export function checkInterpolable(model: Model, precision: Precision): void {
  const { time, method, nonaffine = [] } = model;
  const foreign = (["guarantee", "probes", "runs"] as const).find((key) => method?.[key] !== undefined);
  if (foreign)
    throw new InputError(`"${foreign}" is for nonlinear models, and this one is linear. Remove it.`, method?.place);
  const steps = horizonSteps(model);
  if (steps < Infinity && steps > 0.25 / precision.unitRoundoff) {
    const fault = `the horizon is ${steps} steps, and ${precision.name} counts up to ${0.25 / precision.unitRoundoff}`;
    throw new InputError(`${fault}. Shorten it, or use a longer step.`, time?.place);
  }
  for (const term of nonaffine.filter((each) => time !== undefined && dependsOnTime(model, each))) {
    if (steps === Infinity) {
      const cure = 'Add "horizon" to "time", or make what moves a parameter.';
      throw new InputError(`${quote(term.key)} depends on t, so its bound covers a finite time. ${cure}`, term.place);
    }
    if (term.stiffness.length > 0 && time?.scheme === "crank-nicolson") {
      const fault = `${quote(term.key)} is a coefficient that depends on t, which is certified for backward Euler only`;
      throw new InputError(`${fault}. Remove "scheme: crank-nicolson".`, term.place);
    }
  }
}

/** The affine part, on a pattern that has room for the terms. */
export function affinePartOf(model: Model, precision: Precision): AffineSystem {
  const room = (model.nonaffine ?? [])
    .filter(({ stiffness }) => stiffness.length > 0)
    .map((term) => ({
      matrix: stiffnessOf(term, new Float64Array(term.sites)),
      times: constantExpression(0),
      place: term.place,
    }));
  const system = { ...model.system, stiffness: [...model.system.stiffness, ...room] };
  return { ...affineSystem({ ...model, system }, precision), model };
}

/** A steady model forgets everything at once. */
function decayOf(system: AffineSystem, weakest: Coercivity, swing: number, precision: Precision): Decay {
  if (system.mass === undefined) {
    const mass = { base: combine([[0, weakest.metric]]), deviations: [] };
    return { mass, implicitness: 1, rate: 100, energyRate: 100, inflation: 1 };
  }
  // Crank-Nicolson also needs the stiffness from above, and takes it from the floor.
  return proveDecay(system, system.mass, { ...weakest, floor: 1 / (1 / weakest.floor + swing) }, precision);
}

/** Any reference is sound. A weak term is best met half way. A strong one damps the error itself, and is met lower. */
function referenceOf({ stiffness, monotone, slopes }: Coercivity, swing: InterpolatedAnalysis["swing"]): Reference {
  const coefficients = stiffness.deviations.map(({ range }, q) => {
    const odds = 1 / Math.sqrt(1 + range.high * slopes[q].down);
    return monotone[q] ? (range.high * odds) / (1 + odds) || 0 : 0;
  });
  const affine = operatorAt(stiffness, coefficients);
  if (swing === undefined || swing.ceiling > 1) return { operator: affine, coefficients, share: 0 };
  return {
    operator: combine([
      [1, affine],
      [0.5, swing.operator],
    ]),
    coefficients,
    share: 0.5,
  };
}

export async function analyseInterpolated(
  affine: AffineSystem,
  terms: readonly InterpolatedTerm[],
  precision: Precision,
): Promise<InterpolatedAnalysis> {
  const { model, box } = affine;
  for (const { term, unit } of terms)
    checkRepresentable(quote(term.key), { low: 0, high: unit }, precision, term.place);
  const stiff = terms
    .filter(({ term }) => term.stiffness.length > 0)
    .map((each) => ({ ...each, at: stiffnessOn(affine.stiffness.constant.matrix, each.term) }));
  const over = (of: (term: InterpolatedTerm) => Vector): Operator | undefined =>
    stiff.length > 0 ? combine(stiff.map((each) => [1, each.at(of(each))])) : undefined;
  const least = over(({ low }) => low);
  const plus = (base: Operator, sign: number): Operator =>
    least
      ? combine([
          [1, base],
          [sign, least],
        ])
      : base;
  const weakest = await proveCoercivity(
    { ...affine, stiffness: { ...affine.stiffness, constant: plus(affine.stiffness.constant, 1) } },
    precision,
  );
  const widest = over(({ low, high }) => vectorOf(low.length, (i) => margin * (high[i] - low[i])));
  const swing = widest && { operator: widest, ceiling: ceilingAbove(weakest, widest) };
  const missed = over(({ errors }) => errors);

  const atoms = [...affine.atoms];
  const loads: Load[] = [...affine.loads];
  const drafts = terms.flatMap((interpolated, term) =>
    sourcesOf(interpolated.term).map((source) => {
      const { times, input } = source;
      const isPlain = times.kind === "number" && times.value === 1;
      const atom = isPlain ? undefined : atoms.push({ expression: times, range: rangeOver(times, box) }) - 1;
      const first = loads.length;
      const vectors = interpolated.cardinal.map((column) => source.spread(scaled(column, interpolated.unit)));
      loads.push(...vectors.map((vector) => ({ atom, input, vector })));
      return {
        term,
        source,
        first,
        carrier: { atom, input, vector: source.spread(new Float64Array(interpolated.term.sites)) },
      };
    }),
  );
  const system = { ...affine, atoms, loads };
  const all = portsOf(
    { ...system, loads: [...loads, ...drafts.map(({ carrier }) => carrier)] },
    weakest.inner,
    precision,
  );
  const stateUnit = all.uniform.unit / all.uniform.vector[0];
  const sources = drafts.map((draft, j): SourceLoads => {
    const carrier = all.loads[loads.length + j];
    const scale = (carrier.atomUnit * carrier.inputUnit) / stateUnit;
    const leak = scale * dualNormWithin(weakest, draft.source.spreadSizes(terms[draft.term].errors));
    return { ...draft, carrier, scale, leak };
  });
  const atPoints = stiff.flatMap(({ at, points, cardinal, unit, low, high, term }) =>
    points.map((site, m): Deviation => {
      const range = { low: low[site] / unit, high: high[site] / unit };
      return { atom: -1, reference: 0, unit, range, operator: at(scaled(cardinal[m], unit)), place: term.place };
    }),
  );
  const { base, deviations } = weakest.stiffness;
  return {
    model,
    precision,
    system,
    coercivity: { ...weakest, stiffness: { base: plus(base, -1), deviations: [...deviations, ...atPoints] } },
    decay: decayOf(system, weakest, swing?.ceiling ?? 0, precision),
    ports: { ...all, loads: all.loads.slice(0, loads.length) },
    terms,
    sources,
    weakest,
    swing,
    reference: referenceOf(weakest, swing),
    stiffnessLeak: missed ? ceilingAbove(weakest, missed) : 0,
  };
}
