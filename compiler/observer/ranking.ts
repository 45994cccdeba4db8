import {
  addScaled,
  type Columns,
  dot,
  identity,
  padded,
  product,
  scaled,
  sum,
  type Vector,
  zeros,
} from "../dense/vector.js";
import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { float64 } from "../program/precision.js";
import { analyse } from "../reduction/analysis.js";
import { seededRandom } from "../verify/random.js";
import { agesOf, denseDynamics, loadOf, middleOf, responsesOf } from "./dynamics.js";
import { evenSpread, lifetimesOf } from "./filter.js";
import { checkLinear } from "./observer.js";
import { type Candidate, candidatesOf, checkCandidates, type Position } from "./positions.js";
import { trackedOf } from "./settings.js";
import { type Surrogate, surrogateOf } from "./surrogate.js";

export interface RankOptions {
  /** Outputs, nodes of a network, or regions of a mesh. By default, every unknown is a candidate. */
  readonly among?: readonly string[];
  /** Of the new sensors. By default the best that the model declares, or else a tenth of the typical disturbance. */
  readonly accuracy?: number;
  /** The length of each list. 5 by default. */
  readonly count?: number;
}

export interface RankedSensor extends Position {
  /** The share of the targets' variance that is removed, averaged over them. From 0 to 1. */
  readonly explained: number;
  /** The standard deviation that is left of each target. */
  readonly deviations: readonly number[];
}

export interface SensorRanking {
  /** The outputs that no sensor reads and the tracked parameters, with their deviations under the present sensors. */
  readonly targets: readonly { readonly name: string; readonly unit?: string; readonly deviation: number }[];
  readonly accuracy: number;
  /** The best positions for one more sensor, the best first. */
  readonly alone: readonly RankedSensor[];
  /** A set, in which each is the best addition to those before it. Its figures count those too. */
  readonly together: readonly RankedSensor[];
}

/** A sensor that explains less than this beyond the others is not worth adding. */
const leastGain = 1e-3;

/** The covariance of the state's departure from the model, and then of the tracked parameters. */
function priorOf(surrogate: Surrogate): Vector[] {
  const { model, system, channels, longest } = surrogate;
  const tracked = trackedOf(model);
  const middle = middleOf(model.parameters);
  const size = system.size + tracked.length;
  // A disturbance has lasted for a time that is exponentially distributed.
  const ages = [0, ...(model.time ? agesOf(2 * longest) : []), Infinity];
  const survivals = ages.map((age) => Math.exp(-age / lifetimesOf(surrogate).memory));
  const covariance = Array.from({ length: size }, () => zeros(size));
  const include = (path: Columns): void => {
    for (const [k, x] of path.entries()) {
      for (const j of x.keys()) addScaled(covariance[j], x, x[j] * (survivals[k] - survivals[k + 1]));
    }
  };
  const respond = (point: readonly number[], load: Vector): Columns =>
    responsesOf(denseDynamics(system, point), [{ load }], 2 * longest)[0].map((x) => padded(x, size));
  for (const [c, { deviation }] of channels.entries())
    include(respond(middle, scaled(loadOf(system, c, middle), deviation)));

  const typical = channels.map(({ nominal }, c) => {
    const input = model.inputs.at(c);
    return input ? input.range[0] / 2 + input.range[1] / 2 - (input.origin ?? 0) || channels[c].reach / 2 : nominal;
  });
  for (const [k, { index, range }] of tracked.entries()) {
    const [low, high] = range.map((end) => {
      const point = middle.with(index, end);
      const loads = channels.map((_, c) => loadOf(system, c, point));
      return respond(point, product(loads, typical, system.size)).map((x) =>
        x.fill(end, system.size + k, system.size + k + 1),
      );
    });
    include(high.map((x, t) => scaled(addScaled(x, low[t], -1), evenSpread)));
  }
  return covariance;
}

function conditioned(covariance: Columns, row: Vector, accuracy: number): Vector[] {
  const along = product(covariance, row, covariance.length);
  const variance = dot(row, along) + accuracy ** 2 / 3;
  return covariance.map((column, j) => addScaled(column.slice(), along, variance > 0 ? -along[j] / variance : 0));
}

