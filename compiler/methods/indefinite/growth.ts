import { greedy, searchLimit } from "../../reduction/greedy.js";
import { smallestBasis } from "../../reduction/size-search.js";
import { type Candidate, type Context, excessOf, fitsBudget, type Stop } from "../../reduction/training.js";
import type { Setting } from "./setting.js";
import type { Snapshots } from "./snapshots.js";
import { type Judge, type Result, scoreOf, type TrainingSet } from "./training-set.js";

export interface Judged extends Candidate {
  readonly judge: Judge;
}

/** Nested bases, with a way to judge them. Sizes count complex vectors once. */
export interface Trainer<R extends Result> {
  readonly snapshots: Snapshots;
  readonly size: number;
  /** Whether it has seen enough of the truth model for its figures to mean something. */
  readonly isReady: boolean;
  /** Of the whole basis as it stands. */
  judge(): Judge<R>;
  /** Takes the results with the worst first. Returns how many vectors it added. */
  enrich(results: readonly R[], tolerances: readonly number[]): number;
  candidate(size: number, cases: TrainingSet): Judged;
}

/** Runs the greedy, and then takes the size that the model fixes, or the smallest that meets its tolerances. */
export async function grow(
  setting: Setting,
  context: Context,
  cases: TrainingSet,
  trainer: Trainer<Result>,
): Promise<{ candidate: Judged; stop: Stop }> {
  const { model, width } = setting;
  const fixed = model.method?.basis;
  const enrichOnce = (): boolean => {
    const { results, tolerances } = cases.round(trainer.judge());
    return trainer.enrich(results, tolerances) > 0;
  };
  const limit = Math.floor(searchLimit(context, trainer.snapshots.space.operators.length) / width);
  const isShort = (): boolean =>
    fixed === undefined ? !trainer.isReady && trainer.size < limit : trainer.size < fixed;
  while (isShort() && enrichOnce());
  if (fixed !== undefined) return { candidate: trainer.candidate(Math.min(fixed, trainer.size), cases), stop: "fixed" };

  let tooSmall = 0;
  let challenge = (): boolean => false;
  const grown = await greedy(model, context, {
    stage: "greedy",
    size: () => trainer.size,
    limit,
    goal: 0.8,
    isPatient: true,
    challenge: () => challenge(),
    assess: () => {
      const judge = trainer.judge();
      const { results, outlooks, tolerances } = cases.round(judge);
      if (excessOf(model, outlooks) > 1) tooSmall = trainer.size;
      challenge = () => cases.challenge(judge, tolerances, scoreOf(results[0], tolerances));
      return { outlooks, enrich: async () => trainer.enrich(results, tolerances) };
    },
  });
  // The hardest cases would not be known yet if the greedy stopped short.
  if (grown !== "tolerance") challenge();
  const built = new Map<number, Judged>();
  const build = (size: number): Judged => {
    const candidate = built.get(size) ?? trainer.candidate(size, cases);
    built.set(size, candidate);
    return candidate;
  };
  const { candidate, stop } = smallestBasis(model, context, trainer.size, grown, build, tooSmall + 1);
  if (excessOf(model, candidate.outlooks) < Infinity) return { candidate: build(candidate.size), stop };
  // Where every basis fails somewhere, the largest fails least often.
  const fitting = [...built.values()].filter((one) => fitsBudget(one, context.target));
  const size = Math.max(candidate.size, ...fitting.map((one) => one.size));
  return { candidate: build(size), stop: size < trainer.size ? "budget" : stop };
}
