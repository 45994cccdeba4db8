import fc from "fast-check";
import { expect, it } from "vitest";
import { addProducts, crossProduct } from "../../compiler/dense/products.js";
import { coordinates, copyOf, zeros } from "../../compiler/dense/vector.js";
import { randomSource, randomVector } from "../sparse/matrices.js";

/** Rows, columns and right-hand sides that cross the edge of every block. */
const corners = [
  [1100, 70, 5],
  [17, 1030, 9],
  [20, 261, 259],
  [513, 3, 67],
  [0, 4, 4],
  [40, 0, 3],
];
const shapes = fc.tuple(fc.nat(700), fc.nat(80), fc.nat(45));

function check(property) {
  const examples = corners.flatMap((shape) => [false, true].map((ragged) => [shape, ragged, 1]));
  fc.assert(
    fc.property(shapes, fc.boolean(), fc.nat(), (shape, ragged, seed) => {
      const random = randomSource(seed);
      const matrix = (rows, count) =>
        Array.from({ length: count }, () => randomVector(ragged ? Math.floor(random() * (rows + 1)) : rows, random));
      property(shape, matrix);
    }),
    { seed: 1, numRuns: 70, examples },
  );
}

const differing = (found, expected) =>
  expected.filter((column, j) => column.length !== found[j].length || column.some((x, i) => x !== found[j][i])).length;

it("gives a cross product the bits of the plain loops", () => {
  check(([rows, columns, others], matrix) => {
    const [a, b] = [matrix(rows, columns), matrix(rows, others)];
    const expected = b.map((column) => coordinates(a, column));
    expect(differing(crossProduct(a, b), expected)).toBe(0);
  });
});

it("adds products of whole numbers exactly", () => {
  check(([rows, count, others], matrix) => {
    const whole = (...shape) => matrix(...shape).map((column) => column.map((x) => Math.round(1000 * x)));
    const [targets, columns, weights] = [whole(rows, others), whole(rows, count), whole(count + 1, others)];
    const expected = targets.map((target, j) =>
      target.map((x, i) => columns.reduce((sum, column, k) => sum - 3 * (column[i] ?? 0) * (weights[j][k] ?? 0), x)),
    );
    addProducts(targets, columns, weights, -3);
    expect(differing(targets, expected)).toBe(0);
  });
});

it("keeps the NaN of one product out of the next", () => {
  const filled = (rows, count, value) => Array.from({ length: count }, () => new Float64Array(rows).fill(value));
  expect(crossProduct(filled(600, 70, Number.NaN), filled(600, 40, 1))[39][69]).toBeNaN();
  expect(differing(crossProduct(filled(301, 9, 1), filled(301, 5, 2)), filled(9, 5, 602))).toBe(0);
  const targets = filled(301, 5, 1);
  addProducts(targets, filled(299, 9, 0), filled(9, 5, 1));
  expect(differing(targets, filled(301, 5, 1))).toBe(0);
});

it("hands out vectors that start at zero and never overlap, across many slabs", () => {
  const vectors = Array.from({ length: 3000 }, (_, k) => {
    const vector = zeros((k * k) % 601);
    expect(vector.length === (k * k) % 601 && vector.every((entry) => entry === 0)).toBe(true);
    return vector.fill(k);
  });
  const copies = vectors.map(copyOf);
  for (const [k, vector] of vectors.entries()) {
    expect(vector.every((entry) => entry === k)).toBe(true);
    vector.fill(-1);
    expect(copies[k].length === vector.length && copies[k].every((entry) => entry === k)).toBe(true);
  }
});
