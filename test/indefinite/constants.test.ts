import fc from "fast-check";
import { CholeskyDecomposition, EigenvalueDecomposition, inverse, Matrix, SingularValueDecomposition } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { combine, operatorOf } from "../../compiler/affine/operator.js";
import { ComplexValue, modulusAbove } from "../../compiler/device/complex.js";
import { Builder } from "../../compiler/program/builder.js";
import { float32 } from "../../compiler/program/precision.js";
import { moments } from "../../compiler/reduction/moments.js";
import { Pencil } from "../../compiler/sparse/pencil.js";
import { SparseSolver } from "../../compiler/sparse/solver.js";
import { lowestOver } from "../../compiler/stability/constraint-bound.js";
import { yardstickOf } from "../../compiler/stability/eigenvalue-bounds.js";
import { InfSup } from "../../compiler/stability/inf-sup.js";
import { NaturalNorm } from "../../compiler/stability/inf-sup-natural.js";
import { load } from "../../runtime/index.js";
import { fileOf } from "../program/random-program.js";
import { build, fromRows, randomSource, randomVector } from "../sparse/matrices.js";

/** The first matrix as a yardstick, and the others as operators on the same pattern. */
function onOnePattern(matrices) {
  const pencil = new Pencil(matrices);
  const [x, ...others] = matrices.map((_, k) => operatorOf(pencil.combine(matrices.map((_, q) => Number(q === k)))));
  return [yardstickOf(new SparseSolver(pencil.pattern), x), ...others];
}

/** A norm and two general, symmetric or saddle-point matrices, with the map to coordinates in which X = I. */
function randomCase(n, kind, seed) {
  const random = randomSource(seed);
  const draw = () => Matrix.random(n, n, { random: () => 2 * random() - 1 });
  const scales = Matrix.diag(Array.from({ length: n }, () => 10 ** (6 * random() - 3)));
  const symmetric = (m) => Matrix.add(m, m.transpose());
  const weighed = (m) => scales.mmul(m).mmul(scales);
  const root = draw();
  const x = symmetric(weighed(root.mmul(root.transpose()).add(Matrix.eye(n).mul(0.1))));
  const [a, b] = [0, 1].map(() => (kind === "general" ? weighed(draw()) : symmetric(weighed(draw()))));
  if (kind === "saddle") for (let i = 0; i < n >> 1; i++) for (let j = 0; j < n >> 1; j++) a.set(i, j, 0);
  const l = inverse(new CholeskyDecomposition(x).lowerTriangularMatrix);
  const operators = onOnePattern([x, a, b].map((m) => fromRows(m.to2DArray())));
  return { operators, l, plain: [a, b].map((m) => l.mmul(m).mmul(l.transpose())), random };
}

const singularValues = (m) => new SingularValueDecomposition(m).diagonal;
const cases = [fc.integer({ min: 1, max: 9 }), fc.constantFrom("general", "symmetric", "saddle"), fc.nat()];
const forAll = (check) => fc.assert(fc.property(...cases, check), { seed: 1, numRuns: 60 });

describe("inf-sup constants", () => {
  test("are proven just below the least singular value, and never above it", () =>
    forAll((n, kind, seed) => {
      const { operators, plain } = randomCase(n, kind, seed);
      const [proofs, values] = [new InfSup(operators[0]), singularValues(plain[0])];
      expect(proofs.floorOf(operators[1]).floor / values[n - 1]).toBeCloseTo(0.98, 2);
      expect(proofs.provesOver(operators[1], values[n - 1] * (1 + 1e-7))).toBe(false);
      expect(proofs.normOf(operators[1]) / values[0]).toBeGreaterThan(1);
      expect(proofs.normOf(operators[1]) / values[0]).toBeLessThan(1.25);
    }));

  test("hold over a whole interval of a coefficient", () => {
    let proven = 0;
    forAll((n, kind, seed) => {
      const { operators, plain, random } = randomCase(n, kind, seed);
      const [proofs, least] = [new InfSup(operators[0]), singularValues(plain[0])[n - 1]];
      const radius = (random() * least) / singularValues(plain[1])[0];
      if (!proofs.provesOver(operators[1], least / 2, combine([[radius, proofs.majorantOf(operators[2])]]))) return;
      proven++;
      for (const share of [-1, -0.5, 0.5, 1]) {
        const moved = Matrix.mul(plain[1], share * radius).add(plain[0]);
        expect(singularValues(moved)[n - 1]).toBeGreaterThan(least / 2);
      }
    });
    expect(proven).toBeGreaterThan(20);
  });

  test("count a deflation", () =>
    forAll((n, kind, seed) => {
      const { operators, plain, l, random } = randomCase(n, kind, seed);
      const u = Matrix.columnVector([...randomVector(n, random)]);
      const column = Float64Array.from(inverse(l).mmul(u).getColumn(0));
      const least = singularValues(plain[0].clone().addRow(u.getColumn(0)))[n - 1];
      const proofs = new InfSup(operators[0]);
      expect(proofs.estimateOf(operators[1], [column]).estimate / least).toBeCloseTo(1, 2);
      const shortfall = (floor) =>
        proofs.shortfallOf(operators[1], floor, undefined, [column.map((entry) => entry / Math.sqrt(floor))]);
      expect([shortfall(0.999 * least), shortfall(1.00001 * least)]).toEqual([0, 1]);
    }));

  test("are proven on a fine mesh within a thousandth of a resonance, and not at it", () => {
    const n = 1000;
    const band = (middle, side) =>
      build(n, (add) => {
        for (let i = 0; i < n; i++) add(i, i, middle);
        for (let i = 1; i < n; i++) [add(i, i - 1, side), add(i - 1, i, side)];
      });
    const [x, mass] = onOnePattern([band(2, -1), band(1, 0)]);
    const resonance = 4 * Math.sin((3 * Math.PI) / (2 * (n + 1))) ** 2;
    const floorAt = (detuning) =>
      new InfSup(x).floorOf(
        combine([
          [1, x.operator],
          [-resonance * (1 + detuning), mass],
        ]),
      ).floor;
    expect(floorAt(1e-3) / 1e-3).toBeCloseTo(0.98, 3);
    expect(floorAt(0)).toBe(0);
  });
});

