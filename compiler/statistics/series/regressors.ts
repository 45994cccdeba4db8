import { addScaled, type Columns, dot, sum, type Vector } from "../../dense/vector.js";
import { InputError } from "../../input-error.js";
import type { Random } from "../../verify/random.js";
import type { ErrorRun, Regressor, RegressorKind, TrainingData } from "../regressor.js";
import type { IntervalSettings } from "../settings.js";
import { checkFeatureCount, fitSeries, mapped, missesOf } from "./fit.js";
import { column, emitCount, replay, type Stage } from "./inference.js";
import { describeNoise, emitNoise, fitNoise } from "./noise.js";
import { readerOf } from "./reader.js";
import { longestOf, type Run, splitOf, widthOf } from "./runs.js";
import { hasMemory, type SeriesName, seriesNames } from "./settings.js";

/** The steps in which a network learns to forget whatever it remembered. */
const warmUp = 32;
/** The trial of forgetting chains this many runs with no reset, and allows this many times the squared misses. */
const [chainedRuns, allowedLoss] = [24, 4];
/** Every output has a network, and a device steps them all. */
const defaults = { width: 8, updates: 1500 };

/** These count their steps from a reset, and never forget. */
const isAnchored = (name: SeriesName): boolean => name === "ann-i" || name === "time-local-gp";

/** A settled run gets a warm-up under the row that it held. */
function runOf({ features, errors, held }: ErrorRun, name: SeriesName): Run[] {
  if (held === undefined || !hasMemory(name)) return [{ features, errors, warmUp: 0 }];
  if (isAnchored(name)) return [];
  const padded = new Float64Array(warmUp + errors.length).fill(errors[0]);
  padded.set(errors, warmUp);
  return [{ features: [...Array<Vector>(warmUp).fill(held), ...features], errors: padded, warmUp }];
}

/** Whether a memory fades: settled runs that follow each other must be predicted about as well as each alone. */
function forgets(stage: Stage, runs: readonly Run[]): boolean {
  const settled = runs.filter((run) => run.warmUp > 0);
  if (settled.length === 0) return false;
  const chain = Array.from({ length: chainedRuns }, (_, k) => settled[k % settled.length]);
  const predicted = column(replay(stage, widthOf(runs), 1)(chain.flatMap(({ features }) => features)));
  let end = 0;
  const chained = chain.map(({ errors }) => {
    end += errors.length;
    return addScaled(errors.slice(), predicted.subarray(end - errors.length, end), -1).subarray(warmUp);
  });
  const lossOf = (misses: Columns): number => sum(misses.map((run) => dot(run, run)));
  return lossOf(chained) <= allowedLoss * lossOf(missesOf(stage, chain));
}

function train(name: SeriesName, data: TrainingData, settings: IntervalSettings, random: Random): Regressor {
  const runs = data.runs.flatMap((run) => runOf(run, name));
  if (runs.length < 3) {
    throw new InputError(
      `the regressor ${name} has only ${runs.length} runs that it can use. Raise "training".`,
      settings.place,
    );
  }
  const split = splitOf(runs);
  const { stage: read, count, description } = readerOf(data.features, split.training, settings);
  checkFeatureCount(name, count, settings.place);
  const options = {
    ...settings,
    width: settings.width ?? defaults.width,
    updates: settings.updates ?? defaults.updates,
  };
  const series = fitSeries(name, mapped(split, read, count), options, random);
  const stage: Stage = (p, row) => series.stage(p, read(p, row));
  const noise = fitNoise(settings.noise ?? "laplacian", missesOf(stage, split.validation));
  const isEndless = !hasMemory(name) || forgets(stage, runs);
  const horizon = isEndless ? Infinity : (series.horizon ?? longestOf(runs.filter((run) => run.warmUp === 0)));
  if (!(horizon > 0)) {
    throw new InputError(
      `the regressor ${name} did not learn to forget. Raise "training" or "updates".`,
      settings.place,
    );
  }
  const ends = isEndless ? "" : `, for ${horizon} steps after a reset`;
  return {
    description: `${series.description} on ${description}, with ${describeNoise(noise)}${ends}`,
    recovery: isEndless ? Number(hasMemory(name)) * warmUp : Infinity,
    emit: (p, row) => {
      const mean = stage(p, row);
      return {
        mean: isEndless ? mean : p.select(emitCount(p).atMost(horizon), mean, Number.NaN),
        scale: emitNoise(p, noise),
      };
    },
  };
}

const kindOf = (name: SeriesName): RegressorKind => ({
  features:
    name === "time-local-gp"
      ? ["parameters", "inputs"]
      : ["parameters", "inputs", "value", "changes", "bound", "samples"],
  hasMemory: hasMemory(name),
  train: (data, settings, random) => train(name, data, settings, random),
});

export const seriesRegressors = Object.fromEntries(seriesNames.map((name) => [name, kindOf(name)])) as Record<
  SeriesName,
  RegressorKind
>;
