import type { Builder } from "../program/builder.js";
import type { Value } from "../program/value.js";
import type { Random } from "../verify/random.js";
import type { FeatureKind, IntervalSettings } from "./settings.js";

/**
 * One entry of a feature row. Over the training runs it lies in [−1, 1]. A magnitude, such as a bound or a residual norm,
 * is only divided by its largest value: it lies in [0, 1], and keeps its digits for a logarithm.
 */
export interface Feature {
  readonly kind: FeatureKind;
  readonly isMagnitude: boolean;
  /** The entry is (raw − centre) / unit. */
  readonly centre: number;
  readonly unit: number;
}

/** What happened to one output in a run, which starts at a reset or settled. In a steady model, a run is one step. */
export interface ErrorRun {
  /** A row for each step. */
  readonly features: readonly Float64Array[];
  /** The truth less the reduced output at each step, divided by its root mean square over the training runs. */
  readonly errors: Float64Array;
  /** The row of the last step of settling, if the run starts settled. */
  readonly held?: Float64Array;
}

/** A regressor may split `runs` as it likes. The runs that calibrate the interval are others, and it never sees them. */
export interface TrainingData {
  readonly features: readonly Feature[];
  readonly runs: readonly ErrorRun[];
}

/**
 * The likely error, and a positive measure of its scatter, such as a noise model's standard deviation. Calibration finds
 * the factor on `scale`, so only its variation from step to step matters. NaN in either withdraws the interval.
 */
export interface Prediction {
  readonly mean: Value;
  readonly scale: Value;
}

/** A trained model of one output's error, with its noise model. */
export interface Regressor {
  /** Completes "The error is modelled by …". */
  readonly description: string;
  /** The steps that its own memory needs to forget a gap, after the model has. */
  readonly recovery?: number;
  /**
   * Emits one step, at the top level of the program: two scalars from one row. Memory goes in `p.state`. The row is always
   * finite, and within [−2, 2].
   */
  emit(p: Builder, features: Value): Prediction;
}

/** A kind of regressor that `interval.regressor` can name. */
export interface RegressorKind {
  /** What it reads unless `interval.features` says otherwise. Kinds that the model lacks are left out. */
  readonly features: readonly FeatureKind[];
  /** It remembers earlier steps, so a steady model refuses it. */
  readonly hasMemory?: boolean;
  /** Deterministic, given `random`. Throws an `InputError` at `settings.place` for what it cannot do. */
  train(data: TrainingData, settings: IntervalSettings, random: Random): Regressor;
}
