import fc from "fast-check";
import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { solverOf } from "../../compiler/dense/lu.js";
import { pod } from "../../compiler/dense/pod.js";
import { symmetricEigenpairs } from "../../compiler/dense/symmetric-eigen.js";
import { addScaled, coordinates, dot, norm, product, transposed, vectorOf } from "../../compiler/dense/vector.js";
import { Frame } from "../../compiler/reduction/frame.js";
import { exactly } from "../../compiler/rounding/offline.js";
import { euclidean } from "../../compiler/stability/inner-product.js";
import { seededRandom } from "../../compiler/verify/random.js";

const runs = { seed: 7, numRuns: 60 };
const sizes = fc.integer({ min: 1, max: 40 });
const noise = (random, rows, count) => Array.from({ length: count }, () => vectorOf(rows, () => random() - 0.5));

/** Columns whose singular values fall by about `decay` each, in at most `rank` directions. */
function graded(random, rows, count, rank, decay) {
  const directions = noise(random, rows, rank);
  return noise(random, rank, count).map((weights) =>
    product(
      directions,
      weights.map((weight, k) => weight * decay ** k),
      rows,
    ),
  );
}

function departure(columns) {
  return Math.max(0, ...columns.flatMap((a, i) => columns.map((b, j) => Math.abs(dot(a, b) - Number(i === j)))));
}

describe("dense decompositions", () => {
  it("finds orthonormal eigenvectors at any scale, of singular, split and repeated spectra too", () => {
    const kinds = fc.constantFrom("full", "graded", "sparse", "repeated");
    const property = fc.property(fc.nat(), sizes, kinds, fc.constantFrom(1e-200, 1, 1e200), (seed, n, kind, scale) => {
      const random = seededRandom(seed);
      const root = kind === "graded" ? graded(random, n, n, n, 0.01) : noise(random, kind === "full" ? n : 2, n);
      const entry = (i, j) =>
        kind === "sparse"
          ? Number((i + j + seed) % 7 === 0)
          : dot(root[i], root[j]) - Number(i === j && kind !== "graded");
      const matrix = root.map((_, j) => vectorOf(n, (i) => entry(i, j)));
      const { values, vectors } = symmetricEigenpairs(matrix.map((column) => column.map((x) => x * scale)));
      expect([...values]).toEqual([...values].sort((a, b) => a - b));
      expect(departure(vectors)).toBeLessThan(1e-13);
      for (const [k, vector] of vectors.entries()) {
        expect(norm(addScaled(product(matrix, vector, n), vector, -values[k] / scale))).toBeLessThan(1e-13 * n);
      }
    });
    fc.assert(property, runs);
  });

  it("solves with a small residual, also when the diagonal is zero", () => {
    const property = fc.property(fc.nat(), sizes, (seed, n) => {
      const random = seededRandom(seed);
      const matrix = noise(random, n, n).map((column, j) => (n > 1 ? column.fill(0, j, j + 1) : column));
      const [b] = noise(random, n, 1);
      const x = solverOf(matrix)(b);
      expect(norm(addScaled(product(matrix, x, n), b, -1))).toBeLessThan(1e-13 * norm(x));
    });
    fc.assert(property, runs);
  });

  it("gives POD modes that hold what the singular vectors hold", () => {
    const property = fc.property(fc.nat(), sizes, sizes, fc.constantFrom(0.9, 0.1), (seed, rows, count, decay) => {
      const snapshots = graded(seededRandom(seed), rows, count, 14, decay);
      const { diagonal } = new SingularValueDecomposition(new Matrix(snapshots), { autoTranspose: true });
      const modes = pod(snapshots, 12);
      expect(departure(modes)).toBeLessThan(1e-13);
      for (const [k, value] of diagonal.slice(0, Math.min(12, rows, count)).entries()) {
        if (value > 1e-9) expect(norm(coordinates(snapshots, modes[k])) / value).toBeCloseTo(1, 2);
      }
    });
    fc.assert(property, runs);
  });

  it("writes nearly dependent columns in a frame, as a triangle, within their slack", () => {
    const property = fc.property(fc.nat(), sizes, sizes, fc.constantFrom(1, 0.3, 1e-3), (seed, rows, rank, decay) => {
      const columns = graded(seededRandom(seed), rows, 60, rank, decay);
      const frame = new Frame(euclidean(rows));
      const written = frame.representAll(columns.map(exactly), true);
      expect(departure(frame.vectors)).toBeLessThanOrEqual(frame.skew);
      expect(frame.skew).toBeLessThan(1e-11);
      const across = transposed(frame.vectors, rows);
      for (const [j, { coordinates: weights, slack }] of written.entries()) {
        expect(weights.length).toBeLessThanOrEqual(j + 1);
        expect(norm(addScaled(coordinates(across, weights), columns[j], -1))).toBeLessThanOrEqual(slack);
        expect(slack).toBeLessThan(1e-11);
      }
    });
    fc.assert(property, runs);
  });
});
