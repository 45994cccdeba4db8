import { doWhile, type Expression, type Statement, type Variable, when, whileLoop } from "../../runtime/wasm/code.js";
import type { Declare, ModuleWriter } from "../../runtime/wasm/module.js";
import { f64, f64x2, i32, v128 } from "../../runtime/wasm/operations.js";
import { advance, below, forRange, index, indices, minus, plus, times, unrolled } from "../dense/indexing.js";
import { workspacesFor } from "../dense/workspace.js";

/*
 * A unit lower triangular matrix is stored in strips of up to four columns that share their rows, so that a
 * substitution loads each row's label and each entry of the vector once for a whole strip. The strips fill pages, each
 * of which stands on its own: a factor can lie outside WebAssembly's memory, and pass through it page by page.
 *
 * A page starts with the offset of its last strip. A strip is four integers: 8 · (its rows below) + its width, the
 * offset of its labels, and the offsets of the strips before and after it, or 0. Its values follow, row by row: first
 * its own small triangle, then the rows below. Its labels are 8 times the places of all those rows in a vector.
 */
export const FIRST_STRIP = 8;
export const STRIP_HEADER = 16;

/** Applies the columns of one page to vectors at these addresses. */
export type Sweep = (page: number, source: number, target: number) => void;

/**
 * The solves work in place, so that source and target are one: x ← L⁻¹ x and x ← L⁻ᵀ x, for one vector or for four
 * that are interleaved, with the same bits. The absolute sweeps add |L − I| source or |L − I|ᵀ source to the target.
 */
export type Sweeps = Readonly<Record<`${"solve" | "solveFour" | "absolute"}${"Forward" | "Backward"}`, Sweep>>;

type Address = Expression<"i32">;

/** How a sweep holds the entries that one label stands for, and what it multiplies them by. */
interface Lanes<T extends "f64" | "v128"> {
  readonly type: T;
  readonly parts: number;
  readonly solves: boolean;
  readonly math: Record<"add" | "sub" | "mul", (a: Expression<T>, b: Expression<T>) => Expression<T>>;
  readonly memory: {
    load(at: Address, offset?: number): Expression<T>;
    store(at: Address, value: Expression<T>, offset?: number): Statement;
  };
  entry(at: Address, offset: number): Expression<T>;
}

const one: Lanes<"f64"> = { type: "f64", parts: 1, solves: true, math: f64, memory: f64, entry: f64.load };
const four: Lanes<"v128"> = {
  type: "v128",
  parts: 2,
  solves: true,
  math: f64x2,
  memory: v128,
  entry: v128.load64Splat,
};
const absolute: Lanes<"f64"> = { ...one, solves: false, entry: (at, offset) => f64.neg(f64.abs(f64.load(at, offset))) };

/** The strip at hand: where its values and labels start, and where its labels end. */
type Strip = Record<"values" | "labels" | "end" | "source" | "target", Variable<"i32">>;

const triangle = (rows: number): number => (rows * (rows - 1)) / 2;

