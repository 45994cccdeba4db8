import { strengthsAt } from "../../affine/ports.js";
import { radiiAt } from "../../affine/sensitivity.js";
import { coefficientsAt } from "../../affine/split.js";
import { addScaled, magnitudes, scaled, type Vector, vectorOf } from "../../dense/vector.js";
import { variablesOf } from "../../expression/expression.js";
import { dependsOnTime } from "../../model/site-term.js";
import { SiteValues } from "../../truth/site-values.js";
import type { Drive, Schedule, Setting } from "../transient/simulate.js";
import type { InterpolatedAnalysis } from "./analysis.js";
import { type Scenario, startValueOf, type TimedLeg } from "./duty.js";

/** About how far the device's coefficients of the stiffness, and its strengths, lie from the true ones. */
export interface Radii {
  readonly coefficients: Vector;
  readonly strengths: Vector;
}

/** What the forecast needs of a leg, beside its drive. */
export interface Stage {
  readonly weight: number;
  /** The size of each source's strength. */
  readonly sources: Vector;
  readonly rounded: Radii;
  /** With the declared accuracies too. */
  readonly sensed: Radii;
}

/** A scenario as plain numbers. */
export interface Plan extends Schedule {
  readonly stages: readonly Stage[];
}

/** The values of a term at its points, in its unit, and their radii from rounding alone and with the accuracies. */
type PointValues = readonly [values: Vector, rounded: Vector, sensed: Vector];

/** The roundings that a reading or the time has met by the end of an enclosure, and those of the value itself. */
const [readingRoundings, valueRoundings] = [12, 16];

function pointSampler(
  { model, precision, terms }: InterpolatedAnalysis,
  index: number,
): (leg: TimedLeg) => PointValues {
  const { term, points, unit } = terms[index];
  const positions = term.positions.map((axis) => vectorOf(points.length, (m) => axis[points[m]]));
  const values = new SiteValues(model, { ...term, sites: points.length, positions });
  const moving = variablesOf(term.expression).filter((i) => i < model.parameters.length);
  const isTimed = model.time !== undefined && dependsOnTime(model, term);
  const u = precision.unitRoundoff;
  let last: { parameters: readonly number[]; found: PointValues } | undefined;
  return ({ parameters, inputs, time, implicitness }) => {
    if (!isTimed && last?.parameters === parameters) return last.found;
    const row = [...parameters, ...inputs];
    const at = (readings: readonly number[], t: number): Vector => scaled(values.at(readings, t), 1 / unit);
    const g = at(row, time);
    const [rounded, sensed] = [scaled(magnitudes(g), valueRoundings * u), new Float64Array(g.length)];
    const slopeOf = (moved: Vector, distance: number): Vector =>
      scaled(magnitudes(addScaled(moved, g, -1)), 1 / distance);
    for (const i of moving) {
      const { range, accuracy } = model.parameters[i];
      const distance = 1e-5 * (range[1] - range[0]);
      if (distance === 0) continue;
      const slope = slopeOf(
        at(row.with(i, row[i] + (row[i] - distance < range[0] ? distance : -distance)), time),
        distance,
      );
      addScaled(rounded, slope, readingRoundings * u * Math.abs(row[i]));
      addScaled(sensed, slope, accuracy);
    }
    if (isTimed && time > 0) addScaled(rounded, slopeOf(at(row, time * (1 - 1e-7)), 1e-7), readingRoundings * u);
    const before = isTimed && implicitness < 1 ? at(row, Math.max(0, time - (model.time?.step ?? 0))) : g;
    const found = [addScaled(scaled(g, 0.5), before, 0.5), rounded, addScaled(sensed, rounded, 1)] as const;
    last = { parameters, found };
    return found;
  };
}

/** Returns a function that turns the readings of a scenario into coefficients and strengths. */
export function planner(analysis: InterpolatedAnalysis): (scenario: Scenario) => Plan {
  const { model, system, ports, weakest, decay, terms, sources } = analysis;
  const samplers = terms.map((_, index) => pointSampler(analysis, index));
  const stiff = [...terms.keys()].filter((index) => terms[index].term.stiffness.length > 0);
  const isSettingTimed = stiff.some((index) => dependsOnTime(model, terms[index].term));
  const { deviations } = weakest.stiffness;
  const affineCount = sources[0]?.first ?? ports.loads.length;
  const factors = [...ports.loads.slice(0, affineCount), ...sources.map(({ carrier }) => carrier)];

  return (scenario) => {
    const accuracies = radiiAt(system, factors, deviations, scenario[0].parameters);
    const [cycle, stages]: [Drive[], Stage[]] = [[], []];
    for (const leg of scenario) {
      const atPoints = samplers.map((sample) => sample(leg));
      const own = strengthsAt(system, factors, leg.parameters, leg.inputs);
      const before = cycle.at(-1);
      const setting: Setting =
        before?.leg.parameters === leg.parameters && !isSettingTimed
          ? before.setting
          : {
              stiffness: [
                ...coefficientsAt(system, deviations, leg.parameters),
                ...stiff.flatMap((t) => [...atPoints[t][0]]),
              ],
              mass: coefficientsAt(system, decay.mass.deviations, leg.parameters),
            };
      const spread = (
        ofAffine: (k: number) => number,
        ofPoint: (k: number, found: PointValues, m: number) => number,
      ): Vector => {
        const all = vectorOf(ports.loads.length, (k) => (k < affineCount ? ofAffine(k) : 0));
        for (const [j, { term, first }] of sources.entries()) {
          for (let m = 0; m < atPoints[term][0].length; m++)
            all[first + m] = ofPoint(affineCount + j, atPoints[term], m);
        }
        return all;
      };
      const radiiOf = (level: 1 | 2): Radii => {
        const radiusOf = (k: number): number => factors[k].rounding + (level - 1) * accuracies.strengths[k];
        return {
          coefficients: Float64Array.from([
            ...accuracies.coefficients.map((radius) => (level - 1) * radius),
            ...stiff.flatMap((t) => [...atPoints[t][level]]),
          ]),
          strengths: spread(
            radiusOf,
            (k, found, m) => radiusOf(k) * Math.abs(found[0][m]) + Math.abs(own[k]) * found[level][m],
          ),
        };
      };
      const strengths = spread(
        (k) => own[k],
        (k, [values], m) => own[k] * values[m],
      );
      cycle.push({ leg, setting, strengths });
      stages.push({
        weight: leg.weight,
        sources: magnitudes(own.subarray(affineCount)),
        rounded: radiiOf(1),
        sensed: radiiOf(2),
      });
    }
    const start = model.initial.kind === "profile" ? 1 : startValueOf(model, scenario) / ports.uniform.unit;
    return { start, leadIn: [], cycle, stages };
  };
}
