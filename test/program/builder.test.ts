import { Matrix, solve } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { Builder } from "../../compiler/program/builder.js";
import { programCost } from "../../compiler/program/cost.js";
import { denseMatrix, diagonalOf, symmetricMatrix } from "../../compiler/program/matrix.js";
import { float32, float64 } from "../../compiler/program/precision.js";
import { targets } from "../../compiler/program/target.js";
import { load, Status } from "../../runtime/index.js";
import { fileOf } from "./random-program.js";

function build(inputs, outputs, step, precision = float64) {
  const p = new Builder(precision, { inputs, outputs });
  return p.build({ step: () => step(p) });
}

function valuesOf(program, row = []) {
  const model = load(fileOf(program));
  model.inputs.set(row);
  model.step();
  return [...model.values];
}

const opsOf = (block) => block.map(({ op }) => op);

describe("results", () => {
  it.each([1, 2, 4, 7, 45])("solves systems of order %i as ml-matrix does", (n) => {
    const b = Array.from({ length: n }, (_, i) => Math.cos(i));
    const definite = (i, j) => (i === j ? n : Math.sin(i * j + 1));
    const general = (i, j) => (i === j && n > 1 ? 0 : Math.sin(i * i + 3 * j * j * (i + 1) + 1));
    const program = build(n, 2 * n, (p) => {
      const [ldl, lu, pivots] = [
        symmetricMatrix(n, p.variable((n * (n + 1)) / 2)),
        denseMatrix(n, n, p.variable(n * n)),
        p.variable(n),
      ];
      ldl.entries.set(p.constantMatrix("symmetric", n, n, definite).entries);
      lu.entries.set(p.constantMatrix("dense", n, n, general).entries);
      p.factorSymmetric(ldl);
      p.factorGeneral(lu, pivots);
      p.values.set(p.concat([p.solveSymmetric(ldl, p.inputs), p.solveGeneral(lu, pivots, p.inputs)]));
    });
    const expected = [definite, general].flatMap((entry) =>
      solve(new Matrix(b.map((_, i) => b.map((_, j) => entry(i, j)))), Matrix.columnVector(b)).to1DArray(),
    );
    expect(valuesOf(program, b)).toEqual(expected.map((x) => expect.closeTo(x, 10)));
  });

  it.each([
    ["dense", 3, 5],
    ["dense", 5, 3],
    ["symmetric", 3, 3],
    ["upper", 3, 5],
  ])("finds the diagonal of a %s %i × %i matrix", (kind, rows, columns) => {
    const program = build(0, 3, (p) => {
      p.values.set(p.concat(diagonalOf(p.constantMatrix(kind, rows, columns, (i, j) => 10 * i + j))));
    });
    expect(valuesOf(program)).toEqual([0, 11, 22]);
  });

  it("shifts overlapping views either way", () => {
    const shifted = (change) =>
      valuesOf(
        build(4, 4, (p) => {
          p.values.set(p.inputs);
          change(p.values);
        }),
        [1, 2, 3, 4],
      );
    expect(shifted((x) => x.slice(1).set(x.slice(0, 3)))).toEqual([1, 1, 2, 3]);
    expect(shifted((x) => x.slice(0, 3).set(x.slice(1)))).toEqual([2, 3, 4, 4]);
    expect(shifted((x) => x.slice(1).set(x.slice(0, 3).times(10)))).toEqual([1, 10, 20, 30]);
    expect(shifted((x) => x.set(x.over(x.at(1))))).toEqual([0.5, 1, 1.5, 2]);
  });

  it("ends a Newton loop on its condition", () => {
    const program = build(1, 2, (p) => {
      const x = p.variable();
      x.set(1);
      p.repeat(50, (k) => {
        const change = x.squared().minus(p.inputs).over(x.times(2));
        x.set(x.minus(change));
        p.values.at(1).set(k);
        return change.abs().below(1e-9);
      });
      p.values.at(0).set(x);
    });
    expect(valuesOf(program, [2])).toEqual([expect.closeTo(Math.SQRT2, 14), 4]);
    expect(valuesOf(program, [-2])[1]).toBe(49);
  });

  it("returns the highest status raised, anew in each step", () => {
    const program = build(2, 0, (p) => {
      p.raise(Status.outOfRange, p.inputs.below(0));
      p.raise(Status.gap, p.inputs.at(0).equals(p.inputs.at(0)).not());
    });
    const model = load(fileOf(program));
    const statuses = [
      [NaN, -1],
      [NaN, 1],
      [1, 1],
    ].map((row) => {
      model.inputs.set(row);
      return model.step();
    });
    expect(statuses).toEqual([3, 1, 0]);
  });
});

