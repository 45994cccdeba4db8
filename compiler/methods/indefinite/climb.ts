import type { Parameter } from "../../model/model.js";
import { clamp, pointOf } from "../../verify/history.js";

/** A point of the parameters' box, by its share of each range. */
export type Shares = readonly number[];

export function parametersAt(parameters: readonly Parameter[], shares: Shares): number[] {
  return parameters.map((parameter, i) => pointOf(parameter, shares[i]));
}

/** Looks for a peak, however narrow, by steps along the axes that halve when none gains. It needs no smoothness. */
export function climb(heightAt: (shares: Shares) => number, start: Shares, finest: number, mostTries: number): Shares {
  let [best, height, tries] = [start, heightAt(start), 0];
  const steps = start.map(() => 1 / 32);
  while (tries < mostTries && steps.some((step) => Math.abs(step) > finest)) {
    for (const [i, step] of steps.entries()) {
      if (Math.abs(step) <= finest) continue;
      const gain = [step, -step].find((move) => {
        const next = best.with(i, clamp(best[i] + move, 0, 1));
        if (next[i] === best[i]) return false;
        tries++;
        const reached = heightAt(next);
        if (!(reached > height)) return false;
        [best, height] = [next, reached];
        return true;
      });
      steps[i] = gain === undefined ? step / 3 : clamp(1.25 * gain, -0.25, 0.25);
    }
  }
  return best;
}
