import { shiftedSolve } from "../methods/modal/shifted-solve.js";
import { nonlinearRun } from "../methods/nonlinear/trajectory.js";
import { steadySnapshot } from "../methods/steady/snapshot.js";
import { transientSnapshots } from "../methods/transient/snapshots.js";
import { truthRuns } from "../statistics/truth-runs.js";
import type { Task } from "./task.js";

/** All that a worker can be asked to do. A job names one of these, and brings nothing but data. */
export const tasks: readonly Task<never, never, unknown>[] = [
  steadySnapshot,
  shiftedSolve,
  transientSnapshots,
  nonlinearRun,
  truthRuns,
];
