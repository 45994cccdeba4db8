import type { ReadingInfo } from "../../../../runtime/metadata.js";
import { type Columns, joined, norm, scaled, type Vector } from "../../../dense/vector.js";
import { InputError } from "../../../input-error.js";
import { locateByPath } from "../../../model/key-path.js";
import { checkNames } from "../../../model/names.js";
import { seededRandom } from "../../../verify/random.js";
import { checkFeatureCount, fitSeries, mapped, missesOf } from "../fit.js";
import { column, emitCount, replay, type Stage } from "../inference.js";
import { fitNoise, type Noise } from "../noise.js";
import { describeFeatures, fitResidualMap } from "../residual-features.js";
import { longestOf, meanOf, type Run, splitOf } from "../runs.js";
import { hasMemory, type NoiseName } from "../settings.js";
import { type Design, type Extent, errorModelFile, errorStep, outputName } from "./error-program.js";
import {
  type CheckedSignals,
  checkedFileOptions,
  checkedLearning,
  checkedNumbers,
  checkedSignals,
  type ErrorFileOptions,
  type Layout,
  type LearningOptions,
  type LearningSettings,
  type Readings,
  type SurrogateRun,
  type SurrogateSignals,
} from "./input.js";

export interface SurrogateRuns {
  /** The last fifth of them stops the training, and chooses among settings. */
  readonly training: readonly SurrogateRun[];
  /** These fit the noise and calibrate the interval. */
  readonly heldOut: readonly SurrogateRun[];
}

export interface ErrorModel {
  readonly description: string;
  /** The entries of the residual that it reads, counted from 0. */
  readonly samples: readonly number[];
  /** Of a network: the distance of its training's gradient from central differences, relative to its length. */
  readonly gradientError?: number;
  /** Each noise model, fitted to what it misses in the held-out runs. */
  readonly noise: Readonly<Record<NoiseName, Noise>>;
  /** The likely error at each step of a run. */
  predict(run: SurrogateSignals): Float64Array;
  /** A `.romlet` file that gives the likely error, and an interval about it. */
  compile(options?: ErrorFileOptions): Uint8Array;
}

type KnownRun = CheckedSignals & { readonly errors: Vector };

const fewestTraining = 3;

function checkedRuns(runs: readonly SurrogateRun[], path: string, fewest: number, layout: Layout): KnownRun[] {
  if (!Array.isArray(runs) || runs.length < fewest)
    throw new InputError(`give a list of ${fewest} or more runs.`, { path });
  return Array.from(runs, (run, r) => {
    const signals = checkedSignals(run, `${path}[${r}]`, layout);
    return { ...signals, errors: checkedNumbers(run.errors, `${path}[${r}].errors`, signals.rows.length) };
  });
}

function kindsOf(
  { features, regressor, residual, components }: LearningSettings,
  declared: Readings,
  residuals: number,
): Set<string> {
  const counts = {
    parameters: declared.parameters.length,
    inputs: declared.inputs.length,
    time: 1,
    residual: residuals,
  };
  const usual = ["parameters", "inputs", ...(regressor === "time-local-gp" ? [] : (["residual"] as const))] as const;
  const kinds = new Set(features ?? usual.filter((kind) => counts[kind] > 0));
  const lacking = [...kinds].find((kind) => counts[kind] === 0);
  if (lacking) throw new InputError(`the runs have no ${lacking}. Remove that from the list.`, { path: "features" });
  if (kinds.has("residual") || (residual ?? components) === undefined) return kinds;
  throw new InputError(
    '"residual" and "components" do nothing, as no residual is read. Remove them, or give residuals.',
  );
}

function extentOf(rows: Columns): Extent {
  const [low, high] = [rows[0].slice(), rows[0].slice()];
  for (const row of rows) {
    for (let i = 0; i < row.length; i++) {
      low[i] = Math.min(low[i], row[i]);
      high[i] = Math.max(high[i], row[i]);
    }
  }
  return { low, high, mean: meanOf(rows) };
}

/** The rules of a model file's names. */
function checkFileNames(name: string, { parameters, inputs }: Readings, signals: readonly ReadingInfo[]): void {
  const keyed = (list: readonly { name: string }[]) => Object.fromEntries(list.map((each) => [each.name, {}]));
  const clash = inputs.find((input) => signals.some((signal) => signal.name === input.name));
  if (clash)
    throw new InputError("the error model has an input of that name. Rename it.", { path: `inputs.${clash.name}` });
  const sections = {
    parameters: keyed(parameters),
    inputs: keyed([...inputs, ...signals]),
    outputs: { [outputName]: {} },
  };
  checkNames({ name, ...sections }, locateByPath);
}

