import type { OutputInfo } from "../../../runtime/metadata.js";
import type { Columns } from "../../dense/vector.js";
import type { Downtime, Readings } from "../../device/readings.js";
import type { Model } from "../../model/model.js";
import type { Builder } from "../../program/builder.js";
import type { Precision } from "../../program/precision.js";
import type { Value } from "../../program/value.js";
import type { SparseMatrix } from "../../sparse/matrix.js";
import type { ReducedEquations } from "./equations.js";
import type { Reduced, Sizes } from "./reduced.js";
import type { Survey } from "./survey.js";
import type { Script, Trial } from "./trial.js";

/** What the readings of a step say, on the device. */
export interface Sensed {
  /** Enclosures of the true values. */
  readonly readings: Readings;
  /** What the reduced model takes them to be: parameters, then inputs less their origins. */
  readonly row: Value;
  /** For each of those: its declared accuracy, or half its range while it is missing. */
  readonly doubts: Value;
}

/** One step of the reduced model on the device. In a steady model `previous` is 0, and the stride is infinite. */
export interface Moment extends Sensed {
  /** At the end of the step. It is 0 in a model that neither has a horizon nor depends on time. */
  readonly time: Value;
  /** The constant 1 in a compiled file. In a trial, a longer stride is one backward Euler step of that many steps. */
  readonly stride: Value;
  /** The high words of the state before and after. It moved as `CompensatedState.add(increment)` moves it. */
  readonly previous: Value;
  readonly state: Value;
  readonly increment: Value;
  /** Whether Newton's method converged. If not, the increment is finite but solves nothing. */
  readonly solved: Value;
}

/**
 * The part of a program that watches the reduced model, and never moves it. The program itself raises every status, and
 * makes the figures infinite in a step that is `out-of-range`, `expired` or `failed`. A monitor may raise more.
 */
export interface Monitor {
  /** Before the first step of a transient model, once the state is set. It is late if an earlier row gave no start. */
  start?(sensed: Sensed, state: Value, isLate: Value): void;
  /** Writes `p.bounds` if it has a proof, or else `p.errors`. `p.values` are set by then, and it may correct them. */
  step(moment: Moment): void;
  /** After a restore of a started model. The state stood still, and `time` is after the break. */
  resume?(downtime: Downtime, state: Value, time: Value): void;
}

/**
 * Declares a monitor's state. In a trial, `model` has no rates, and may have exact sensors and an exact start.
 * It may step copies of the state by the reduced model's own equations.
 */
export type Emitter = (p: Builder, model: Model, equations: ReducedEquations) => Monitor;

/** A reduced model of one size, and the means to try it. */
export interface Bench {
  readonly reduced: Reduced;
  /** Another reduced model from the same nested spaces. */
  reducedTo(sizes: Sizes): Reduced;
  /** The first points of a term's interpolation, which may be more than the reduced model uses. */
  pointsOf(term: number, count: number): readonly number[];
  /** Builds the program with this monitor, and steps it through the training runs, or others, with exact readings. */
  trial(emit: Emitter, runs?: readonly Script[]): Trial;
}

export interface Fitted {
  readonly emit: Emitter;
  /** By output: the largest figure to expect on the hard duty, margin included. Tolerances are held against it. */
  readonly figures: readonly number[];
  /** The part of that which is rounding. Without it, training compares the values with those of float64. */
  readonly rounding?: readonly number[];
  /** The trial behind the figures. Training learns from it which runs are hard. */
  readonly trial: Trial;
}

/** A way to say how wrong a reduced model is. */
export interface Guarantee {
  /** Completes "POD-greedy with empirical interpolation, and …". */
  readonly name: string;
  readonly label: Pick<OutputInfo, "guarantee" | "condition">;
  readonly notes?: readonly string[];
  /** The symmetric positive definite matrix in which each field's basis is to be orthogonal. */
  readonly metric?: SparseMatrix;
  /** More histories for the basis to hold, such as duals, sized like states. */
  readonly histories?: readonly Columns[];
  /** Whether training may give it up for a weaker one, if its figures stay too wide to use. */
  readonly isOptional?: boolean;
  fit(bench: Bench): Fitted;
}

export interface Refusal {
  /** Completes "There is no proof, as …". */
  readonly refusal: string;
}

/** Gives a guarantee, or says why the model is beyond it. */
export type Prover = (model: Model, survey: Survey, precision: Precision) => Promise<Guarantee | Refusal>;
