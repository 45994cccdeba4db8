import type { Opcode } from "../instructions.js";
import type { Instruction, Span } from "../program.js";
import { isSameSpan, overlaps } from "../shapes.js";
import { Cells } from "./cells.js";
import type { Statement, Variable } from "./code.js";
import { inChunks } from "./loops.js";
import type { Declare } from "./module.js";
import { i32, memory, v128 } from "./operations.js";
import type { Chunk, Pointer, Reals, Vector } from "./reals.js";

/* The instructions that work entry by entry, or reduce an array to one real. */

/** The function that is being written. `base` points at the model's memory, and `indexOf` counts reals from there. */
export interface Scope {
  readonly r: Reals;
  readonly declare: Declare;
  readonly base: Pointer;
  readonly cells: Cells;
  readonly indexOf: (span: Span) => number;
}

type Formula = (r: Reals, ...sources: Vector[]) => Vector;

const asNumber = (r: Reals, mask: Vector): Vector => v128.and(mask, r.one);
const holds = (r: Reals, x: Vector): Vector => r.ne(x, v128.zero);
// Where `a` is NaN, the mask sets every bit, which is a NaN too.
const max: Formula = (r, a, b) => v128.or(r.pmax(b, a), r.ne(a, a));

export const formulas: Partial<Record<Opcode, Formula>> = {
  copy: (_, x) => x,
  add: (r, a, b) => r.add(a, b),
  subtract: (r, a, b) => r.sub(a, b),
  multiply: (r, a, b) => r.mul(a, b),
  divide: (r, a, b) => r.div(a, b),
  min: (r, a, b) => v128.or(r.pmin(b, a), r.ne(a, a)),
  max,
  below: (r, a, b) => asNumber(r, r.lt(a, b)),
  atMost: (r, a, b) => asNumber(r, r.le(a, b)),
  equals: (r, a, b) => asNumber(r, r.eq(a, b)),
  and: (r, a, b) => asNumber(r, v128.and(holds(r, a), holds(r, b))),
  or: (r, a, b) => asNumber(r, v128.or(holds(r, a), holds(r, b))),
  not: (r, x) => asNumber(r, r.eq(x, v128.zero)),
  negate: (r, x) => r.neg(x),
  abs: (r, x) => r.abs(x),
  sqrt: (r, x) => r.sqrt(x),
  floor: (r, x) => r.floor(x),
  select: (r, condition, a, b) => v128.bitselect(a, b, holds(r, condition)),
  addScaled: (r, y, a, b) => r.add(y, r.mul(a, b)),
};

/** Arrays up to this length get no loop. */
const short = 16;
const mostFused = 8;

function resultOf(r: Reals, { op, operands }: Instruction, read: (span: Span) => Vector): Vector {
  return (formulas[op] as Formula)(r, ...operands.slice(op === "addScaled" ? 0 : 1).map(read));
}

function clash(one: Instruction, other: Instruction): boolean {
  const [target] = one.operands;
  return other.operands.some((span) => overlaps(span, target) && !isSameSpan(span, target));
}

/** Whether one loop can do `next` together with some entrywise instructions before it. */
export function fuses(run: readonly Instruction[], next: Instruction): boolean {
  const all = [...run, next];
  const fits = ({ op, sizes }: Instruction): boolean =>
    op in formulas && sizes[0] > short && sizes[0] === next.sizes[0];
  return run.length < mostFused && all.every(fits) && !all.some((one) => all.some((other) => clash(one, other)));
}

/** Reads the operands that are broadcast over several vectors once, into variables. */
function hoist({ declare, cells, indexOf }: Scope, spans: readonly Span[]) {
  const single = new Map(spans.filter(({ length }) => length === 1).map((span) => [span, declare("v128")]));
  return { single, setUp: [...single].map(([span, variable]) => variable.set(cells.read(indexOf(span)))) };
}

