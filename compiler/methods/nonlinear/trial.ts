import { interpreted } from "../../../runtime/engine.js";
import type { Program } from "../../../runtime/program.js";
import { Status } from "../../../runtime/status.js";
import { compiled } from "../../../runtime/wasm/engine.js";
import { largest, type Vector } from "../../dense/vector.js";
import type { Model } from "../../model/model.js";
import type { Run } from "./trajectory.js";

export type Script = Pick<Run, "legs" | "outputs">;

/** How a program did on the training runs. The first three go by run. */
export interface Trial {
  /** For each step in turn. */
  readonly values: readonly Vector[];
  /** For each output, over the steps that were solved: its largest error, and its largest bound or else estimate. */
  readonly errors: readonly Vector[];
  readonly figures: readonly Vector[];
  /** Whether each run had a step that was not solved. */
  readonly failures: readonly boolean[];
}

/** The largest of all runs, for each output. */
export function worstOf(byRun: readonly Vector[]): number[] {
  return Array.from(byRun[0], (_, o) => largest(byRun.map((run) => run[o])));
}

/** The model as a trial reads it. Strides would break a declared rate. */
export function trialModel(model: Model, faults: { sensors?: boolean; start?: boolean } = {}): Model {
  const accuracyOf = ({ accuracy }: { accuracy: number }): number => (faults.sensors ? accuracy : 0);
  return {
    ...model,
    parameters: model.parameters.map((one) => ({
      ...one,
      accuracy: accuracyOf(one),
      rate: Infinity,
      fixed: one.fixed && model.time !== undefined,
    })),
    inputs: model.inputs.map((one) => ({ ...one, accuracy: accuracyOf(one) })),
    initial: { ...model.initial, within: faults.start ? model.initial.within : 0 },
  };
}

/** Sees step k of a run. A figure is an output's bound, or else its estimate. The next step overwrites the results. */
type Visitor = (k: number, isSolved: boolean, results: Record<"values" | "figures", Vector>) => void;

/** Steps a program from a reset through rows of readings, which stand one after another. */
export function followerOf(program: Program): (rows: Vector, steps: number, visit: Visitor) => void {
  const { memory, starts, entries, handle } = compiled(program) ?? interpreted(program);
  const { inputs: width, values: count } = program.lengths;
  const results = { values: new Float64Array(count), figures: new Float64Array(count) };
  return (rows, steps, visit) => {
    entries.reset(handle);
    for (let k = 0; k < steps; k++) {
      for (let i = 0; i < width; i++) memory[starts.inputs + i] = rows[k * width + i];
      for (let o = 0; o < count; o++) {
        memory[starts.values + o] = Number.NaN;
        memory[starts.bounds + o] = Infinity;
        memory[starts.errors + o] = Number.NaN;
      }
      const isSolved = entries.step(handle) !== Status.failed;
      for (let o = 0; o < count; o++) {
        const [bound, estimate] = [memory[starts.bounds + o], memory[starts.errors + o]];
        results.values[o] = memory[starts.values + o];
        results.figures[o] = Number.isNaN(estimate) ? bound : Math.min(estimate, bound);
      }
      visit(k, isSolved, results);
    }
  };
}

/** Steps a trial's program through some runs. It is the code that a device gets, so no second model can differ from it. */
export function tryProgram(program: Program, runs: readonly Script[]): Trial {
  const follow = followerOf(program);
  const count = program.lengths.values;
  const results = runs.map(({ legs, outputs }) => {
    const [values, errors, figures] = [outputs.length, count, count].map((length) => new Float64Array(length));
    let failed = false;
    follow(legs, legs.length / program.lengths.inputs, (k, isSolved, step) => {
      failed ||= !isSolved;
      for (let o = 0; o < count && isSolved; o++) {
        values[k * count + o] = step.values[o];
        errors[o] = Math.max(errors[o], Math.abs(step.values[o] - outputs[k * count + o]));
        figures[o] = Math.max(figures[o], step.figures[o]);
      }
    });
    return { values, errors, figures, failed };
  });
  return {
    values: results.map(({ values }) => values),
    errors: results.map(({ errors }) => errors),
    figures: results.map(({ figures }) => figures),
    failures: results.map(({ failed }) => failed),
  };
}
