import type { PrecisionName } from "../metadata.js";
import { wordBytes } from "../program.js";
import { type Expression, type Statement, select, type Variable } from "./code.js";
import { f32, f32x4, f64, f64x2, i32, v128 } from "./operations.js";

export type Vector = Expression<"v128">;
export type Pointer = Expression<"i32">;

export const upTo = (count: number): number[] => Array.from({ length: count }, (_, k) => k);

/** Some entries of an array that fit one vector. */
export interface Chunk {
  readonly start: number;
  readonly count: number;
}

/** What differs between the precisions. `first…` is about the first lane. */
const widths = {
  float32: {
    arithmetic: f32x4,
    loadSplat: v128.load32Splat,
    loadLane: v128.load32Lane,
    storeLane: v128.store32Lane,
    storeFirst: (at: Pointer, x: Vector, offset: number) => f32.store(at, f32x4.extractLane(x, 0), offset),
    firstHolds: (x: Vector) => f32.ne(f32x4.extractLane(x, 0), f32.const(0)),
    firstExceeds: (a: Vector, b: Vector) => f32.gt(f32x4.extractLane(a, 0), f32x4.extractLane(b, 0)),
    firstAsWhole: (x: Vector) => f32.toI32(f32x4.extractLane(x, 0)),
    fromWhole: (k: Expression<"i32">) => f32x4.splat(f32.fromI32(k)),
    one: f32x4.splat(f32.const(1)),
  },
  float64: {
    arithmetic: f64x2,
    loadSplat: v128.load64Splat,
    loadLane: v128.load64Lane,
    storeLane: v128.store64Lane,
    storeFirst: (at: Pointer, x: Vector, offset: number) => f64.store(at, f64x2.extractLane(x, 0), offset),
    firstHolds: (x: Vector) => f64.ne(f64x2.extractLane(x, 0), f64.const(0)),
    firstExceeds: (a: Vector, b: Vector) => f64.gt(f64x2.extractLane(a, 0), f64x2.extractLane(b, 0)),
    firstAsWhole: (x: Vector) => f64.toI32(f64x2.extractLane(x, 0)),
    fromWhole: (k: Expression<"i32">) => f64x2.splat(f64.fromI32(k)),
    one: f64x2.splat(f64.const(1)),
  },
};

/**
 * Code for the reals of one precision. Each is held in a vector, and a single real fills all its lanes, so that one
 * formula serves both and none branches. An `index` counts reals from a pointer. A load may run past the end of an
 * array; what it finds there is never stored.
 */
export function realsOf(precision: PrecisionName) {
  const { arithmetic, loadSplat, loadLane, storeLane, storeFirst, firstAsWhole, ...rest } = widths[precision];
  const bytes = wordBytes[precision];
  const lanes = 16 / bytes;
  const bytesOf = (pick: (lane: number) => number): number[] =>
    upTo(16).map((byte) => pick(Math.floor(byte / bytes)) * bytes + (byte % bytes));
  const broadcasts = upTo(lanes).map((lane) => bytesOf(() => lane));
  const put = (at: Pointer, index: number, x: Vector, lane = 0): Statement =>
    lane === 0 ? storeFirst(at, x, index * bytes) : storeLane(at, x, lane, index * bytes);
  const offset = (at: Pointer, index: number): Pointer => i32.add(at, i32.const(index * bytes));

  return {
    ...arithmetic,
    ...rest,
    bytes,
    lanes,
    offset,
    /** Stores one lane. */
    put,
    advance: (at: Variable<"i32">, count: number): Statement => at.set(offset(at, count)),
    /** The place of row k, where a row has `length` reals. */
    row: (at: Pointer, k: Expression<"i32">, length = 1): Pointer => i32.add(at, i32.mul(k, i32.const(length * bytes))),
    chunks: (n: number): Chunk[] =>
      upTo(Math.ceil(n / lanes)).map((k) => ({ start: k * lanes, count: Math.min(lanes, n - k * lanes) })),
    /** One real, in every lane. */
    get: (at: Pointer, index = 0): Vector => loadSplat(at, index * bytes),
    load: (at: Pointer, index = 0, count = lanes): Vector => (count === 1 ? loadSplat : v128.load)(at, index * bytes),
    /** Unless all lanes are stored, `x` is evaluated for each. */
    store: (at: Pointer, index: number, x: Vector, count = lanes): Statement =>
      count === lanes ? v128.store(at, x, index * bytes) : upTo(count).map((lane) => put(at, index + lane, x, lane)),
    /** Each lane from its own index. A lane without one holds any number. */
    gather(at: Pointer, indices: readonly (number | undefined)[]): Vector {
      let x: Vector | undefined;
      for (const [lane, index] of indices.entries()) {
        if (index !== undefined) x = x ? loadLane(at, x, lane, index * bytes) : loadSplat(at, index * bytes);
      }
      return x ?? v128.zero;
    },
    /** The lanes of `b` are numbered after those of `a`. */
    shuffle: (a: Vector, b: Vector, pick: (lane: number) => number): Vector => v128.shuffle(a, b, bytesOf(pick)),
    broadcast: (x: Variable<"v128">, lane: number): Vector => v128.shuffle(x, x, broadcasts[lane]),
    /** The first lanes of `x`, and +0 in the others. */
    firstLanes: (x: Vector, count: number): Vector =>
      v128.and(x, v128.const(upTo(16).map((byte) => (byte < count * bytes ? 0xff : 0)))),
    /** The `clamp` of instructions.ts. */
    clamp(x: Vector, count: number): Expression<"i32"> {
      const [k, last, zero] = [firstAsWhole(x), i32.const(count - 1), i32.const(0)];
      return select(i32.leU(k, last), k, select(i32.ltS(k, zero), zero, last));
    },
  };
}

export type Reals = ReturnType<typeof realsOf>;
