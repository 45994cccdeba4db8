import fc from "fast-check";
import { Matrix, SingularValueDecomposition, solve } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { diagonalMatrix, multiply, transpose } from "../../compiler/sparse/matrix.js";
import { Pencil } from "../../compiler/sparse/pencil.js";
import { isBreakdown, SparseSolver } from "../../compiler/sparse/solver.js";
import {
  build,
  forEachGridEdge,
  fromRows,
  grid,
  largest,
  mapEntries,
  randomSource,
  randomVector,
  residual,
  toDense,
} from "./matrices.js";

/** Size, entries for each row, seed. */
const cases = fc.tuple(fc.integer({ min: 1, max: 80 }), fc.nat(6), fc.nat());
const check = (property, numRuns = 100) =>
  fc.assert(
    fc.property(cases, ([n, density, seed]) => property(n, density, randomSource(seed))),
    { seed: 1, numRuns },
  );
const distance = (x, y) => largest(x.map((value, i) => value - y[i])) / largest(y);

function definiteMatrix(n, density, random) {
  return build(n, (add, link) => {
    for (let k = 0; k < n * density; k++)
      link(Math.floor(random() * n), Math.floor(random() * n), Math.ceil(random() * 64) / 64);
    for (let v = 0; v < n; v++) add(v, v, 0.01 + random());
  });
}

/** Large entries along a random permutation and small ones anywhere: the diagonal is mostly zero. */
function generalMatrix(n, density, random) {
  const keys = randomVector(n, random);
  const permutation = [...keys.keys()].sort((i, j) => keys[i] - keys[j]);
  return build(n, (add) => {
    for (let i = 0; i < n; i++) add(i, permutation[i], 2 + random());
    for (let k = 0; k < n * density; k++) add(Math.floor(random() * n), Math.floor(random() * n), 2 * random() - 1);
  });
}

function expectDenseSolution(a, factor, random) {
  const dense = toDense(a);
  const tolerance = 1e-12 * new SingularValueDecomposition(dense).condition;
  const b = randomVector(a.rows, random);
  expect(distance(factor.solve(b), solve(dense, Matrix.columnVector(b)).to1DArray())).toBeLessThan(tolerance);
  expect(
    distance(factor.solveTransposed(b), solve(dense.transpose(), Matrix.columnVector(b)).to1DArray()),
  ).toBeLessThan(tolerance);
}

function expectSmallResiduals(a, method) {
  const factor = new SparseSolver(a)[method](a);
  const b = randomVector(a.rows, randomSource(1));
  expect(residual(a, factor.solve(b), b)).toBeLessThan(1e-12);
  expect(residual(transpose(a), factor.solveTransposed(b), b)).toBeLessThan(1e-12);
}