/** Parish and Carlberg, "Time-series machine-learning error models", section 3.1. */
export function learnErrors(declared: Readings, runs: SurrogateRuns, options: LearningOptions = {}): ErrorModel {
  const settings = checkedLearning(options);
  const { regressor, nonnegative } = settings;
  const first: SurrogateRun | undefined = runs?.training?.[0];
  const residualSize = first?.residuals?.[0]?.length ?? 0;
  const kinds = kindsOf(settings, declared, residualSize);
  const [parameters, given] = [declared.parameters.length, declared.parameters.length + declared.inputs.length];
  const layout = {
    rows: given,
    initialError: Number(first?.initialError !== undefined),
    residuals: kinds.has("residual") ? residualSize : 0,
  };
  const known = checkedRuns(runs?.training, "training", fewestTraining, layout);
  const unseen = checkedRuns(runs.heldOut, "heldOut", 1, layout);

  const residuals = splitOf(known).training.flatMap((run) => run.residuals);
  const map = kinds.has("residual")
    ? fitResidualMap(settings.residual ?? "samples", residuals, settings.components)
    : undefined;
  const samples = map?.rows ?? [];
  const readingsOf = ({ rows, residuals }: CheckedSignals): Vector[] =>
    rows.map((row, t) => joined([row, Float64Array.from(samples, (i) => residuals[t][i])]));
  const runOf = (run: KnownRun): Run => ({ features: readingsOf(run), errors: run.errors, warmUp: 0 });
  const [split, heldOut] = [splitOf(known.map(runOf)), unseen.map(runOf)];

  const end = given + layout.initialError;
  const parts = [kinds.has("parameters") ? [0, parameters] : [0, 0], [kinds.has("inputs") ? parameters : given, end]];
  const count = parts.reduce((total, [from, to]) => total + to - from, Number(kinds.has("time")) + (map?.count ?? 0));
  checkFeatureCount(regressor, count);
  const features: Stage = (p, row) =>
    p.concat([
      ...parts.map(([from, to]) => row.slice(from, to)),
      ...(kinds.has("time") ? [emitCount(p)] : []),
      ...(map ? [map.stage(p, row.slice(end))] : []),
    ]);
  // A recurrence on the error itself starts from the initial error, so it learns the change since then.
  const isRelative = layout.initialError > 0 && (regressor === "arx" || regressor === "ann-i");
  const changeOf = (run: Run): Vector => run.errors.map((error) => error - (isRelative ? run.features[0][given] : 0));
  const changes = joined(split.training.map(changeOf));
  const unit = norm(changes) / Math.sqrt(changes.length) || 1;
  const [training, validation] = [split.training, split.validation].map((some) =>
    some.map((run) => ({ ...run, errors: scaled(changeOf(run), 1 / unit) })),
  );
  const seen = mapped({ training, validation }, features, count);
  const series = fitSeries(regressor, seen, settings, seededRandom(settings.seed));

  const { low, high, mean } = extentOf(training.flatMap((run) => run.features));
  const names = [...(layout.initialError ? ["initial_error"] : []), ...samples.map((i) => `residual_${i + 1}`)];
  const design: Design = {
    description: `${series.description} on ${describeFeatures(count, map)}`,
    declared,
    signals: names.map((name, k) => ({ name, range: [low[given + k], high[given + k]], accuracy: 0 })),
    readingMeans: mean,
    features,
    extent: extentOf(seen.training.flatMap((run) => run.features)),
    likelyError: (p, usable, row) => {
      const change = series.stage(p, usable).times(unit);
      const error = isRelative ? change.plus(row.at(given)) : change;
      return nonnegative ? error.max(0) : error;
    },
    hasMemory: hasMemory(regressor),
    horizon: longestOf(training),
    residualSize,
  };
  const stage: Stage = (p) => errorStep(p, design).step().error;
  const follow = replay(stage, mean.length, 1);
  const misses = missesOf(stage, heldOut);
  const [gaussian, laplacian, ar1] = (["gaussian", "laplacian", "ar1"] as const).map((kind) =>
    fitNoise(kind, misses, unit),
  );
  return {
    description: design.description,
    samples,
    ...(series.gradientError !== undefined && { gradientError: series.gradientError }),
    noise: { gaussian, laplacian, ar1 },
    predict: (run) => column(follow(readingsOf(checkedSignals(run, "run", layout)))),
    compile: (fileOptions = {}) => {
      const file = checkedFileOptions(fileOptions);
      checkFileNames(file.name, declared, design.signals);
      // The runs that calibrate the interval must not have shaped it.
      const shape = fitNoise(file.noise ?? "laplacian", missesOf(stage, split.validation), unit);
      return errorModelFile(design, shape, heldOut, file);
    },
  };
}
