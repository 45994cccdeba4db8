import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { pod } from "../../compiler/dense/pod.js";
import { dot, product, vectorOf } from "../../compiler/dense/vector.js";
import { interpolateHistories, interpolateSnapshots } from "../../compiler/interpolation/greedy.js";
import {
  cardinalFunctions,
  conditionNumber,
  errorOf,
  lebesgueConstant,
  nextPointWeights,
  pointMatrix,
  supNorm,
  truncated,
} from "../../compiler/interpolation/interpolation.js";

const sites = 60;
const bump = (centre) => vectorOf(sites, (i) => Math.exp(-(((i / sites - centre) / 0.3) ** 2)));
const bumps = interpolateSnapshots({ count: 50, at: (j) => bump(j / 49) }, { terms: 12 });

describe("empirical interpolation", () => {
  it("stops when it has taken in a family of finite dimension", () => {
    const cubic = (a) => vectorOf(sites, (i) => (i / sites - a) ** 3);
    const trained = interpolateSnapshots({ count: 20, at: (j) => cubic(j / 19) }, { terms: 10 });
    expect(trained.points).toHaveLength(4);
    expect(supNorm(errorOf(trained, cubic(-2.5)))).toBeLessThan(1e-12);
    expect(interpolateSnapshots({ count: 3, at: () => new Float64Array(4) }, { terms: 2 }).points).toEqual([]);
  });

  it("has the constants of Lagrange interpolation", () => {
    const powers = [vectorOf(3, () => 1), Float64Array.of(0, 0.25, 0.5)];
    const line = interpolateSnapshots({ count: 2, at: (j) => powers[j] }, { terms: 2 });
    expect(pointMatrix(line)).toEqual([Float64Array.of(1, 1), Float64Array.of(0, 1)]);
    expect(lebesgueConstant(line)).toBe(1);
    expect(lebesgueConstant(truncated(line, 1))).toBe(1);
    expect(conditionNumber(line)).toBeCloseTo((3 + Math.sqrt(5)) / 2, 12);
  });

  it("gives one interpolant in both forms, and an estimate that is its error at the next point", () => {
    const property = fc.property(
      fc.double({ min: 0, max: 1, noNaN: true }),
      fc.integer({ min: 0, max: 11 }),
      (at, terms) => {
        const [g, part] = [bump(at), truncated(bumps, terms)];
        const error = errorOf(part, g);
        const atPoints = Float64Array.from(bumps.points, (point) => g[point]);
        const interpolant = product(cardinalFunctions(part), atPoints, sites);
        expect(supNorm(g.map((value, i) => value - interpolant[i] - error[i]))).toBeLessThan(1e-14);
        expect(dot(nextPointWeights(bumps, terms), atPoints)).toBeCloseTo(error[bumps.points[terms]], 13);
        expect(supNorm(error)).toBeLessThanOrEqual(1.1 * bumps.errors[terms]);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 50 });
  });

  it("takes the leading POD mode of a history, whether or not the histories fit in memory", () => {
    const histories = { count: 4, at: (j) => Array.from({ length: 9 }, (_, k) => bump(j / 7 + k / 17)) };
    const metric = (g) => g.map((value, i) => value * (1 + i));
    const [kept, remade] = [undefined, 600].map((memory) =>
      interpolateHistories(histories, { terms: 8, first: 2, metric, memory }),
    );
    const [mode] = pod(histories.at(2), 1, metric);
    expect(supNorm(mode.map((value, i) => value / mode[kept.points[0]] - kept.basis[0][i]))).toBeLessThan(1e-4);
    expect(remade.points).toEqual(kept.points);
    expect(remade.errors[8]).toBeCloseTo(kept.errors[8], 8);
    expect(kept.errors[8]).toBeLessThan(2e-3);
  });
});
