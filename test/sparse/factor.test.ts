import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { InputError } from "../../compiler/input-error.js";
import { transpose } from "../../compiler/sparse/matrix.js";
import { isBreakdown, Multifrontal } from "../../compiler/sparse/multifrontal.js";
import { SparseSolver } from "../../compiler/sparse/solver.js";
import { analyse } from "../../compiler/sparse/symbolic.js";
import { build, grid, largest, mapEntries, randomSource, randomVector, residual, toDense } from "./matrices.js";

const difference = (x, y) => largest(x.map((value, i) => value - y[i]));

/** A grid with random conductances; for LU, with random entries, so that many pivots are delayed. */
function matrixFor(method, shape, random) {
  const a = grid(shape, 0.1, () => 0.1 + random());
  return method === "cholesky" ? a : mapEntries(a, () => 2 * random() - 1);
}

describe.each(["cholesky", "lu"])("a factor from %s", (method) => {
  it("gives many right-hand sides the bits of single solves", () => {
    const shapes = fc.tuple(...[24, 9, 6].map((max) => fc.integer({ min: 1, max })));
    fc.assert(
      fc.property(shapes, fc.nat(21), fc.nat(), (shape, count, seed) => {
        const random = randomSource(seed);
        const a = matrixFor(method, shape, random);
        const factor = new SparseSolver(a)[method](a);
        const columns = Array.from({ length: count }, () => randomVector(a.rows, random));
        const [xs, ys] = [factor.solveMany(columns), factor.solveManyTransposed(columns)];
        expect([xs.length, ys.length]).toEqual([count, count]);
        for (const [j, b] of columns.entries()) {
          expect(residual(a, xs[j], b)).toBeLessThan(1e-11);
          expect([difference(xs[j], factor.solve(b)), difference(ys[j], factor.solveTransposed(b))]).toEqual([0, 0]);
        }
      }),
      { seed: 1, numRuns: 25 },
    );
  });

  it("solves with a dense front that spans several panels, blocks and pages", () => {
    const random = randomSource(3);
    const a = build(403, (add, link) => {
      for (let i = 0; i < 403; i++) {
        add(i, i, 1);
        for (let j = 0; j < i; j++) link(i, j, random());
        if (method === "lu") for (let j = 0; j < 403; j++) add(i, j, 900 * (random() - 0.5));
      }
    });
    const factor = new SparseSolver(a)[method](a);
    const b = randomVector(403, random);
    expect(residual(a, factor.solve(b), b)).toBeLessThan(1e-13);
    expect(residual(transpose(a), factor.solveTransposed(b), b)).toBeLessThan(1e-13);
  });

  it("keeps its answers while more factors than the cache holds are used in turn", () => {
    const random = randomSource(4);
    const matrices = Array.from({ length: 30 }, () => matrixFor(method, [60, 60], random));
    const solver = new SparseSolver(matrices[0]);
    const factors = matrices.map((a) => solver[method](a));
    const b = randomVector(3600, random);
    const expected = factors.map((factor) => factor.solve(b));
    for (let round = 0; round < 16; round++) {
      expect(largest(factors.map((factor, k) => difference(factor.solve(b), expected[k])))).toBe(0);
    }
  });
});

it("measures the row sums of |L| D |Lᵀ| as elimination by hand does", () => {
  const random = randomSource(5);
  const n = 260;
  const a = build(n, (add) => {
    for (let i = 0; i < n; i++) {
      add(i, i, 40);
      for (let j = 0; j < i; j++) {
        const value = 2 * random() - 1;
        if (random() > (j > 30 ? 0.5 : 0.01)) continue;
        add(i, j, value);
        add(j, i, value);
      }
    }
  });
  const symbolic = analyse(a);
  const rows = toDense(a)
    .selection([...symbolic.order], [...symbolic.order])
    .to2DArray();
  const expected = new Float64Array(n);
  for (const [k, row] of rows.entries()) {
    const total = row.slice(k).reduce((sum, value) => sum + Math.abs(value), 0);
    for (let i = k; i < n; i++) expected[i] += (Math.abs(row[i]) * total) / row[k];
    for (let i = k + 1; i < n; i++) for (let j = i; j < n; j++) rows[i][j] -= (row[i] * row[j]) / row[k];
  }
  const { pivots, rowSums } = new Multifrontal(symbolic).measure(a.values);
  expect(largest(rows.map((row, k) => row[k] / pivots[k] - 1))).toBeLessThan(1e-13);
  expect(largest(expected.map((sum, k) => sum / rowSums[k] - 1))).toBeLessThan(1e-13);
});

it("makes the same solver from a copy of its plan", () => {
  const a = grid([9, 8, 7], 0.1);
  const solver = new SparseSolver(a);
  const b = randomVector(a.rows, randomSource(6));
  expect(new SparseSolver(structuredClone(solver.plan)).factor(a).solve(b)).toEqual(solver.factor(a).solve(b));
});

it("refuses a factor beyond the limits of memory before it starts", () => {
  const a = grid([3], 1);
  const symbolic = analyse(a);
  const wide = { firsts: [0, 24_000], boundaries: [], boundaryStarts: [0, 0], parents: [-1] };
  for (const huge of [{ factorEntries: 8e8 }, { supernodes: wide }]) {
    const decompose = () => new Multifrontal({ ...symbolic, ...huge }).decompose(a.values, true);
    expect(decompose).toThrow(InputError);
    expect(decompose).toThrow(/3 unknowns needs [46]\.\d GB.*coarser mesh/);
  }
  expect(isBreakdown(new Multifrontal(symbolic).decompose(a.values, true))).toBe(false);
});
