import type { BoundParts, OutputInfo } from "../../runtime/metadata.js";
import type { Program } from "../../runtime/program.js";
import { largest } from "../dense/vector.js";
import type { Jobs } from "../jobs/task.js";
import type { Model } from "../model/model.js";
import { limitedBy, overruns } from "../program/budget.js";
import { programCost } from "../program/cost.js";
import type { Target } from "../program/target.js";

export interface Progress {
  readonly stage: string;
  readonly message: string;
}

export interface Context {
  readonly target: Target;
  readonly seed: number;
  /** Runs the truth solves. */
  readonly jobs: Jobs;
  readonly report: (progress: Progress) => void;
  /** Reports how a basis of some size did, and keeps that for the file. */
  readonly record: (stage: string, size: number, excess: number) => void;
}

/** What to expect of one output on the hard duty, in its own unit. */
export interface Outlook extends BoundParts {
  /** Apart from a constant offset. */
  readonly peak: number;
}

/** A reduced model of one size. */
export interface Candidate {
  readonly size: number;
  readonly outlooks: readonly Outlook[];
  readonly program: () => Program;
  /** The same program, which also offers dual-weighted residuals from a basis with so many more vectors. */
  readonly withDuals?: (count: number) => Promise<Program>;
}

export type Stop = "tolerance" | "budget" | "rounding" | "limit" | "exhausted" | "mesh" | "fixed" | "given";

export interface Trained {
  readonly method: string;
  /** Present if the bounds hold for the exact solution, and not for the truth model. */
  readonly against?: "exact";
  readonly candidate: Candidate;
  readonly stop: Stop;
  readonly notes: readonly string[];
  /** Present if the bound is infinite somewhere in range, which the outlooks leave out. It says where, and the cure. */
  readonly unbounded?: string;
  /** Present if an addition took room from the basis. It says how much, and the cure. */
  readonly crowded?: string;
  /** By output. Every output is certified if this is absent. */
  readonly guarantees?: readonly Pick<OutputInfo, "guarantee" | "condition" | "interval">[];
  readonly diagnostics?: Readonly<Record<string, number>>;
}

/** An output without a tolerance aims at a share of its peak. That is smaller where a vector costs almost nothing. */
export function tolerancesOf({ outputs, time, parameters }: Model, outlooks: readonly Outlook[]): number[] {
  const share = time !== undefined && parameters.length === 0 ? 0.0005 : 0.01;
  // A basis that does not reach an output yet gives it no peak, but a bound.
  const unreached = ({ reduction, rounding }: Outlook): number =>
    time === undefined && reduction > rounding ? reduction : 0;
  return outputs.map(
    ({ tolerance }, o) => tolerance ?? (share * (outlooks[o].peak || unreached(outlooks[o])) || Infinity),
  );
}

export function expected({ reduction, rounding }: BoundParts): number {
  return reduction + rounding;
}

/** The worst ratio of a bound, or of one part of it, to its tolerance. */
export function excessOf(model: Model, outlooks: readonly Outlook[], part: (of: Outlook) => number = expected): number {
  const tolerances = tolerancesOf(model, outlooks);
  const excess = largest(outlooks.map((outlook, o) => part(outlook) / tolerances[o]));
  return Number.isNaN(excess) ? Infinity : excess;
}

export function fitsBudget({ program }: Candidate, target: Target): boolean {
  if (limitedBy(target).length === 0) return true;
  const own = program();
  return overruns(programCost(target.complete?.(own) ?? own, target), target).length === 0;
}