test("natural-norm constants are proven just below the least eigenvalue, of either sign", () =>
  forAll((n, kind, seed) => {
    const { operators, plain, random } = randomCase(n, kind, seed);
    const [x, anchor, term] = operators;
    const step = random() ** 3;
    const a = combine([
      [1, anchor],
      [step, term],
    ]);
    const ratio = Matrix.mul(plain[1], step).add(plain[0]).mmul(inverse(plain[0]));
    const values = new EigenvalueDecomposition(Matrix.add(ratio, ratio.transpose()).div(2)).realEigenvalues;
    const [least, norm] = [Math.min(...values), new NaturalNorm(x, anchor)];
    const { floor, vector } = norm.floorOf(a);
    expect(floor).toBeLessThan(least);
    // The proof squares the condition number of the anchor.
    if (new SingularValueDecomposition(plain[0]).condition > 1e4) return;
    expect(floor).toBeGreaterThan(least - 0.06 * Math.max(1, Math.abs(least)));
    expect(norm.proves(a, least + 1e-7 * Math.max(1, Math.abs(least)))).toBe(false);
    expect(Math.abs(norm.quotientOf(a, vector) - least)).toBeLessThan(0.01 * Math.max(1, Math.abs(least)));
  }));

test("the bound of successive constraints is the optimum of its linear program, from below", () => {
  const random = randomSource(3);
  const box = [0, 1].map(() => ({ low: -2, high: 3 }));
  const faces = [0, 1].flatMap((q) => [-2, 3].map((floor) => ({ row: [1 - q, q], floor })));
  for (let trial = 0; trial < 200; trial++) {
    const constraints = Array.from({ length: trial % 9 }, () => ({ row: randomVector(2, random), floor: -random() }));
    const objective = randomVector(2, random);
    const lines = [...faces, ...constraints];
    const crossings = lines.flatMap(({ row: [a, b], floor: e }) =>
      lines.map(({ row: [c, d], floor: f }) => [e * d - b * f, a * f - e * c].map((x) => x / (a * d - b * c))),
    );
    const valueAt = (row, y) => row[0] * y[0] + row[1] * y[1];
    const feasible = crossings.filter(
      (y) =>
        y.every((x) => Math.abs(x - 0.5) < 2.5 + 1e-9) && constraints.every((c) => valueAt(c.row, y) > c.floor - 1e-9),
    );
    const gap = Math.min(...feasible.map((y) => valueAt(objective, y))) - lowestOver(box, constraints, objective);
    expect(gap).toBeGreaterThan(0);
    expect(gap).toBeLessThan(1e-8);
  }
});

test("multi-moments span the mixed derivatives of the solution, and stop where nothing is new", () => {
  const solve = (b) => b.map((entry, i) => entry / (i + 1));
  const terms = [(x) => x.map((_, i) => x[(i + 1) % x.length]), (x) => x.map((entry, i) => entry * i * i)];
  const b = randomVector(12, randomSource(1));
  const vectors = moments(solve, terms, [b, b], 2);
  expect(vectors).toHaveLength(7);
  const mixed = solve(terms[0](solve(terms[1](solve(b)))));
  const shares = vectors.map((v) => v.reduce((total, entry, i) => total + entry * mixed[i], 0));
  expect(Math.hypot(...shares) / Math.hypot(...mixed)).toBeCloseTo(1, 12);
});

test("complex arithmetic on the device", () => {
  const p = new Builder(float32, { inputs: 4, outputs: 9 });
  const [a, b] = [0, 2].map((k) => new ComplexValue(p.inputs.at(k), p.inputs.at(k + 1)));
  const step = () => {
    const results = [a.times(b), a.over(b), a.dot(b), a.plus(b).minus(b.scaled(2))];
    p.values.set(p.concat([...results.flatMap(({ re, im }) => [re, im]), modulusAbove(p, a).settled()]));
  };
  const model = load(fileOf(p.build({ step })));
  model.inputs.set([3, 4, 1, -1]);
  model.step();
  expect([...model.values].slice(0, 8)).toEqual([7, 1, -0.5, 3.5, 7, 1, 2, 5]);
  expect(model.values[8]).toBeGreaterThan(5);
  expect(model.values[8]).toBeLessThan(5.00001);
});
