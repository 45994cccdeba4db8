import { fedAt } from "../../affine/ports.js";
import { solverOf } from "../../dense/lu.js";
import { addProducts } from "../../dense/products.js";
import {
  addProduct,
  addScaled,
  type Columns,
  dot,
  largest,
  norm,
  scaled,
  sum,
  type Vector,
  vectorOf,
  weighedSize,
} from "../../dense/vector.js";
import { outputRounding, withFeeds } from "../../device/results.js";
import { faded } from "../../reduction/envelope.js";
import { type Combination, ReducedModel, roundingWeights } from "../../reduction/residual.js";
import { startWidth } from "../../reduction/start.js";
import type { Outlook } from "../../reduction/training.js";
import { residualOf } from "../transient/forecast.js";
import { integrator, type Moment, reducedDynamics } from "../transient/simulate.js";
import type { InterpolatedAnalysis } from "./analysis.js";
import type { Reduction, Start } from "./reduction.js";
import type { Plan } from "./schedule.js";

/** Each level adds one cause to those before it. */
const levels = ["basis", "interpolated", "rounded", "sensed"] as const;
type Level = (typeof levels)[number];

export interface Run {
  readonly plan: Plan;
  /** The largest bound of each output, in the output's own unit. */
  readonly bounds: Record<Level, readonly number[]>;
  readonly peaks: readonly number[];
  /** The largest factor that each column of the residual meets, by block. */
  readonly reaches: readonly Vector[];
}

/** An outlook that also says how much of its `reduction` would be left by an exact interpolation. */
export interface SplitOutlook extends Outlook {
  readonly basis: number;
}

/** Covers what the scenarios miss. */
const caution = 1.15;

/** The primal model's way through a plan. */
export function momentsOf(reduced: ReducedModel, start: Start | undefined, plan: Plan): Moment[] {
  const { projection } = reduced;
  const leading = vectorOf(projection.size, (j) => (j === projection.size - 1 ? (start?.coordinate ?? 0) : 0));
  const moments: Moment[] = [];
  integrator(reducedDynamics(reduced, leading))(plan, (moment) => moments.push(moment));
  return moments;
}

function flattened({ factors, vectors }: Combination): Vector {
  const all = new Float64Array(sum(vectors.map(({ length }) => length)));
  let at = 0;
  for (const [q, vector] of vectors.entries())
    for (let j = 0; j < vector.length; j++) all[at++] = factors[q] * vector[j];
  return all;
}

/** Returns a function that gives the correction at the end of each moment, from their residuals' factors. */
function corrector({
  coupling: { blocks, size },
}: Reduction): (moments: readonly Moment[], factors: Columns) => Vector[] {
  const [stiffness, mass] = blocks.slice(-2).map(({ inside }) => inside);
  const columns = blocks.slice(0, -2).flatMap(({ inside }) => inside);
  const inverses = new Map<number, (b: Vector) => Vector>();
  return (moments, factors) => {
    const demands = moments.map(() => new Float64Array(size));
    addProducts(demands, columns, factors, -1);
    let state: Vector = new Float64Array(size);
    return moments.map(({ leg: { stride, implicitness } }, k) => {
      const shift = 1 / (implicitness * stride);
      const inverse =
        inverses.get(shift) ?? solverOf(stiffness.map((column, j) => addScaled(column.slice(), mass[j], shift)));
      inverses.set(shift, inverse);
      const point = inverse(addProduct(demands[k], mass, state, shift));
      state = addScaled(scaled(point, 1 / implicitness), state, 1 - 1 / implicitness);
      return state;
    });
  };
}