describe.each([
  ["cholesky", definiteMatrix],
  ["lu", generalMatrix],
])("%s", (method, randomMatrix) => {
  it("agrees with a dense solver", () => {
    check((n, density, random) => {
      const a = randomMatrix(n, density, random);
      expectDenseSolution(a, new SparseSolver(a)[method](a), random);
    });
  });

  it.each([1e-290, 1e-30, 1e30, 1e290])("gives the same solution at the scale %s", (scale) => {
    check((n, density, random) => {
      const a = randomMatrix(n, density, random);
      const solver = new SparseSolver(a);
      const b = randomVector(n, random);
      const x = solver[method](mapEntries(a, (value) => value * scale)).solve(b.map((value) => value * scale));
      expect(distance(x, solver[method](a).solve(b))).toBeLessThan(1e-11);
    }, 25);
  });

  it("does not mind the units of rows and columns", () => {
    check((n, density, random) => {
      const a = randomMatrix(n, density, random);
      const rows = randomVector(n, random).map((x) => 10 ** (40 * x));
      const columns = method === "lu" ? randomVector(n, random).map((x) => 10 ** (10 * x)) : rows;
      const x = randomVector(n, random);
      const factor = new SparseSolver(a)[method](mapEntries(a, (value, i, j) => value * (rows[i] * columns[j])));
      const found = factor.solve(multiply(a, x).map((value, i) => value * rows[i]));
      expect(
        distance(
          found.map((value, j) => value * columns[j]),
          x,
        ),
      ).toBeLessThan(1e-9);
    }, 300);
  });

  it("solves a 3-D mesh", () => expectSmallResiduals(grid([17, 16, 15], 1e-4), method));

  it("keeps factors apart, and solves in place", () => {
    const pencil = new Pencil([grid([9, 9], 0), diagonalMatrix(Array(81).fill(1))]);
    const solver = new SparseSolver(pencil.pattern);
    const shifts = [1, 2, 4];
    const factors = shifts.map((shift) => solver[method](pencil.combine([1, shift])));
    for (const [k, shift] of shifts.entries()) {
      const x = new Float64Array(81).fill(shift);
      expect(factors[k].solve(x, x)).toBe(x);
      expect(distance(x, Array(81).fill(1))).toBeLessThan(1e-14);
    }
  });

  it("names a row of a floating body, whatever its materials and scale", () => {
    check((n, contrast, random) => {
      const shape = [n + 1, 1 + Math.floor(20 * random())];
      const scale = 10 ** (60 * random() - 30);
      const a = build(5 + shape[0] * shape[1], (add, link) => {
        for (let v = 0; v < 5; v++) add(v, v, 1);
        forEachGridEdge(shape, (i, j) => link(5 + i, 5 + j, scale * 100 ** (contrast * random())));
      });
      expect(new SparseSolver(a)[method](a).failedRow).toBeGreaterThanOrEqual(5);
    });
  });

  it("finds a null vector whose signs cancel", () => {
    check((n, _, random) => {
      const signs = randomVector(8 * n, random).map(Math.sign);
      const floating = grid([2 * n, 4], 0, () => 0.1 + random());
      const a = mapEntries(floating, (value, i, j) => value * signs[i] * signs[j]);
      expect(isBreakdown(new SparseSolver(a)[method](a))).toBe(true);
    });
  });

  it("accepts a body that is barely held", () => {
    const a = grid([40, 40], 2 ** -40);
    const x = new SparseSolver(a)[method](a).solve(new Float64Array(1600).fill(2 ** -40));
    expect(distance(x, Array(1600).fill(1))).toBeLessThan(1e-3);
  });

  it.each([0, Number.NaN, Infinity])("names the row that holds only %s", (value) => {
    const a = diagonalMatrix([1, 2, value, 4]);
    expect(new SparseSolver(a)[method](a)).toEqual({ failedRow: 2 });
  });

  it("takes one unknown, or none", () => {
    expect([...new SparseSolver(fromRows([[4]]))[method](fromRows([[4]])).solve(Float64Array.of(2))]).toEqual([0.5]);
    expect(new SparseSolver(fromRows([]))[method](fromRows([])).solve(new Float64Array(0))).toHaveLength(0);
  });
});

describe("pivoting", () => {
  it("takes over where Cholesky breaks down", () => {
    const a = grid([12, 12, 12], -3.3);
    expect(isBreakdown(new SparseSolver(a).cholesky(a))).toBe(true);
    expectSmallResiduals(a, "factor");
  });

  it("solves a saddle point with a stiff block", () => {
    const a = build(1200, (add, link) => {
      forEachGridEdge([30, 30], (i, j) => link(i, j, 1e11));
      for (let k = 0; k < 600; k++) {
        const [unknown, multiplier] = [Math.floor(1.5 * k), 900 + (k >> 1)];
        add(unknown, multiplier, 1);
        add(multiplier, unknown, 1);
      }
    });
    const x = randomVector(1200, randomSource(1)).map((value, i) => (i < 900 ? value : 1e11 * value));
    const found = new SparseSolver(a).factor(a).solve(multiply(a, x));
    expect(largest(found.map((value, i) => value / x[i] - 1))).toBeLessThan(1e-9);
  });

  it("solves strong convection", () => {
    const a = build(3600, (add, link) => {
      forEachGridEdge([60, 60], (i, j) => {
        link(i, j, 1);
        add(i, j, 500);
        add(j, i, -500);
      });
    });
    expectSmallResiduals(a, "factor");
  });

  it("names one of the rows that depend on each other, or an unknown that is in none", () => {
    check((size, density, random) => {
      const n = size + 2;
      const rows = toDense(generalMatrix(n, density, random)).to2DArray();
      const first = Math.floor(random() * n);
      const dependent = [first, (first + 1) % n, (first + 2) % n];
      rows[first] = rows[first].map((_, j) => 0.3 * rows[dependent[1]][j] - 0.7 * rows[dependent[2]][j]);
      const a = fromRows(rows);
      const emptyColumns = [...rows.keys()].filter((j) => rows.every((row) => row[j] === 0));
      expect([...dependent, ...emptyColumns]).toContain(new SparseSolver(a).lu(a).failedRow);
    }, 300);
  });
});

it("refuses matrices and vectors that do not fit the pattern", () => {
  const solver = new SparseSolver(diagonalMatrix([1, 1]));
  expect(() => solver.lu(diagonalMatrix([1]))).toThrow(/2 × 2/);
  expect(() => solver.lu(grid([2], 1))).toThrow(/outside/);
  expect(() => solver.lu(diagonalMatrix([1, 1])).solve(new Float64Array(3))).toThrow(/2 entries/);
});
