import fc from "fast-check";
import { expect, test } from "vitest";
import { withRealForm } from "../../compiler/complex/real-form.js";
import { ComplexSolver } from "../../compiler/complex/solver.js";
import { addComplexScaled, innerProduct, multiplyComplex } from "../../compiler/complex/vector.js";
import { addScaled, dot, norm } from "../../compiler/dense/vector.js";
import { evaluate } from "../../compiler/expression/evaluate.js";
import { constantExpression } from "../../compiler/expression/expression.js";
import { diagonalMatrix, fromTriplets, transpose } from "../../compiler/sparse/matrix.js";
import { Pencil } from "../../compiler/sparse/pencil.js";
import { isBreakdown, SparseSolver } from "../../compiler/sparse/solver.js";
import { seededRandom } from "../../compiler/verify/random.js";

test("complex systems are solved, with their adjoints, whatever their real diagonal", () => {
  const property = fc.property(fc.integer({ min: 1, max: 40 }), fc.nat(), (n, seed) => {
    const random = seededRandom(seed);
    const places = () => Array.from({ length: 3 * n }, () => Math.floor(n * random()));
    const entries = places().map(() => random() - 0.5);
    const terms = [fromTriplets(n, n, places(), places(), entries), diagonalMatrix(new Float64Array(n).fill(1))];
    const weights = [
      { re: random(), im: -random() },
      { re: 0, im: 4 },
    ];
    const factor = new ComplexSolver(terms).factor(weights);
    if (isBreakdown(factor)) throw new Error("The matrix is regular.");
    const b = Float64Array.from({ length: 2 * n }, random);
    const [x, y] = [factor.solve(b), factor.solveTransposed(b)];
    const [primal, dual] = [new Float64Array(2 * n), new Float64Array(2 * n)];
    for (const [q, { re, im }] of weights.entries()) {
      addComplexScaled(primal, multiplyComplex(terms[q], x), { re, im });
      addComplexScaled(dual, multiplyComplex(transpose(terms[q]), y), { re, im: -im });
    }
    expect(norm(addScaled(primal, b, -1))).toBeLessThan(1e-11);
    expect(norm(addScaled(dual, b, -1))).toBeLessThan(1e-11);
    expect(innerProduct(b, x).im).toBeCloseTo(innerProduct(y, b).im, 10);
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test("the real form of a damped oscillator has its closed-form response", () => {
  const place = {};
  const number = (re, im = 0) => ({ re: constantExpression(re), im: constantExpression(im) });
  const term = (order, times) => ({ matrix: diagonalMatrix([1]), order, times, place });
  const { system, outputs } = withRealForm(
    {
      size: 1,
      terms: [term(0, number(50, 2)), term(1, number(0.5, 0.25)), term(2, number(1))],
      load: [{ vector: Float64Array.of(3), times: number(1, 1), place }],
      outputs: [{ name: "y", vector: Float64Array.of(2, -1), place }],
      frequency: { parameter: 0, toAngular: 2 },
    },
    [{ name: "f" }],
  );
  const pencil = new Pencil(system.stiffness.map(({ matrix }) => matrix));
  const factor = new SparseSolver(pencil.pattern).lu(
    pencil.combine(system.stiffness.map((t) => evaluate(t.times, [3]))),
  );
  const b = system.load.reduce((sum, t) => addScaled(sum, t.vector, evaluate(t.times, [3])), new Float64Array(2));
  // At s = 6i, G = 12.5 + 5i, and the output is (2 − i)(3 + 3i) / G.
  expect(outputs.map(({ name }) => name)).toEqual(["y_re", "y_im"]);
  expect(dot(outputs[0].vector, factor.solve(b))).toBeCloseTo(127.5 / 181.25, 14);
  expect(dot(outputs[1].vector, factor.solve(b))).toBeCloseTo(-7.5 / 181.25, 14);
});
