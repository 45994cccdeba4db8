import type { Model } from "../model/model.js";
import { type Context, excessOf, type Outlook, type Stop } from "./training.js";

/** How the present space does on the training cases. */
export interface Assessment {
  readonly outlooks: readonly Outlook[];
  /** Solves the truth model on the worst cases, and adds at most `room` vectors. Returns how many it added. */
  readonly enrich: (room: number) => Promise<number>;
}

export interface Greedy {
  readonly stage: string;
  readonly size: () => number;
  readonly limit: number;
  /** The share of the tolerance at which the space is rich enough. */
  readonly goal: number;
  /** Goes on to the limit even while the bound stands still, as it does until every resonance is in the space. */
  readonly isPatient?: boolean;
  readonly assess: () => Assessment;
  /** Looks for harder cases once the known ones pass. Returns whether it found any. */
  readonly challenge?: () => boolean;
}

/** Whether the bound would be far from the tolerance at the limit, even if it kept up its rate of the last half. */
function isHopeless(history: readonly { size: number; excess: number }[], limit: number): boolean {
  const { size, excess } = history[history.length - 1];
  const halfway = history.findLast((round) => round.size <= size / 2);
  if (size < 40 || halfway === undefined) return false;
  return excess * Math.min(1, excess / halfway.excess) ** ((limit - size) / (size - halfway.size)) > 100;
}

/** The weak greedy loop: enrich the space where the bound is worst, until it is small enough or nothing helps. */
export async function greedy(model: Model, { record }: Context, loop: Greedy): Promise<Stop> {
  const history: { size: number; excess: number }[] = [];
  for (;;) {
    const { outlooks, enrich } = loop.assess();
    record(loop.stage, loop.size(), excessOf(model, outlooks));
    const excess = (part: (of: Outlook) => number): number => excessOf(model, outlooks, part);
    // Once the tolerance is well met, a round that gains little is not worth another.
    const now = excessOf(model, outlooks);
    const isLevel = now <= 0.75 && now > 0.85 * (history.at(-1)?.excess ?? Infinity);
    history.push({ size: loop.size(), excess: now });
    if (isLevel || excess(({ reduction, rounding }) => reduction / loop.goal + rounding) <= 1) {
      if (loop.challenge?.()) continue;
      return "tolerance";
    }
    if (excess(({ reduction }) => reduction) <= 0.1 * excess(({ rounding }) => rounding)) return "rounding";
    if (loop.size() >= loop.limit || (!loop.isPatient && isHopeless(history, loop.limit))) return "limit";
    if ((await enrich(loop.limit - loop.size())) === 0) return "exhausted";
  }
}

/** The most vectors worth searching among: a margin above what the target's memory holds, and what training can bear. */
export function searchLimit({ target }: Context, operatorCount: number): number {
  const reals = target.ram / target.precision.bytes;
  return Math.max(8, Math.floor(Math.min(200, 2000 / operatorCount, 2 * Math.sqrt(2 * reals))));
}