function fusedLoop(scope: Scope, run: readonly Instruction[]): Statement {
  const { r, declare, base, cells, indexOf } = scope;
  const at = declare("i32");
  const { single, setUp } = hoist(
    scope,
    run.flatMap(({ operands }) => operands),
  );
  const pass = new Cells(r, declare, at);
  cells.forget();
  const loop = inChunks(r, at, base, run[0].sizes[0], 2, ({ start, count }) => {
    pass.forget();
    return run.map((instruction) => {
      const result = resultOf(r, instruction, (span) => single.get(span) ?? pass.read(indexOf(span) + start, count));
      return pass.write(indexOf(instruction.operands[0]) + start, count, result);
    });
  });
  return [setUp, loop];
}

/** One instruction that has a formula, or several that fuse. */
export function entrywise(scope: Scope, run: readonly Instruction[]): Statement {
  const { r, base, cells, indexOf } = scope;
  const [instruction] = run;
  const [n] = instruction.sizes;
  const [y, x] = instruction.operands.map(indexOf);
  // Only a copy may overlap itself.
  const shifts = instruction.operands[1].length > 1 && clash(instruction, instruction);
  if (n > short && !shifts) return fusedLoop(scope, run);
  if (n > short) {
    cells.forget();
    return memory.copy(r.offset(base, y), r.offset(base, x), i32.const(n * r.bytes));
  }
  const { single, setUp } = hoist(scope, n > r.lanes ? instruction.operands : []);
  const chunks = (shifts && y > x ? r.chunks(n).reverse() : r.chunks(n)).map(({ start, count }) => {
    const read = (span: Span): Vector =>
      single.get(span) ?? cells.read(indexOf(span) + start, Math.min(count, span.length));
    return cells.write(y + start, count, resultOf(r, instruction, read));
  });
  return [setUp, chunks];
}

/** `sum`, `dot` and `largest`. */
export function reduction(
  { r, declare, base, cells, indexOf }: Scope,
  { op, sizes, operands }: Instruction,
): Statement {
  const [n] = sizes;
  const [y, a, b] = operands.map(indexOf);
  const [total, terms] = [declare("v128"), declare("v128")];
  const take =
    (read: (index: number, count: number) => Vector) =>
    ({ start, count }: Chunk): Statement => [
      terms.set(read(a + start, count)),
      op === "dot" ? terms.set(r.mul(terms, a === b ? terms : read(b + start, count))) : [],
      Array.from({ length: count }, (_, lane) => {
        const term = r.broadcast(terms, lane);
        return total.set(op === "largest" ? max(r, total, term) : r.add(total, term));
      }),
    ];
  const looped = (at: Variable<"i32">): Statement =>
    inChunks(
      r,
      at,
      base,
      n,
      2,
      take((index, count) => r.load(at, index, count)),
    );
  if (n > short) cells.forget();
  return [
    total.set(op === "largest" ? cells.read(a) : v128.zero),
    n > short ? looped(declare("i32")) : r.chunks(n).map(take((index, count) => cells.read(index, count))),
    cells.write(y, 1, total),
  ];
}

/** `lookUp` and `store`, which copy a row of a table that is picked while the step runs. */
export function tableAccess(
  { r, declare, base, cells, indexOf }: Scope,
  { op, sizes, operands }: Instruction,
): Statement {
  const [n, rows] = sizes;
  const [target] = operands;
  const [source, index] = op === "lookUp" ? [operands[1], operands[2]] : [operands[2], operands[1]];
  const [at, distance, entries] = [declare("i32"), declare("i32"), declare("v128")];
  const inTable = i32.add(at, distance);
  const [to, from] = op === "lookUp" ? [at, inTable] : [inTable, at];
  const setUp = distance.set(i32.mul(r.clamp(cells.read(indexOf(index)), rows), i32.const(n * r.bytes)));
  cells.forget();
  return [
    setUp,
    inChunks(r, at, base, n, 4, ({ start, count }) => [
      entries.set(r.load(from, indexOf(source) + start, count)),
      r.store(to, indexOf(target) + start, entries, count),
    ]),
  ];
}
