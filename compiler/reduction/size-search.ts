import { leastKernelSize } from "../export/arm/kernels.js";
import type { Model } from "../model/model.js";
import { type Candidate, type Context, excessOf, fitsBudget, type Stop, type Trained } from "./training.js";

/** Without the tolerance in reach, a smaller basis is taken if its bound is within this factor of the best. */
const nearlyAsGood = 1.1;

/**
 * The least size from `least` to `most` that passes, or most + 1. A larger size is taken to pass if a smaller one does.
 * `levelOf` is a logarithm that falls through 0 about there. It guides the search, which then needs few sizes.
 */
function leastPassing(
  least: number,
  most: number,
  passes: (size: number) => boolean,
  levelOf: (size: number) => number,
): number {
  let [low, high] = [least - 1, most + 1];
  let [above, below] = [3, -1.5];
  for (let round = 1; high - low > 1; round++) {
    const share = above > 0 && below <= 0 && above < Infinity && round % 4 > 0 ? above / (above - below) : 0.5;
    const size = Math.min(high - 1, Math.max(low + 1, Math.round(low + share * (high - low))));
    if (passes(size)) [high, below] = [size, levelOf(size)];
    else [low, above] = [size, levelOf(size)];
  }
  return high;
}

/**
 * The smallest basis that meets the tolerance within the target's budget, or else the best that fits.
 * `stop` says why the search space grew no larger than `most`. Sizes below `least` are known to miss the tolerance.
 */
export function smallestBasis(
  model: Model,
  context: Context,
  most: number,
  stop: Stop,
  build: (size: number) => Candidate,
  least = 1,
): Pick<Trained, "candidate" | "stop"> {
  const tried = new Map<number, Candidate>();
  const at = (size: number): Candidate => {
    const known = tried.get(size);
    if (known !== undefined) return known;
    const candidate = build(size);
    tried.set(size, candidate);
    context.record("sizing", candidate.size, excessOf(model, candidate.outlooks));
    return candidate;
  };
  const excessAt = (size: number): number => excessOf(model, at(size).outlooks);
  const fitsAt = (size: number): boolean => fitsBudget(at(size), context.target);

  const isOutOfReach = stop !== "tolerance" && excessAt(most) > 1 && fitsAt(most);
  const firstFrom = (start: number): number =>
    leastPassing(
      start,
      most,
      (size) => excessAt(size) <= 1 || !fitsAt(size),
      (size) => Math.log(excessAt(size)),
    );
  let first = isOutOfReach ? most + 1 : firstFrom(least > 1 && least <= most && fitsAt(least) ? least : 1);
  // On a Cortex-M4F, a basis that has kernels of its own can take fewer instructions than a smaller one.
  const mayFitAgain = context.target.name === "cortex-m4f" && first < leastKernelSize && leastKernelSize <= most;
  if (mayFitAgain && !fitsAt(first) && fitsAt(leastKernelSize)) first = firstFrom(leastKernelSize);
  if (first <= most && fitsAt(first)) return { candidate: at(first), stop: "tolerance" };
  const fitting = (): number[] => [...tried.keys()].filter(fitsAt).sort((a, b) => a - b);
  if (fitting().length === 0) return { candidate: at(1), stop: "budget" };
  const best = Math.min(...fitting().map(excessAt));
  const good = best <= 1 ? 1 : best * nearlyAsGood;
  const isGood = (size: number): boolean => excessAt(size) <= good;
  const known = fitting().find(isGood) ?? 1;
  const from = 1 + Math.max(0, ...fitting().filter((size) => size < known));
  const smallest = leastPassing(from, known - 1, isGood, (size) => Math.log(excessAt(size) / good));
  // The bound does not fall steadily with the size, so that last search may have met the tolerance after all.
  const candidate = at(fitting().find((size) => excessAt(size) <= 1) ?? (fitsAt(smallest) ? smallest : known));
  const excess = excessOf(model, candidate.outlooks);
  if (excess <= 1) return { candidate, stop: "tolerance" };
  if (excessOf(model, candidate.outlooks, ({ rounding }) => rounding) > excess / 2)
    return { candidate, stop: "rounding" };
  return { candidate, stop: first <= most ? "budget" : stop === "limit" ? stop : "exhausted" };
}