/** Runs plans on a reduced model, and works out the bounds that the device would prove. */
export function forecast(analysis: InterpolatedAnalysis, reduction: Reduction, plans: readonly Plan[]): Run[] {
  const { system, ports, precision, sources, stiffnessLeak } = analysis;
  const { projection, coupling, certificate } = reduction;
  const { losses, memory, outputs } = certificate;
  const reduced = new ReducedModel(projection, precision);
  const correct = corrector(reduction);
  const roundings = coupling.blocks.map((block) => roundingWeights(block, coupling.blocks.length, precision).inside);
  const coupled = Float64Array.from(roundings.slice(0, -2).flatMap((weights) => [...weights]));
  const readOut = outputs.map(({ row }, o) => [projection.outputs[o], row].map((of) => outputRounding(of, precision)));
  const loadNorms = Float64Array.from(ports.loads, ({ norm }) => norm);
  const leaks = Float64Array.from(sources, ({ leak }) => leak);
  /** By coefficient of the stiffness, about the dual norm of its term on a state of length 1. */
  const gains = Float64Array.from(
    projection.blocks.slice(1, 1 + analysis.coercivity.stiffness.deviations.length),
    ({ inside }) => largest(inside.map(norm)),
  );
  const count = losses.length;
  const stacked = (of: (output: (typeof outputs)[number]) => Vector): Vector =>
    Float64Array.from(outputs.flatMap((output) => [...of(output)]));
  const onLoads = ports.loads.map((_, k) => stacked(({ loads }) => loads[k]));
  const onSources = sources.map((_, j) => stacked((output) => output.sources[j]));
  const onInside = stacked(({ inside }) => inside);
  const allLosses = [...losses, memory.loss];
  const keepsByWeight = new Map<number, number[]>();

  return plans.map((plan) => {
    const moments = momentsOf(reduced, reduction.start, plan);
    const residuals = moments.map((moment) => residualOf(moment, []));
    const norms = reduced.forecastAll(residuals);
    const factors = residuals.map(flattened);
    const corrections = correct(moments, factors);
    const sums = levels.map(() => new Float64Array(onInside.length));
    const memories = new Float64Array(levels.length);
    const bounds = levels.map(() => outputs.map(() => 0));
    const peaks = outputs.map(() => 0);
    const reach = new Float64Array(coupled.length);
    const inflow = new Float64Array(onInside.length);
    for (const [k, { point, state, leg }] of moments.entries()) {
      const stage = plan.stages[k];
      const keeps = keepsByWeight.get(stage.weight) ?? allLosses.map((loss) => faded(loss, stage.weight));
      keepsByWeight.set(stage.weight, keeps);
      const length = norm(point);
      const unsolved =
        1.25 * (weighedSize(coupled, factors[k]) + 2 * weighedSize(roundings[roundings.length - 2], corrections[k]));
      for (let j = 0; j < reach.length; j++) reach[j] = Math.max(reach[j], Math.abs(factors[k][j]));
      for (let level = 0; level < levels.length; level++) {
        const radii = level < 2 ? undefined : level === 2 ? stage.rounded : stage.sensed;
        let [whole, inside] = [norms[k].reduction.outside, 0];
        inflow.fill(0);
        if (radii) {
          const unsure = dot(radii.coefficients, gains) * length;
          whole = norms[k].rounded.outside + norms[k].rounded.inside + unsure + dot(radii.strengths, loadNorms);
          inside = unsolved + unsure;
          addProduct(inflow, onLoads, radii.strengths);
        }
        if (level > 0) {
          whole += dot(leaks, stage.sources) + stiffnessLeak * length;
          addScaled(addProduct(inflow, onSources, stage.sources), onInside, inside + stiffnessLeak * length);
        }
        memories[level] =
          memories[level] * keeps[count] + (memory.weight * whole ** 2 * (1 - keeps[count])) / memory.loss;
        for (let o = 0; o < outputs.length; o++) {
          let bound = outputs[o].gain * Math.sqrt(memories[level]);
          for (let j = 0, at = o * count; j < count; j++, at++) {
            sums[level][at] = sums[level][at] * keeps[j] + (inflow[at] * (1 - keeps[j])) / losses[j];
            bound += sums[level][at];
          }
          if (radii) bound += weighedSize(readOut[o][0], state) + weighedSize(readOut[o][1], corrections[k]);
          bounds[level][o] = Math.max(bounds[level][o], bound * ports.outputs[o].unit);
        }
      }
      const fed = ports.feeds.length > 0 ? fedAt(system, ports, leg.parameters, leg.inputs) : undefined;
      for (const [o, { row }] of outputs.entries()) {
        const value = dot(projection.outputs[o].row, state) + dot(row.row, corrections[k]) + (fed?.[o] ?? 0);
        peaks[o] = Math.max(peaks[o], Math.abs(value) * ports.outputs[o].unit);
      }
    }
    let end = 0;
    const reaches = projection.blocks.map(({ inside }) => {
      end += inside.length;
      return reach.subarray(end - inside.length, end);
    });
    const [basis, interpolated, rounded, sensed] = bounds;
    return { plan, bounds: { basis, interpolated, rounded, sensed }, peaks, reaches };
  });
}

export function outlooksOf(
  analysis: InterpolatedAnalysis,
  { certificate, start }: Reduction,
  runs: readonly Run[],
): SplitOutlook[] {
  const width = startWidth(analysis);
  const missed = (1 + largest(runs.map(({ plan }) => Math.abs(plan.start)))) * (start?.energy ?? 0);
  const worst = (level: Level, o: number): number => largest(runs.map(({ bounds }) => bounds[level][o]));
  const outlooks = analysis.ports.outputs.map(({ unit }, o) => {
    const { startWidth, startEnergy, gain } = certificate.outputs[o];
    return {
      reduction: caution * worst("interpolated", o),
      rounding: caution * (worst("rounded", o) - worst("interpolated", o)) + unit * missed * (sum(startEnergy) + gain),
      sensors: worst("sensed", o) - worst("rounded", o),
      start: unit * width * (sum(startWidth) + gain * certificate.boxEnergy),
      peak: largest(runs.map(({ peaks }) => peaks[o])),
    };
  });
  return withFeeds(analysis, outlooks).map((outlook, o) => ({ ...outlook, basis: caution * worst("basis", o) }));
}
