import fc from "fast-check";
import { expect, test } from "vitest";
import { conformalFactor, fewestRuns } from "../../compiler/statistics/conformal.js";

const levels = fc.constantFrom(0.5, 0.8, 0.9, 0.95);
const score = fc.integer({ min: -50, max: 50 });

test("with one score to a run, the factor is the split-conformal order statistic", () => {
  fc.assert(
    fc.property(fc.array(score, { maxLength: 60, size: "max" }), levels, (scores, level) => {
      const rank = Math.ceil((scores.length + 1) * level - 1e-9);
      const runs = scores.map((one) => [one]);
      expect(conformalFactor(runs, level)).toBe(scores.toSorted((a, b) => a - b)[rank - 1] ?? Infinity);
    }),
    { seed: 1 },
  );
});

test("whichever run is held back, the others' factor misses no more of it than the level allows, on average", () => {
  const runs = fc.array(fc.array(score, { minLength: 1, maxLength: 6 }), { minLength: 2, maxLength: 40, size: "max" });
  fc.assert(
    fc.property(runs, levels, (all, level) => {
      const missed = all.map((run, r) => {
        const factor = conformalFactor(all.toSpliced(r, 1), level);
        return run.filter((one) => one > factor).length / run.length;
      });
      expect(missed.reduce((a, b) => a + b) / all.length).toBeLessThanOrEqual(1 - level + 1e-9);
    }),
    { seed: 2 },
  );
});

test.each([0.5, 0.9, 0.95, 0.999])("the level %s needs just the fewest runs", (level) => {
  const factorOf = (count) => conformalFactor(Array(count).fill([1]), level);
  expect([factorOf(fewestRuns(level) - 1), factorOf(fewestRuns(level))]).toEqual([Infinity, 1]);
});
