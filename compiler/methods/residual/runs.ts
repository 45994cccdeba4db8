import { dot, sum, type Vector } from "../../dense/vector.js";
import type { Model } from "../../model/model.js";
import { isImex } from "../../model/site-term.js";
import { SiteValues } from "../../truth/site-values.js";
import { truthModel } from "../../truth/truth-model.js";
import { type History, Snapshots } from "../nonlinear/snapshots.js";

/** One step of the truth model. Its states are buffers that the next step overwrites. */
export interface TruthStep {
  /** From 0. */
  readonly k: number;
  readonly row: readonly number[];
  /** At the end of the step. */
  readonly time: number;
  readonly before: Vector;
  readonly after: Vector;
}

export function* truthSteps(model: Model, rows: Vector, steps: number): Generator<TruthStep> {
  const truth = truthModel(model, { refine: false });
  const width = rows.length / steps;
  const rowAt = (k: number): number[] => Array.from(rows.subarray(k * width, (k + 1) * width));
  const before = truth.initialState(rowAt(0));
  truth.reset(before);
  for (let k = 0; k < steps; k++) {
    const row = rowAt(k);
    truth.step(row);
    yield { k, row, time: (k + 1) * (model.time?.step ?? 1), before, after: truth.state };
    before.set(truth.state);
  }
}

/** A state that stands for `weight` steps of its run. */
export interface Kept extends Pick<TruthStep, "k" | "row" | "after"> {
  readonly weight: number;
}

export interface Run {
  readonly rows: Vector;
  readonly steps: number;
  /** Spread over the run, and closer together near its start. */
  readonly kept: readonly Kept[];
  /** The largest size of each output, apart from its direct terms. */
  readonly peaks: readonly number[];
  /** Of the state, and then of each term. They are worked out when they are asked for. */
  readonly histories: () => History[];
}

const [keptStates, mostSnapshots] = [48, 200];

export function runOf(model: Model, rows: Vector, steps: number): Run {
  const { system, nonaffine = [] } = model;
  const sites = nonaffine.map((term) => new SiteValues(model, term));
  let snapshots = [system.size, ...nonaffine.map((term) => term.sites)].map((n) => new Snapshots(n, mostSnapshots));
  const kept: Kept[] = [];
  const peaks = model.outputs.map(() => 0);
  for (const { k, row, time, before, after } of truthSteps(model, rows, steps)) {
    if (k === 0) snapshots[0].add(before);
    snapshots[0].add(after);
    for (const [j, values] of sites.entries()) {
      const g = values.at(row, time, isImex(model) ? before : after);
      if (Number.isFinite(sum(g))) snapshots[j + 1].add(g);
    }
    for (const [o, { vector }] of model.outputs.entries()) peaks[o] = Math.max(peaks[o], Math.abs(dot(vector, after)));
    const weight = k - (kept.at(-1)?.k ?? -1);
    if (weight >= Math.min(steps / keptStates, k / 4)) kept.push({ k, row, after: after.slice(), weight });
  }
  let known: History[] | undefined;
  const histories = (): History[] => {
    known ??= snapshots.map((one) => one.history());
    snapshots = [];
    return known;
  };
  return { rows, steps, kept, peaks, histories };
}
