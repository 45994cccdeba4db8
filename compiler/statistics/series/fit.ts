import { addScaled, type Vector, vectorOf } from "../../dense/vector.js";
import { InputError, type Place } from "../../input-error.js";
import type { Random } from "../../verify/random.js";
import { Trainer } from "./descent.js";
import { column, networkStage, replay, type Stage } from "./inference.js";
import { fitNeighbours } from "./neighbours.js";
import { networks } from "./networks.js";
import { meanOf, type Run, type Split, widthOf } from "./runs.js";
import type { NetworkName, SeriesName, SeriesOptions } from "./settings.js";
import { fitTimeLocal } from "./time-local.js";

/** A trained regressor: from a row of features to the likely error. */
export interface Series {
  readonly description: string;
  readonly stage: Stage;
  /** Present if it knows nothing beyond this many steps after a reset. */
  readonly horizon?: number;
  /** Of a network: how far its gradient lies from finite differences. */
  readonly gradientError?: number;
}

export interface FitOptions extends SeriesOptions {
  readonly place?: Place;
}

/** Beyond this many, a regressor learns the runs by heart, and its workspace grows large. */
const mostFeatures = 2048;

const titles: Record<NetworkName, string> = {
  ann: "a feed-forward network",
  arx: "a first-order autoregression",
  "ann-i": "an integrating network",
  larx: "a linear recurrence",
  rnn: "a recurrent network",
  lstm: "an LSTM",
};

/** The errors less what a stage predicts, from a reset, by run and without the warm-up. */
export function missesOf(stage: Stage, runs: readonly Run[]): Vector[] {
  const predict = replay(stage, widthOf(runs), 1);
  return runs.map(({ features, errors, warmUp }) =>
    addScaled(errors.slice(), column(predict(features)), -1).subarray(warmUp),
  );
}

function fitNetwork(name: NetworkName, split: Split, options: FitOptions, random: Random): Series {
  const { width = 25, depth = 1, ridge = 1e-5, updates = 1000, restarts = 1, recursive = true } = options;
  const shapes = [width].flat().flatMap((width) => [depth].flat().map((depth) => ({ width, depth })));
  const trials = shapes.flatMap((shape) => {
    const network = networks[name](shape);
    const trainer = new Trainer(network, split, !recursive);
    const gradientError = trainer.gradientError(random);
    const ridges = [ridge].flat().flatMap((one) => Array<number>(restarts).fill(one));
    return ridges.map((ridge) => ({ shape, network, gradientError, ...trainer.train({ ridge, updates }, random) }));
  });
  const { shape, network, weights, gradientError } = trials.reduce((best, one) => (one.loss < best.loss ? one : best));
  const size = name === "arx" ? "" : ` of ${shape.depth > 1 ? `${shape.depth} × ` : ""}${shape.width} units`;
  return { description: titles[name] + size, stage: networkStage(network, weights), gradientError };
}

/** Shifts and scales each feature to a mean of 0 and a variance of 1 over the runs. A constant one becomes 0. */
function standardiser(runs: readonly Run[]): Stage {
  const rows = runs.flatMap(({ features }) => features);
  const mean = meanOf(rows);
  const gains = vectorOf(mean.length, (i) => {
    const spread = Math.sqrt(rows.reduce((total, row) => total + (row[i] - mean[i]) ** 2, 0) / rows.length);
    return spread > 1e-9 * Math.abs(mean[i]) && spread > 1e-30 ? 1 / spread : 0;
  });
  return (p, row) => row.minus(p.constant(mean)).times(p.constant(gains));
}

/** The same runs, with the `count` features that a stage makes of each row. */
export function mapped({ training, validation }: Split, stage: Stage, count: number): Split {
  const map = replay(stage, widthOf(training), count);
  const each = (run: Run): Run => ({ ...run, features: map(run.features) });
  return { training: training.map(each), validation: validation.map(each) };
}

export function checkFeatureCount(name: SeriesName, count: number, place?: Place): void {
  if (count > 0 && count <= mostFeatures) return;
  const cure = count === 0 ? 'Name others in "features".' : `The most is ${mostFeatures}: set "residual" to samples.`;
  throw new InputError(`the regressor ${name} has ${count} features to read. ${cure}`, place);
}

/** Trains a regressor, on features of any scale. */
export function fitSeries(name: SeriesName, runs: Split, options: FitOptions, random: Random): Series {
  const standardise = standardiser(runs.training);
  const split = mapped(runs, standardise, widthOf(runs.training));
  const trained = (): Series => {
    if (name === "knn") return fitNeighbours(split, options.points ?? 512, random);
    return name === "time-local-gp" ? fitTimeLocal(split) : fitNetwork(name, split, options, random);
  };
  const series = trained();
  return { ...series, stage: (p, row) => series.stage(p, standardise(p, row)) };
}