const varianceOf = (covariance: Columns, row: Vector): number =>
  Math.max(0, dot(row, product(covariance, row, covariance.length)));

/**
 * Ranks positions by the variance that one reading there removes from the best linear estimate of the outputs, under
 * the disturbances that the observer assumes: docs/observer.md. It is a guide, and proves nothing.
 */
export async function rankSensors(model: Model, options: RankOptions = {}): Promise<SensorRanking> {
  const { among, count = 5 } = options;
  if (!Number.isInteger(count) || count < 1) throw new InputError(`the count is ${count}. Give a whole number from 1.`);
  if (options.accuracy !== undefined && !(options.accuracy > 0 && options.accuracy < Infinity)) {
    throw new InputError(`the accuracy is ${options.accuracy}. Give a number above 0.`);
  }
  if (among) checkCandidates(model, among);
  checkLinear(model, "ranking sensors");
  await analyse(model, float64);
  const surrogate = surrogateOf(model, seededRandom(1));
  const prior = priorOf(surrogate);
  const outputs = model.outputs.map((output, o) => ({
    ...output,
    row: padded(surrogate.system.outputs[o], prior.length),
  }));
  const others = outputs.filter(({ name }) => !among?.includes(name));
  let covariance = others.reduce(
    (p, { measured, row }) => (measured ? conditioned(p, row, measured.accuracy) : p),
    prior,
  );
  const units = identity(prior.length).slice(surrogate.system.size);
  const tracked = trackedOf(model).map((parameter, k) => ({ ...parameter, row: units[k] }));
  const hidden = [...others.filter(({ measured }) => !measured), ...tracked];
  const targets = (hidden.length > 0 ? hidden : outputs).map(({ name, unit, row }) => ({
    name,
    unit,
    row,
    variance: varianceOf(covariance, row),
  }));
  const uncertain = targets.filter(({ variance }) => variance > 0).length || 1;

  const candidates = candidatesOf(model, surrogate.basis, among).map((each) => ({
    ...each,
    row: padded(each.row, prior.length),
  }));
  const declared = model.outputs.flatMap(({ measured }) => measured?.accuracy || []);
  const typical = (): number => Math.sqrt(sum(candidates.map(({ row }) => varianceOf(prior, row))) / candidates.length);
  const accuracy =
    options.accuracy ?? (declared.length > 0 ? Math.min(...declared) : Number((typical() / 10).toPrecision(2)));
  const ranked = (pool: readonly Candidate[]): { candidate: Candidate; sensor: RankedSensor }[] => {
    const alongs = targets.map(({ row }) => product(covariance, row, prior.length));
    const now = targets.map(({ row }, t) => dot(row, alongs[t]));
    const scored = pool.map((candidate) => {
      const { row, ...position } = candidate;
      const read = varianceOf(covariance, row) + accuracy ** 2 / 3 || 1;
      const left = alongs.map((along, t) => Math.max(0, now[t] - dot(along, row) ** 2 / read));
      const explained = sum(targets.map(({ variance }, t) => (variance > 0 ? 1 - left[t] / variance : 0))) / uncertain;
      return { candidate, sensor: { ...position, explained, deviations: left.map(Math.sqrt) } };
    });
    return scored.sort((a, b) => b.sensor.explained - a.sensor.explained);
  };

  let list = ranked(candidates);
  const alone = list.slice(0, count).map(({ sensor }) => sensor);
  const together: RankedSensor[] = [];
  while (together.length < count && list[0]?.sensor.explained > (together.at(-1)?.explained ?? 0) + leastGain) {
    together.push(list[0].sensor);
    covariance = conditioned(covariance, list[0].candidate.row, accuracy);
    list = ranked(list.slice(1).map(({ candidate }) => candidate));
  }
  const summary = targets.map(({ name, unit, variance }) => ({ name, unit, deviation: Math.sqrt(variance) }));
  return { targets: summary, accuracy, alone, together };
}
