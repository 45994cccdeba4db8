import { describe, expect, it } from "vitest";
import { Builder } from "../../compiler/program/builder.js";
import { entryCount } from "../../compiler/program/matrix.js";
import { float32, float64 } from "../../compiler/program/precision.js";
import { interpreted } from "../../runtime/engine.js";
import { compiled } from "../../runtime/wasm/engine.js";
import { counts, randomProgram, randomRows } from "./random-program.js";

const upTo = (count) => Array.from({ length: count }, (_, k) => k);

function traceOf(engine, program, rows) {
  const { memory, starts, entries, handle } = engine;
  entries.reset(handle);
  return rows.map((row) => {
    memory.set(row, starts.inputs);
    const status = entries.step(handle);
    const regions = ["values", "bounds", "errors", "state", "cache"];
    return [
      status,
      ...regions.flatMap((name) => [...memory.subarray(starts[name], starts[name] + program.lengths[name])]),
    ];
  });
}

/** Returns the share of the compared reals that were finite. */
function expectSameBits(program, rows, label) {
  const engine = compiled(program);
  expect(engine, label).toBeDefined();
  const [actual, expected] = [engine, interpreted(program)].map((each) => traceOf(each, program, rows).flat());
  expect(
    actual.findIndex((x, i) => !Object.is(x, expected[i])),
    label,
  ).toBe(-1);
  return actual.filter(Number.isFinite).length / actual.length;
}

/** Every kernel at one size, on constant matrices and on changing ones. All results are kept in the state. */
function kernelsOfSize(n, precision) {
  const p = new Builder(precision, counts);
  let drawn = 0;
  const reals = (count) => p.constant(upTo(count).map(() => Math.sin(++drawn * drawn)));
  const keep = (value) => p.state(`result ${drawn++}`, value.length).set(value);
  /** The readings, which may be −0, infinite or NaN, stand first, last and in the middle. */
  const vector = (count) => {
    const x = p.variable(count);
    x.set(reals(count).times(p.inputs.at(0)));
    for (const k of upTo(3)) x.at((k * (count - 1)) >> 1).set(p.inputs.at(1 + k));
    return x;
  };
  const step = () => {
    for (const [kind, columns] of [
      ["dense", 3],
      ["dense", n],
      ["symmetric", n],
      ["upper", n],
      ["upper", n + 2],
    ]) {
      const constants = reals(entryCount(kind, n, columns));
      for (const entries of [constants, constants.times(p.inputs.at(4))]) {
        const [matrix, y] = [{ kind, rows: n, columns, entries }, vector(n)];
        keep(p.product(matrix, vector(columns)));
        p.addProduct(y, matrix, vector(columns));
        keep(y);
      }
    }
    for (const kind of ["symmetric", "dense"]) {
      const [entries, pivots] = [p.variable(entryCount(kind, n, n)), p.variable(n)];
      const matrix = { kind, rows: n, columns: n, entries };
      entries.set(reals(entries.length).plus(p.inputs.at(5)));
      if (kind === "dense") p.factorGeneral(matrix, pivots);
      else p.factorSymmetric(matrix);
      keep(entries);
      keep(kind === "dense" ? p.solveGeneral(matrix, pivots, vector(n)) : p.solveSymmetric(matrix, vector(n)));
    }
    const [a, b, table] = [vector(n), vector(n), vector(3 * n)];
    keep(p.select(a.below(b), a.max(0).sqrt(), b.min(a).over(a.at(0))).plus(a.floor()));
    for (const value of [a.sum(), a.largest(), a.dot(b), table.lookUp(p.inputs.at(1), n)]) keep(value);
    table.store(p.inputs.at(2), b);
    table.slice(1).set(table.slice(0, 3 * n - 1));
    table.slice(0, 2 * n).set(table.slice(n));
    keep(table);
  };
  return p.build({ step });
}

describe.each([float32, float64])("WebAssembly gives the interpreter's bits in $name", (precision) => {
  it("on random programs", () => {
    for (const seed of upTo(Number(process.env.ROMLET_SEEDS ?? 60))) {
      const program = randomProgram(5000 + seed, precision, seed % 10 === 0 ? 200 : 30);
      expectSameBits(program, randomRows(seed, program, 6), `seed ${seed}`);
    }
  });

  it("in every kernel, at sizes around the ends of vectors and panels", () => {
    const rows = [
      [1, 0.5, 1.5, -2, 0.75, 0.25],
      [-0, -0, -0, -0, 1, 0],
      [1, Infinity, 2, 1, 1, 2],
      [1, -1, NaN, 1, -1, -1],
      [1, 7, -3, -Infinity, 0, NaN],
    ];
    for (const n of [...upTo(18).map((k) => k + 1), 23, 24, 25, 33, 50, 67]) {
      expect(expectSameBits(kernelsOfSize(n, precision), rows, `size ${n}`)).toBeGreaterThan(0.4);
    }
  });
});
