import { Matrix, solve } from "ml-matrix";
import { balancedTruncation, defineModel } from "romlet/compiler";
import { expect, test } from "vitest";
import { readMatlab } from "../../compiler/readers/matlab.js";
import { selectMatrix } from "../../compiler/readers/matlab-path.js";
import { hasSharedData, sharedPath } from "../shared-data.js";
import { chain, square, stateSpace } from "./models.js";

/** C (iω − A)⁻¹ B + D for one input and output, as its two parts. */
function responseAt({ A, B, C, D }, omega) {
  const n = A.length;
  const real = square(2 * n, (i, j) =>
    i < n === j < n ? -A[i % n][j % n] : i % n === j % n ? (i < n ? -omega : omega) : 0,
  );
  const x = solve(new Matrix(real), Matrix.columnVector([...B.map(([b]) => b), ...B.map(() => 0)])).to1DArray();
  return [0, n].map((offset, part) => C[0].reduce((sum, c, j) => sum + c * x[offset + j], part === 0 ? D[0][0] : 0));
}

test("a first-order lag has the Hankel value bc/2a, and keeps its response", () => {
  const reduced = balancedTruncation(stateSpace({ E: [[2]], A: [[-6]], B: [[8]], C: [[5]], D: [[0.5]] }), 3);
  expect(reduced.hankelValues).toEqual([expect.closeTo(20 / 6, 10)]);
  expect(Math.abs(reduced.B[0][0])).toBeCloseTo(Math.abs(reduced.C[0][0]), 10);
  expect(responseAt(reduced, 3)).toEqual([expect.closeTo(0.5 + 10 / 3, 10), expect.closeTo(-10 / 3, 10)]);
});

test("the largest error lies between the first value that is cut and twice their sum", () => {
  const size = 12;
  const A = square(size, (i, j) => (i === j ? -0.2 - 0.1 * i : j === i + 1 ? 3 : i === j + 1 ? -1 : 0));
  const whole = { A, B: A.map((_, i) => [1 / (1 + i)]), C: [A.map((_, i) => (-1) ** i)], D: [[0]] };
  for (const order of [2, 5, 8]) {
    const reduced = balancedTruncation(stateSpace(whole), order);
    const errors = Array.from({ length: 300 }, (_, k) => {
      const [a, b] = [whole, reduced].map((system) => responseAt(system, k / 50));
      return Math.hypot(a[0] - b[0], a[1] - b[1]);
    });
    expect(reduced.A).toHaveLength(order);
    expect(Math.max(...errors)).toBeLessThanOrEqual(reduced.error);
    expect(Math.max(...errors)).toBeGreaterThanOrEqual(reduced.hankelValues[order]);
  }
});

test.each([
  [() => chain(3, { damping: 0 }), 2, /does not come to rest/],
  [() => chain(700), 2, /1400 unknowns.*Use compile/],
  [() => chain(3), 0.5, /whole number/],
  [
    () =>
      stateSpace({
        E: [
          [1, 0],
          [0, 0],
        ],
        A: [
          [-2, 1],
          [1, -1],
        ],
        B: [[0], [1]],
        C: [[1, 0]],
      }),
    1,
    /not singular/,
  ],
])("what it cannot take is refused with the cure (%#)", (build, order, message) => {
  expect(() => balancedTruncation(build(), order)).toThrow(message);
});

test.skipIf(!hasSharedData).each([
  ["building", 1],
  ["CDplayer", 2],
])("the Hankel values of %s are those of the SLICOT collection", (name, ports) => {
  const file = sharedPath("data", "slicot", `${name}.mat`);
  const named = (letter, entry) => Object.fromEntries(Array.from({ length: ports }, (_, k) => [letter + k, entry]));
  const model = defineModel({
    name,
    inputs: named("u", { range: [-1, 1] }),
    time: { step: 1 },
    "state-space": { file, A: "A", B: "B", C: "C" },
    outputs: named("y", {}),
  });
  const published = selectMatrix(readMatlab(file), "hsv", file).values;
  const { hankelValues } = balancedTruncation(model, 10);
  for (let j = 0; j < 10; j++) expect(hankelValues[j] / published[j]).toBeCloseTo(1, 4);
});
