import Decimal from "decimal.js";
import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { expect, test } from "vitest";
import { operatorOf } from "../../compiler/affine/operator.js";
import { packed } from "../../compiler/dense/lu.js";
import { fullPattern, provenRate } from "../../compiler/methods/resonant/contraction.js";
import { impulsesOf, lagsFor } from "../../compiler/methods/resonant/impulses.js";
import { referenceOf } from "../../compiler/methods/resonant/reference.js";
import { exactly } from "../../compiler/rounding/offline.js";
import { withValues } from "../../compiler/sparse/matrix.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { square } from "./models.js";

const Exact = Decimal.clone({ precision: 60 });
const exact = (x) => new Exact(x.toPrecision(60));
const columnsOf = (rows) => rows.map((_, j) => Float64Array.from(rows, (row) => row[j]));

test("a proven rate is never more than the norm allows, even after a guess that is too high", () => {
  const random = seededRandom(1);
  let proven = 0;
  for (let trial = 0; trial < 200; trial++) {
    const size = 1 + (trial % 5);
    const loss = square(size, (i, j) => 0.3 * (i === j) + 0.3 * (random() - 0.5));
    const { norm2 } = new SingularValueDecomposition(Matrix.eye(size).sub(new Matrix(loss)));
    const rate = provenRate(columnsOf(loss), 0.5 * random());
    if (rate > 0) expect(rate).toBeLessThanOrEqual(1 - norm2);
    if (rate > 0) proven++;
  }
  expect(proven).toBeGreaterThan(100);
  expect(
    provenRate(
      columnsOf([
        [0.1, 1],
        [0, 0.1],
      ]),
      0.1,
    ),
  ).toBe(0);
});

/** Forward substitution in 60 digits. */
function solveLower(K, b) {
  const x = [];
  for (const [i, row] of K.entries()) x.push(x.reduce((rest, xj, j) => rest.minus(row[j].times(xj)), b[i]).div(row[i]));
  return x;
}

test.each([1, 2, 3, 4])("the impulse response in 60 digits lies in its enclosure, and under its tail (%i)", (seed) => {
  const random = seededRandom(seed);
  const signed = () => 2 * random() - 1;
  const size = 4;
  const K = square(size, (i, j) => (j > i ? 0 : i === j ? 10 ** -(0.8 * i) : signed()));
  const L = square(size, (i, j) => (i === j ? 0.05 : j === i + 1 ? 0.7 : i === j + 1 && i % 2 ? -0.01 * seed : 0));
  const A = new Matrix(K).mmul(new Matrix(L)).to2DArray();
  const [b, l] = [0, 1].map(() => Float64Array.from(K, signed));
  const operator = (rows) => operatorOf(withValues(fullPattern(size), packed(columnsOf(rows))));
  const reference = referenceOf({
    K: operator(K),
    A: operator(A),
    implicitness: 0.5,
    loads: [exactly(b)],
    outputs: [l],
    carried: b,
  });
  const lags = lagsFor(reference);
  const { values, radii, tail, rate } = impulsesOf(reference, lags)(0, 0);
  const computed = values.flatMap((leap) => [...leap]);

  const [exactK, exactA] = [K, A].map((rows) => rows.map((row) => row.map(exact)));
  const dot = (row, x) => Exact.sum(...x.map((entry, j) => entry.times(row[j])));
  let x = solveLower(exactK, [...b].map(exact));
  let [largestError, peak] = [0, 0];
  for (let lag = 0; lag < computed.length + 50; lag++) {
    const h = dot([...l].map(exact), x);
    if (lag < computed.length) {
      const error = h.minus(exact(computed[lag])).abs().toNumber();
      expect(error).toBeLessThanOrEqual(radii[lags.ends.findIndex((end) => end >= lag)]);
      [largestError, peak] = [Math.max(largestError, error), Math.max(peak, Math.abs(computed[lag]))];
    } else expect(h.abs().toNumber()).toBeLessThanOrEqual(tail * (1 - rate) ** (lag - computed.length));
    const change = solveLower(
      exactK,
      exactA.map((row) => dot(row, x)),
    );
    x = x.map((entry, i) => entry.minus(change[i]));
  }
  expect(largestError).toBeGreaterThan(0);
  expect(Math.max(...radii)).toBeLessThan(1e-2 * peak);
});
