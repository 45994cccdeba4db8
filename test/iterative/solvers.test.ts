import { defineModel, truthModel } from "romlet/compiler";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { combine, operatorOf } from "../../compiler/affine/operator.js";
import { addScaled, coordinates, norm, product, scaled } from "../../compiler/dense/vector.js";
import { matrixProduct } from "../../compiler/iterative/aggregation.js";
import { ColumnStore } from "../../compiler/iterative/column-store.js";
import { isDear } from "../../compiler/iterative/cost.js";
import { FamilySolver } from "../../compiler/iterative/family.js";
import { conjugateGradients, stepsToReach } from "../../compiler/iterative/krylov.js";
import { Multigrid } from "../../compiler/iterative/multigrid.js";
import { diagonalMatrix, transpose } from "../../compiler/sparse/matrix.js";
import { SparseSolver } from "../../compiler/sparse/solver.js";
import { build, grid, largest, mapEntries, randomSource, randomVector, residual, toDense } from "../sparse/matrices.js";

// Small matrices get the prices of large ones.
vi.mock("../../compiler/iterative/cost.js", async (original) => ({
  ...(await original()),
  isDear: vi.fn(),
  pricesOf: () => ({ factorisation: 1000, substitution: 1, iteration: 1 }),
}));
beforeEach(() => void isDear.mockReturnValue(true));

const side = 12;
const size = side ** 3;
const random = randomSource(5);
const apart = (x, y) => largest(addScaled(x.slice(), y, -1)) / largest(y);

/** Layers whose conductances differ ten thousand times. */
const layered = (cells, shift) => grid([cells, cells, cells], shift, (i) => (i < cells ** 3 / 2 ? 1e4 : 1));
const stiffness = layered(side, 1e-3);
const mass = mapEntries(stiffness, (_, i, j) => Number(i === j));
const upwinded = mapEntries(stiffness, (value, i, j) => value + (i === j ? 0.5 : i === j + 1 ? -0.5 : 0));

function familyOf(...matrices) {
  const [solver, terms] = [new SparseSolver(matrices[0]), matrices.map((matrix) => operatorOf(matrix))];
  const at = (weights) => combine(terms.map((term, q) => [weights[q], term])).matrix;
  return { family: new FamilySolver(solver, terms), factorisations: vi.spyOn(solver, "factor"), at };
}

test("sparse products agree with dense ones", () => {
  const [a, b] = [0, 1].map(() =>
    build(30, (add) => {
      for (let k = 0; k < 100; k++) add(Math.floor(30 * random()), Math.floor(30 * random()), Math.round(9 * random()));
    }),
  );
  expect(toDense(matrixProduct(a, b))).toEqual(toDense(a).mmul(toDense(b)));
});

test.each([1, 7, 33])(
  "a store of columns with %i rows multiplies as plain arrays do, after it is emptied too",
  (rows) => {
    const store = new ColumnStore(rows, 9);
    for (const count of [9, 1, 6]) {
      const columns = Array.from({ length: count }, () => randomVector(rows, random));
      const [x, weights] = [randomVector(rows, random), randomVector(count, random)];
      store.count = 0;
      for (const column of columns) store.push(column);
      store.product(scaled(weights, Number.NaN));
      expect(apart(store.coordinates(x), coordinates(columns, x))).toBeLessThan(1e-14);
      expect(apart(store.product(weights), product(columns, weights, rows))).toBeLessThan(1e-14);
    }
  },
);

test.each([10, 20, 30])("multigrid gains eight digits in a few steps, on %i cells a side", (cells) => {
  const a = layered(cells, 1e-3);
  const [b, x] = [randomVector(a.rows, random), new Float64Array(a.rows)];
  const steps = conjugateGradients(new Multigrid(a, [a]).at([1]), x, b.slice());
  expect(stepsToReach(steps, norm, { start: norm(b), goal: 1e-8 * norm(b), most: 100 })).toBeLessThan(20);
  expect(residual(a, x, b)).toBeLessThan(1e-8);
});