function stripWriter<T extends "f64" | "v128">(declare: Declare, lanes: Lanes<T>, strip: Strip) {
  const { type, parts, solves, math, memory, entry } = lanes;
  const { values, labels, end, source, target } = strip;
  const [at, q] = unrolled(2, () => declare("i32"));
  const own = unrolled(4, () => unrolled(parts, () => declare(type)));
  const other = unrolled(parts, () => declare(type));
  const weights = unrolled(4, () => declare(type));
  const place = (vector: Address, label: Address): Address => plus(vector, parts > 1 ? times(label, 4) : label);
  const read = (x: Variable<T>[], from: Address): Statement => x.map((part, h) => part.set(memory.load(from, 16 * h)));
  const write = (to: Address, x: Expression<T>[]): Statement => x.map((part, h) => memory.store(to, part, 16 * h));
  const ownPlace = (vector: Address, i: number): Address => place(vector, i32.load(labels, 4 * i));
  const subtract = (x: Variable<T>[], offset: number, known: Variable<T>[]): Statement => [
    weights[0].set(entry(values, offset)),
    x.map((part, h) => part.set(math.sub(part, math.mul(weights[0], known[h])))),
  ];

  // One vector against four columns, the commonest case, takes the columns in pairs.
  const isPaired = (width: number): boolean => width === 4 && lanes.solves && parts === 1;
  const scalars = own.map(([x]) => x) as Variable<"f64">[];
  const [low, high, both] = unrolled(3, () => declare("v128"));
  const pairUp = [low, high].map((pair, h) =>
    pair.set(f64x2.replaceLane(f64x2.splat(scalars[2 * h]), 1, scalars[2 * h + 1])),
  );

  function scatterRow(width: number): Statement {
    if (isPaired(width)) {
      const total = f64.add(f64x2.extractLane(both, 0), f64x2.extractLane(both, 1));
      return [
        both.set(f64x2.add(f64x2.mul(v128.load(values), low), f64x2.mul(v128.load(values, 16), high))),
        f64.store(at, f64.sub(f64.load(at), total)),
      ];
    }
    const total = (h: number, k: number, step: number): Expression<T> =>
      k + step >= width
        ? math.mul(weights[k], own[k][h])
        : math.add(total(h, k, 2 * step), total(h, k + step, 2 * step));
    const updated = unrolled(parts, (h) => math.sub(memory.load(at, 16 * h), total(h, 0, 1)));
    return [unrolled(width, (k) => weights[k].set(entry(values, 8 * k))), write(at, updated)];
  }

  function gatherRow(width: number): Statement {
    if (!isPaired(width)) return [read(other, at), unrolled(width, (k) => subtract(own[k], 8 * k, other))];
    return [
      both.set(v128.load64Splat(at)),
      [low, high].map((pair, h) => pair.set(f64x2.sub(pair, f64x2.mul(v128.load(values, 16 * h), both)))),
    ];
  }

  const forward = (width: number): Statement => [
    unrolled(width, (i) => {
      const x = solves ? own[i] : other;
      const update = unrolled(i, (k) => subtract(x, 8 * (triangle(i) + k), own[k]));
      return [
        read(own[i], ownPlace(source, i)),
        i > 0 ? [solves ? [] : read(x, ownPlace(target, i)), update, write(ownPlace(target, i), x)] : [],
      ];
    }),
    [advance(values, 8 * triangle(width)), isPaired(width) ? pairUp : []],
    forRange(q, plus(labels, 4 * width), end, 4, [
      [at.set(place(target, i32.load(q))), scatterRow(width)],
      advance(values, 8 * width),
    ]),
  ];

  const backward = (width: number): Statement => [
    unrolled(width, (i) => read(own[i], ownPlace(target, i))),
    [q.set(plus(labels, 4 * width)), advance(values, plus(times(minus(end, q), 2 * width), 8 * triangle(width)))],
    isPaired(width) ? pairUp : [],
    whileLoop(below(q, end), [
      [advance(end, -4), advance(values, -8 * width)],
      [at.set(place(source, i32.load(end))), gatherRow(width)],
    ]),
    isPaired(width) ? scalars.map((x, k) => x.set(f64x2.extractLane(k < 2 ? low : high, k % 2))) : [],
    advance(values, -8 * triangle(width)),
    unrolled(width, (i) => [
      write(ownPlace(target, i), own[i]),
      solves ? [] : read(own[i], ownPlace(source, i)),
      unrolled(i, (k) => subtract(own[k], 8 * (triangle(i) + k), own[i])),
    ]).reverse(),
  ];
  return { Forward: forward, Backward: backward };
}

function defineSweeps<T extends "f64" | "v128">(module: ModuleWriter, name: string, lanes: Lanes<T>): void {
  for (const direction of ["Forward", "Backward"] as const) {
    module.define({ parameters: indices(3), exportAs: name + direction }, (declare, page, source, target) => {
      const [offset, width, values, labels, end] = unrolled(5, () => declare("i32"));
      const body = stripWriter(declare, lanes, { values, labels, end, source, target })[direction];
      const header = (field: number): Address => i32.load(plus(page, offset), 4 * field);
      const byWidth = (w: number): Statement =>
        w === 1 ? body(1) : when(i32.eq(width, index(w)), body(w), byWidth(w - 1));
      const strip = [
        width.set(i32.and(header(0), index(7))),
        labels.set(plus(page, header(1))),
        end.set(plus(labels, times(plus(width, i32.shrU(header(0), index(3))), 4))),
        values.set(plus(page, offset, STRIP_HEADER)),
        byWidth(4),
        offset.set(header(direction === "Forward" ? 3 : 2)),
      ];
      return [offset.set(direction === "Forward" ? index(FIRST_STRIP) : i32.load(page)), doWhile(strip, offset)];
    });
  }
}

export const sweepWorkspace = workspacesFor<Sweeps>((module) => {
  defineSweeps(module, "solve", one);
  defineSweeps(module, "solveFour", four);
  defineSweeps(module, "absolute", absolute);
});
