import { Builder } from "../../compiler/program/builder.js";
import { encodeModel } from "../../compiler/program/encode.js";
import { entryCount } from "../../compiler/program/matrix.js";
import type { Precision } from "../../compiler/program/precision.js";
import { type Opcode, opcodes } from "../../runtime/instructions.js";
import type { Metadata } from "../../runtime/metadata.js";
import { forEachInstruction, type Program, proceduresOf } from "../../runtime/program.js";

export const counts = { inputs: 6, outputs: 24 };

const specials = [0, -0, 1, -1, NaN, Infinity, -Infinity, 1e-40, 3e38, 1e-310, 1e300, 2.5, -0.5];
const unary = ["negated", "abs", "sqrt", "squared", "floor", "not", "copy"];
const binary = ["plus", "plus", "minus", "times", "times", "over", "min", "max"];
const logical = ["below", "atMost", "equals", "and", "or"];

function generator(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const uniform = () => {
    state = (state + 0x6d2b79f5) | 0;
    const t = Math.imul(state ^ (state >>> 15), state | 1);
    const u = t ^ (t + Math.imul(t ^ (t >>> 7), t | 61));
    return ((u ^ (u >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (n) => Math.floor(uniform() * n);
  const pick = (choices) => choices[below(choices.length)];
  const real = () => 4 * uniform() - 2;
  return { below, pick, real, reading: () => (below(15) === 0 ? pick(specials) : real()) };
}

/**
 * Drives anything that has the builder's methods through a seeded sequence of operations, and returns what `build` does.
 * A scope lists the values that are defined at a point (`known`), and those of them that may be written (`places`).
 */
export function buildRandom(p, seed: number, length = 30) {
  const { below, pick, real, reading } = generator(seed);
  const reals = (n) => Array.from({ length: n }, real);
  const size = () => pick([0, 1, 1, 1, 1, 2, 3, 3, 4, 5, 5, 8, 9, 13]);
  const within = (value, n) => {
    const start = below(value.length - n + 1);
    return value.slice(start, start + n);
  };
  const inner = ({ known, places, ...rest }) => ({ ...rest, known: [...known], places: [...places] });

  const vector = (scope, n) => {
    const fitting = scope.known.filter((value) => value.length >= n);
    if (fitting.length === 0) return p.constant(reals(n)).plus(vector(scope, 1));
    if (below(10) === 0) return p.constant(reals(n));
    return within(pick(below(3) === 0 ? fitting : fitting.slice(-3)), n);
  };
  const operand = (scope, n) => (below(8) === 0 ? reading() : vector(scope, below(5) === 0 ? 1 : n));
  const condition = (scope) => vector(scope, 1).below(operand(scope, 1));
  const index = (scope) => vector(scope, 1).times(3);
  const variable = (scope, contents) => {
    const made = p.variable(contents.length);
    made.set(contents);
    scope.places.push(made);
    return made;
  };
  const place = (scope, n) => {
    const fitting = scope.places.filter((value) => value.length >= n);
    return fitting.length === 0 ? variable(scope, vector(scope, n)) : within(pick(fitting), n);
  };
  const matrix = (scope, kind, rows, columns) => {
    return { kind, rows, columns, entries: vector(scope, entryCount(kind, rows, columns)) };
  };
  const writableSquare = (scope, kind, n) => {
    const entries = p.constantMatrix(kind, n, n, (i, j) => (i === j ? 3 * real() : real())).entries;
    return { kind, rows: n, columns: n, entries: variable(scope, entries.plus(operand(scope, 1))) };
  };

  const simple = [
    (scope, n) => vector(scope, n)[pick(unary)](),
    (scope, n) => vector(scope, n)[pick(binary)](operand(scope, n)),
    (scope, n) => vector(scope, 1)[pick(binary)](vector(scope, n)[pick(binary)](operand(scope, n))),
    (scope, n) => vector(scope, n)[pick(logical)](operand(scope, n)),
    (scope, n) => p.select(vector(scope, pick([1, n])).floor(), operand(scope, n), vector(scope, n)),
    (scope, n) => vector(scope, n)[pick(["sum", "largest"])](),
    (scope, n) => vector(scope, n).dot(vector(scope, n)),
    (scope, n) => p.concat([vector(scope, n).negated(), operand(scope, 2), vector(scope, 1).plus(1)]),
    (scope, n) => vector(scope, (n + 1) * (1 + below(4))).lookUp(index(scope), n + 1),
    (scope, n) => place(scope, ((n % 3) + 1) * (1 + below(4))).store(index(scope), vector(scope, (n % 3) + 1)),
    (scope, n) => place(scope, n).set(operand(scope, n)),
    (scope, n) => p[pick(["addScaled", "scaleInto"])](place(scope, n), vector(scope, n), operand(scope, n)),
    (scope, n) => variable(scope, vector(scope, n).times(real())),
    (scope) => p.raise(1 + below(5), vector(scope, 1).below(-1.5)),
    (scope, rows) => {
      const kind = pick(["dense", "symmetric", "upper"]);
      const columns = kind === "dense" ? size() : kind === "upper" ? rows + below(4) : rows;
      const factors = [matrix(scope, kind, rows, columns), vector(scope, columns)];
      if (below(2) === 0) return p.product(...factors);
      const target = place(scope, rows);
      p[pick(["productInto", "addProduct", "addProduct"])](target, ...factors);
      return target;
    },
    (scope, n) => {
      const factor = writableSquare(scope, "symmetric", n);
      p.factorSymmetric(factor);
      return p.solveSymmetric(factor, vector(scope, n));
    },
    (scope, n) => {
      const pivots = p.variable(n);
      const factor = writableSquare(scope, "dense", n);
      p.factorGeneral(factor, pivots);
      return p.solveGeneral(factor, below(6) === 0 ? vector(scope, n).times(4) : pivots, vector(scope, n));
    },
  ];

  const nested = [
    (scope) => p.when(condition(scope), () => fill(inner(scope), 4)),
    (scope, n) => {
      const result = p.variable(n);
      const branch = () => result.set(vector(fill(inner(scope), 3), n));
      p.when(condition(scope), branch, branch);
      return result;
    },
    (scope, n) => {
      const [holds, sometimes, target] = [condition(scope), p.variable(n), place(scope, n)];
      p.when(holds, () => sometimes.set(vector(scope, n).squared()));
      fill(scope, 2);
      p.when(holds, () => target.set(sometimes));
    },
    (scope) => {
      const table = p.variable(1 + below(4));
      p.repeat(table.length, (k) => table.store(k, vector(fill(inner(scope), 2), 1).plus(k)));
      return table;
    },
    (scope) => {
      p.repeat(1 + below(3), (k) => {
        scope.known.push(k);
        const done = pick([undefined, undefined, condition(scope)]);
        fill(scope, 4);
        return done ?? (below(2) === 0 ? condition(scope) : undefined);
      });
    },
    (scope) => {
      if (scope.routines.length === 0) return undefined;
      const { argument, result, call } = pick(scope.routines);
      argument.set(vector(scope, argument.length));
      call();
      return result.copy();
    },
  ];

  function fill(scope, statements) {
    scope.depth++;
    for (let k = 0; k < statements; k++) {
      const result = pick(scope.depth < 4 && below(6) === 0 ? nested : simple)(scope, size());
      if (result === undefined) continue;
      if (below(3) === 0) place(scope, result.length).set(result);
      if (below(4) > 0) scope.known.push(result);
    }
    scope.depth--;
    return scope;
  }

  const lasting = [p.state("a", 9, reals(9)), p.state("b", 1, 0.5), p.state("c", 16), p.cache("d", 14, real())];
  const routines = [];
  const scopeOf = (known, places = []) =>
    inner({ known: [...lasting, ...known], places: [...lasting, ...places], depth: 0, routines });
  for (let k = below(4); k > 0; k--) {
    const [argument, result] = [p.variable(size()), p.variable(size())];
    const call = p.routine(() => result.set(vector(fill({ ...scopeOf([argument]), depth: 1 }, 4), result.length)));
    routines.push({ argument, result, call });
  }

  return p.build({
    step: () => {
      // Without this, NaN would soon fill the state and hide every difference.
      for (const value of lasting) value.set(p.select(value.abs().below(100), value, p.constant(reals(value.length))));
      const scope = fill(scopeOf([p.inputs], [p.values, p.bounds, p.errors]), length);
      for (const results of [p.values, p.bounds, p.errors]) {
        for (let k = 0; k < 3; k++) {
          const value = pick(scope.known);
          const n = Math.min(value.length, 8);
          within(results, n).set(within(value, n));
        }
      }
      lasting[1].set(vector(scope, 1).min(p.bounds.at(0)));
    },
    resume: (elapsed) => {
      fill(scopeOf([elapsed]), 4);
      lasting[0].at(0).set(elapsed.times(0.5));
    },
  });
}

/** The seeds 0 to 9 together use every instruction. `length` counts the outermost statements of a step. */
export function randomProgram(seed: number, precision: Precision, length?: number): Program {
  return buildRandom(new Builder(precision, counts), seed, length);
}

/** Mostly within ±2, with zeros, NaN, infinities and extremes among them. Each is exact in the program's precision. */
export function randomRows(seed: number, program: Program, count: number): number[][] {
  const { reading } = generator(~seed);
  const round = program.precision === "float32" ? Math.fround : Number;
  return Array.from({ length: count }, () => Array.from({ length: program.lengths.inputs }, () => round(reading())));
}

/** Names the inputs u0, u1, … and the outputs y0, y1, … */
export function metadataFor(program: Program, name = "random"): Metadata {
  return {
    name,
    target: program.precision === "float32" ? "cortex-m4f" : "linux",
    precision: program.precision,
    method: "test",
    time: { step: 1, scheme: "backward-euler" },
    parameters: [],
    inputs: Array.from({ length: program.lengths.inputs }, (_, k) => ({ name: `u${k}`, range: [-2, 2], accuracy: 0 })),
    outputs: Array.from({ length: program.lengths.values }, (_, k) => ({ name: `y${k}`, guarantee: "none" })),
    truthSize: 0,
    basisSize: 0,
    notes: [],
  };
}

export function unusedOpcodes(programs: Program[]): Opcode[] {
  const unused = new Set(opcodes);
  for (const block of programs.flatMap(proceduresOf)) forEachInstruction(block, ({ op }) => unused.delete(op));
  return [...unused];
}

export function fileOf(program: Program, name?: string): Uint8Array {
  return encodeModel(metadataFor(program, name), program);
}
