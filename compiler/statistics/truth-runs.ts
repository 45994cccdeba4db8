import { InputError } from "../input-error.js";
import type { Task } from "../jobs/task.js";
import type { Model } from "../model/model.js";
import { Diverged } from "../truth/newton-stepper.js";
import { truthModel } from "../truth/truth-model.js";
import type { Effort } from "../verify/effort.js";
import type { Script } from "./duty.js";

export interface RunTruth {
  readonly model: Model;
  readonly refine: boolean;
  readonly effort: Effort;
}

/** Without what cannot change a run, so that new settings find the runs in the cache. */
export function runTruth(whole: Model, refine: boolean, effort: Effort): RunTruth {
  const { geometry: _, method: __, interval: ___, ...model } = whole;
  return { model: { ...model, outputs: model.outputs.map(({ tolerance: _, ...output }) => output) }, refine, effort };
}

/** For each script, the truth model's outputs step after step. They end early where it finds no solution. */
export function outputsOfRuns({ model, refine }: Omit<RunTruth, "effort">, scripts: readonly Script[]): Float64Array[] {
  const truth = truthModel(model, { refine });
  const initial = { kind: "steady", within: 0, place: model.initial.place } as const;
  const settled = scripts.some(({ held }) => held) ? truthModel({ ...model, initial }) : undefined;
  return scripts.map(({ rows, startError, held }) => {
    const outputs: number[] = [];
    try {
      if (held) truth.reset(settled?.initialState(held.row));
      else truth.reset(startError === 0 ? undefined : truth.initialState(rows[0]).map((value) => value + startError));
      for (const row of rows) outputs.push(...truth.step(row));
    } catch (error) {
      if (!(error instanceof InputError || error instanceof Diverged)) throw error;
    }
    return Float64Array.from(outputs);
  });
}

/** Each batch has a truth model of its own, so that its bits do not depend on where the others ran. */
export const truthRuns: Task<RunTruth, readonly Script[], Float64Array[]> = {
  name: "runs for an interval",
  prepare: (truth) => (scripts) => outputsOfRuns(truth, scripts),
  cost: ({ model, effort }, scripts) => ({
    multiplyAdds: 1e9 * scripts.reduce((total, { rows }) => total + rows.length * effort.step + effort.change, 0),
    bytes: 16 * 1e9 * effort.step + 200 * model.system.size,
  }),
};