describe("a family of matrices", () => {
  test.each([
    ["symmetric", stiffness],
    ["not symmetric", upwinded],
  ])("is solved to rounding without a factor, if it is %s", (_, matrix) => {
    const { family, factorisations, at } = familyOf(matrix, mass);
    for (const shift of [0, 0.1, 1e5]) {
      const [b, factor, a] = [randomVector(size, random), family.at([1, shift]), at([1, shift])];
      expect(residual(a, factor.solve(b), b)).toBeLessThan(1e-11);
      expect(residual(transpose(a), factor.solveTransposed(b), b)).toBeLessThan(1e-11);
      expect(largest(factor.solve(new Float64Array(size)))).toBe(0);
    }
    expect(factorisations).not.toHaveBeenCalled();
  });

  test.each([
    ["is indefinite", grid([side, side, side], -3.1)],
    ["has zeros on its diagonal", mapEntries(upwinded, (value, i, j) => (i === j && i % 7 === 0 ? 0 : value))],
    ["does not coarsen", diagonalMatrix(randomVector(size, random).map(Math.exp))],
  ])("is factored, once, if it %s", (_, matrix) => {
    const { family, factorisations } = familyOf(matrix);
    for (const b of [0, 1].map(() => randomVector(size, random))) {
      expect(residual(matrix, family.at([1]).solve(b), b)).toBeLessThan(1e-11);
    }
    expect(factorisations).toHaveBeenCalledTimes(1);
  });

  test("is factored once its iterations have cost as much", () => {
    const { family, factorisations } = familyOf(stiffness);
    const factor = family.at([1]);
    let solves = 0;
    for (; factorisations.mock.calls.length === 0 && solves < 200; solves++) factor.solve(randomVector(size, random));
    expect(solves).toBeGreaterThan(20);
    expect(solves).toBeLessThan(200);
  });

  test("recycles the states of a march, to bits that no other march changes", () => {
    const { family, at } = familyOf(stiffness, mass);
    const load = randomVector(size, random);
    const cycles = vi.spyOn(Multigrid.prototype, "at");
    const march = (steps) => {
      const factor = family.run(1e-7)([1, 0.05]);
      let x = new Float64Array(size);
      for (let k = 0; k < steps; k++) {
        const b = addScaled(load.slice(), x, 0.05);
        x = factor.solve(b);
        expect(residual(at([1, 0.05]), x, b)).toBeLessThan(1e-6);
      }
      return x;
    };
    const first = march(150);
    expect(cycles.mock.calls.length).toBeLessThan(50);
    march(3);
    expect(march(150)).toEqual(first);
    cycles.mockRestore();
  });
});

describe("the truth model", () => {
  const modelOf = (matrix, rest) =>
    defineModel({
      name: "layers",
      parameters: { h: { range: [0, 2] } },
      inputs: { power: { range: [0, 1] } },
      system: {
        mass: rest?.time && [{ matrix: mass }],
        stiffness: [{ matrix }, { matrix: mapEntries(mass, (value, i) => value * (i % side === 0)), times: "h" }],
        load: [{ vector: new Float64Array(size).fill(1, 0, 50), input: "power" }],
      },
      outputs: { far: { vector: new Float64Array(size).fill(1, size - 1) } },
      ...rest,
    });

  test.each([
    ["steady", stiffness, {}],
    ["convective", upwinded, { time: { step: 10 }, initial: { value: "steady" } }],
    ["Crank-Nicolson", stiffness, { time: { step: 10, scheme: "crank-nicolson" } }],
  ])("iterates to the last bits of a direct solve: %s", (_, matrix, rest) => {
    const rows = Array.from({ length: 4 }, () => [2 * random(), random()]);
    const cycles = vi.spyOn(Multigrid.prototype, "at");
    const [iterated, direct] = [true, false].map((dear) => {
      isDear.mockReturnValue(dear);
      const truth = truthModel(modelOf(matrix, rest));
      for (const row of rows) truth.step(row);
      return truth.state;
    });
    expect(cycles).toHaveBeenCalled();
    expect(apart(iterated, direct)).toBeLessThan(2 ** -51);
    cycles.mockRestore();
  });

  test("says where a singular system fails, as it does without iterations", () => {
    const truth = truthModel(modelOf(layered(side, 0)));
    expect(() => truth.step([0, 1])).toThrow(/singular at row \d+, h = 0/);
  });
});
