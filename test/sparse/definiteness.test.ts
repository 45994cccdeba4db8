import fc from "fast-check";
import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { diagonalMatrix } from "../../compiler/sparse/matrix.js";
import { SparseSolver } from "../../compiler/sparse/solver.js";
import { fromRows, grid, mapEntries, randomSource, randomVector } from "./matrices.js";

const proves = (a, uncertainty) => new SparseSolver(a).provesPositiveDefinite(a, uncertainty);

/** Sylvester's criterion, with the leading minors from Bareiss's elimination in exact integers. */
function isExactlyDefinite(rows) {
  let integers = rows;
  while (!integers.flat().every(Number.isInteger)) integers = integers.map((row) => row.map((value) => value * 256));
  const m = integers.map((row) => row.map(BigInt));
  for (let k = 0, previous = 1n; k < m.length; previous = m[k][k], k++) {
    if (m[k][k] <= 0n) return false;
    for (let i = k + 1; i < m.length; i++) {
      for (let j = k + 1; j < m.length; j++) m[i][j] = (m[i][j] * m[k][k] - m[i][k] * m[k][j]) / previous;
    }
  }
  return true;
}

/** G Gᵀ for a G with one column too few, so that rounding and the relative `shift` decide the sign. */
function nearlySingular(n, shift, random) {
  const g = Matrix.random(n, n - 1, { random: () => 2 * random() - 1 });
  const gram = g.mmul(g.transpose()).to2DArray();
  return gram.map((row, i) => row.map((value, j) => (i === j ? value * (1 + shift) : value)));
}

describe("the proof of definiteness", () => {
  it("agrees with exact arithmetic at the edge, from subnormal to huge entries", () => {
    const seen = { proven: 0, indefinite: 0 };
    const shifts = fc.constantFrom(-1e-15, -2e-16, 0, 0, 2e-16, 1e-15, 4e-15, 2e-14, 1e-12);
    const scales = fc.constantFrom(1, 1, 1e-30, 1e30, 1e-310, 1e-321, 1e280);
    fc.assert(
      fc.property(fc.integer({ min: 2, max: 10 }), shifts, scales, fc.nat(), (n, shift, scale, seed) => {
        const rows = nearlySingular(n, shift, randomSource(seed)).map((row) => row.map((value) => value * scale));
        const [proven, definite] = [proves(fromRows(rows)), isExactlyDefinite(rows)];
        if (proven) expect(definite).toBe(true);
        if (shift === 1e-12 && scale >= 1e-30) expect(proven).toBe(true);
        seen.proven += proven;
        seen.indefinite += !definite;
      }),
      { seed: 1, numRuns: 2000 },
    );
    expect(Math.min(seen.proven, seen.indefinite)).toBeGreaterThan(300);
  });

  it("never proves an exactly singular mesh", () => {
    const side = fc.integer({ min: 1, max: 12 });
    fc.assert(
      fc.property(fc.tuple(side, side, side), fc.nat(), (shape, seed) => {
        const random = randomSource(seed);
        expect(proves(grid(shape, 0, () => Math.ceil(1e9 ** random())))).toBe(false);
      }),
      { seed: 2, numRuns: 60 },
    );
  });

  it.each([[[20_000]], [[70, 70]], [[16, 16, 16]]])(
    "reaches a condition number of 1e12 on the grid %j, in any units",
    (shape) => {
      const solver = new SparseSolver(grid(shape, 1));
      const units = randomVector(
        shape.reduce((a, b) => a * b),
        randomSource(3),
      ).map((x) => 2 ** Math.round(400 * x));
      const inUnits = (shift) => mapEntries(grid(shape, shift), (value, i, j) => value * units[i] * units[j]);
      expect(solver.provesPositiveDefinite(inUnits(4e-12))).toBe(true);
      for (const shift of [0, -1e-15, -1e-13]) expect(solver.provesPositiveDefinite(inUnits(shift))).toBe(false);
    },
  );

  it("covers the uncertainty, and little more", () => {
    // Lowering each entry by the fraction f of its size takes the smallest eigenvalue to 0 near f = 1e-6 / 7.6.
    const a = grid([20, 20], 1e-6);
    const fraction = (f) => mapEntries(a, (value) => f * Math.abs(value));
    expect(proves(a, fraction(1e-6 / 7.8))).toBe(true);
    expect(proves(a, fraction(1e-6 / 7.59))).toBe(false);
  });

  it("covers uncertainty outside the pattern", () => {
    const coupling = (radius) =>
      fromRows([
        [0, radius],
        [radius, 0],
      ]);
    const verdicts = [1.999, 2, -2, Infinity, Number.NaN].map((radius) =>
      proves(diagonalMatrix([1, 4]), coupling(radius)),
    );
    expect(verdicts).toEqual([true, false, false, false, false]);
  });

  it("decides single numbers", () => {
    const values = [Number.MIN_VALUE, 1, Number.MAX_VALUE, 0, -1, Infinity, Number.NaN];
    expect(values.map((value) => proves(diagonalMatrix([value])))).toEqual([
      true,
      true,
      true,
      false,
      false,
      false,
      false,
    ]);
  });

  it("is not misled by overflow or by one triangle", () => {
    expect(
      proves(
        fromRows([
          [1e-300, 1e300],
          [1e300, 1e-300],
        ]),
      ),
    ).toBe(false);
    expect(() =>
      proves(
        fromRows([
          [1, 0],
          [9, 1],
        ]),
      ),
    ).toThrow(/symmetric/);
  });
});