describe("planning", () => {
  it("runs a chain of elementwise operations in one array", () => {
    const program = build(40, 1, (p) => p.values.set(p.inputs.times(2).plus(1).abs().sqrt().sum()));
    expect(program.lengths.scratch).toBe(40);
  });

  it("computes straight into states, results and concatenations", () => {
    const program = build(40, 41, (p) => {
      const x = p.state("x", 40);
      const next = x.plus(p.inputs);
      x.set(next);
      p.values.set(p.concat([next.negated(), next.sum()]));
    });
    expect(opsOf(program.step)).toEqual(["add", "negate", "sum"]);
    expect(program.lengths.scratch).toBe(1);
  });

  it("shares room between variables that are filled entry by entry", () => {
    const program = build(1, 3, (p) => {
      for (let k = 0; k < 3; k++) {
        const table = p.variable(100);
        p.repeat(100, (i) => table.store(i, i));
        p.values.at(k).set(table.sum());
      }
    });
    expect(program.lengths.scratch).toBe(101);
    expect(valuesOf(program)).toEqual([4950, 4950, 4950]);
  });

  it("drops dead code with its constants and routines, and stores equal constants once", () => {
    const program = build(1, 3, (p) => {
      const unread = p.variable(3);
      const call = p.routine(() => unread.set(p.constant([7, 8, 9])));
      p.repeat(5, () => p.when(p.inputs.sqrt(), call));
      p.values.set(
        p
          .constant([1, 0, 2])
          .plus(p.constant([1, 0, 2]))
          .times(p.constant([1, -0, 2])),
      );
    });
    expect(opsOf(program.step)).toEqual(["add", "multiply"]);
    expect(program.routines).toEqual([]);
    expect([...program.constants]).toEqual([1, 0, 2, 1, -0, 2]);
  });

  it("counts the dearer branch and every pass of a loop", () => {
    const withRows = (rows) =>
      build(
        10,
        rows,
        (p) => {
          const matrix = p.constantMatrix("dense", rows, 10, (i, j) => i + j);
          const add = p.routine(() => p.addProduct(p.values, matrix, p.inputs));
          p.when(p.inputs.at(0), add, () => p.repeat(3, add));
          p.state("kept", rows);
        },
        float32,
      );
    const [small, large] = [5, 6].map((rows) => programCost(withRows(rows), targets["cortex-m4f"]));
    expect(small.multiplyAdds).toBe(3 * 50);
    expect(small.operations).toBeGreaterThan(small.multiplyAdds);
    expect([large.flash - small.flash, large.ram - small.ram]).toEqual([10 * 4, 4 * 4]);
  });
});

describe("mistakes in a method", () => {
  it.each([
    [/length 2, not 3/, (p) => p.inputs.plus(p.constant([1, 2, 3]))],
    [/cannot write to inputs/, (p) => p.inputs.set(0)],
    [/not within/, (p) => p.inputs.at(2)],
    [/length 1, not 2/, (p) => p.when(p.inputs, () => {})],
    [/another builder/, (p) => p.values.set(new Builder(float64, { inputs: 1, outputs: 0 }).inputs)],
    [/operations/, (p) => p.repeat(1e5, () => p.repeat(1e5, () => p.values.set(1)))],
    [
      /through a variable/,
      (p) => {
        const made = [];
        p.when(p.inputs.at(0), () => made.push(p.inputs.sum()));
        p.values.set(made[0]);
      },
    ],
  ])("are refused: %s", (message, step) => {
    expect(() => build(2, 1, step)).toThrow(message);
  });

  it("include a resume that reads inputs", () => {
    const p = new Builder(float64, { inputs: 1, outputs: 0 });
    const call = p.routine(() => p.state("x").set(p.inputs));
    expect(() => p.build({ step: call, resume: call })).toThrow(/resume uses inputs/);
  });
});
