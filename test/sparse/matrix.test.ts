import fc from "fast-check";
import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import {
  absolute,
  diagonal,
  diagonalMatrix,
  fromTriplets,
  isSymmetric,
  longestLine,
  multiply,
  multiplyTransposed,
  symmetricPart,
  transpose,
} from "../../compiler/sparse/matrix.js";
import { Pencil } from "../../compiler/sparse/pencil.js";
import { fromRows, toDense } from "./matrices.js";

const size = fc.integer({ min: 1, max: 7 });
const plain = (values) => Array.from(values, (value) => value + 0);
const entries = (dense) => plain(dense.to1DArray());

/** Small integers, so that dense and sparse arithmetic agree exactly. */
const matrices = (rows, columns) =>
  fc
    .array(fc.tuple(fc.nat(rows - 1), fc.nat(columns - 1), fc.integer({ min: -9, max: 9 })), { maxLength: 30 })
    .map((triplets) => {
      const dense = Matrix.zeros(rows, columns);
      for (const [i, j, value] of triplets) dense.set(i, j, dense.get(i, j) + value);
      return {
        dense,
        sparse: fromTriplets(rows, columns, ...[0, 1, 2].map((k) => triplets.map((triplet) => triplet[k]))),
      };
    });

describe("sparse matrices", () => {
  it("agree with dense ones", () => {
    fc.assert(
      fc.property(
        fc.tuple(size, size).chain((shape) => matrices(...shape)),
        ({ dense, sparse }) => {
          const x = Float64Array.from({ length: dense.columns }, (_, j) => j * j - 3);
          const y = Float64Array.from({ length: dense.rows }, (_, i) => 5 - i);
          expect(entries(toDense(sparse))).toEqual(entries(dense));
          expect(entries(toDense(transpose(sparse)))).toEqual(entries(dense.transpose()));
          expect(entries(toDense(absolute(sparse)))).toEqual(entries(Matrix.abs(dense)));
          expect(plain(diagonal(sparse))).toEqual(plain(dense.diag()));
          expect(plain(multiply(sparse, x, y.slice()))).toEqual(entries(dense.mmul(Matrix.columnVector(x))));
          expect(plain(multiplyTransposed(sparse, y))).toEqual(entries(Matrix.rowVector(y).mmul(dense)));
          expect(isSymmetric(sparse)).toBe(dense.isSymmetric());
        },
      ),
      { seed: 1 },
    );
  });

  it("have a symmetric part", () => {
    fc.assert(
      fc.property(
        size.chain((n) => matrices(n, n)),
        ({ dense, sparse }) => {
          expect(entries(toDense(symmetricPart(sparse)))).toEqual(entries(Matrix.add(dense, dense.transpose()).div(2)));
          expect(isSymmetric(symmetricPart(sparse))).toBe(true);
        },
      ),
      { seed: 2 },
    );
  });

  it("find their longest row or column", () => {
    const a = fromTriplets(2, 4, [0, 0, 0, 1], [0, 1, 3, 1], [1, 1, 1, 1]);
    expect([longestLine(a), longestLine(transpose(a)), longestLine(diagonalMatrix([4, 5]))]).toEqual([3, 3, 1]);
  });

  it("refuse indices and vectors that do not fit", () => {
    for (const i of [-1, 2, 0.5, Number.NaN]) expect(() => fromTriplets(2, 2, [i], [0], [1])).toThrow(/outside/);
    const x = new Float64Array(2);
    expect(() => multiply(diagonalMatrix([1]), x)).toThrow(/Expected vectors/);
    expect(() => multiply(diagonalMatrix([1, 2]), x, x)).toThrow(/overwrite/);
  });
});

describe("a pencil", () => {
  it("sums its terms in order", () => {
    const weights = [0.1, -1e9 / 3, Math.PI];
    fc.assert(
      fc.property(
        size.chain((n) => fc.tuple(...weights.map(() => matrices(n, n)))),
        (terms) => {
          const expected = terms.map(({ dense }, q) => Matrix.mul(dense, weights[q])).reduce((a, b) => a.add(b));
          expect(entries(toDense(new Pencil(terms.map(({ sparse }) => sparse)).combine(weights)))).toEqual(
            entries(expected),
          );
        },
      ),
      { seed: 3 },
    );
  });

  it("has a symmetric pattern with the whole diagonal", () => {
    const { pattern } = new Pencil([fromTriplets(3, 3, [0], [2], [7])]);
    expect([...pattern.columnStarts]).toEqual([0, 2, 3, 5]);
    expect([...pattern.rowIndices]).toEqual([0, 2, 1, 0, 2]);
  });

  it("refuses terms and weights that do not fit", () => {
    expect(() => new Pencil([fromRows([[1]]), diagonalMatrix([1, 2])])).toThrow(/1 × 1/);
    expect(() => new Pencil([fromRows([[1]])]).combine([1, 2])).toThrow(/1 weights/);
  });
});
