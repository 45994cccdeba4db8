import type { Columns, Vector } from "../../dense/vector.js";
import type { Emitter, Guarantee } from "../nonlinear/guarantee.js";
import type { Run } from "./runs.js";
import type { Watched } from "./spaces.js";

export interface Fitted {
  readonly emit: Emitter;
  /** Holds the finished model against the truth in a run that training has not seen. */
  readonly diagnose?: (rows: Vector) => Readonly<Record<string, number>>;
}

/** A bound or an estimate that drives the greedy, and then goes to the device. */
export interface Estimator extends Pick<Guarantee, "name" | "label" | "notes"> {
  /** Applies the matrix in which the basis is to be orthogonal, if that is not the identity. */
  readonly metric?: (x: Vector) => Vector;
  /** How many interpolation points its residual takes beyond those of the reduced model. */
  readonly probes: number;
  /** A further history for the basis to hold, at the parameters of a run. */
  readonly duals?: (run: Run) => Columns;
  /** `runs` are all those of the truth model so far. */
  fit(watched: Watched, runs: readonly Run[]): Fitted;
}
