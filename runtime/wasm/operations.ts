import { type Bytes, type Expression, type Statement, signed, unsigned, type ValueType } from "./code.js";

/* The WebAssembly operations that Romlet uses, under their names in the specification. */

type Address = Expression<"i32">;

const simd = (code: number): Bytes => [0xfd, unsigned(code)];

const unary =
  <A extends ValueType, R extends ValueType = A>(code: Bytes) =>
  (x: Expression<A>): Expression<R> => [x, code];

const binary =
  <A extends ValueType, R extends ValueType = A>(code: Bytes) =>
  (a: Expression<A>, b: Expression<A>): Expression<R> => [a, b, code];

/** `offset` is a constant number of bytes, never negative, added to the address. No alignment is promised. */
const load =
  <T extends ValueType>(code: Bytes) =>
  (address: Address, offset = 0): Expression<T> => [address, code, 0, unsigned(offset)];

const store =
  <T extends ValueType>(code: Bytes) =>
  (address: Address, value: Expression<T>, offset = 0): Statement => [address, value, code, 0, unsigned(offset)];

const loadLane =
  (code: Bytes) =>
  (address: Address, into: Expression<"v128">, lane: number, offset = 0): Expression<"v128"> => [
    address,
    into,
    [code, 0, unsigned(offset), lane],
  ];

const storeLane =
  (code: Bytes) =>
  (address: Address, value: Expression<"v128">, lane: number, offset = 0): Statement => [
    address,
    value,
    [code, 0, unsigned(offset), lane],
  ];

export const i32 = {
  const: (value: number): Expression<"i32"> => [0x41, signed(value)],
  load: load<"i32">(0x28),
  store: store<"i32">(0x36),
  eqz: unary<"i32">(0x45),
  eq: binary<"i32">(0x46),
  ne: binary<"i32">(0x47),
  ltS: binary<"i32">(0x48),
  ltU: binary<"i32">(0x49),
  gtS: binary<"i32">(0x4a),
  gtU: binary<"i32">(0x4b),
  leS: binary<"i32">(0x4c),
  leU: binary<"i32">(0x4d),
  geS: binary<"i32">(0x4e),
  geU: binary<"i32">(0x4f),
  add: binary<"i32">(0x6a),
  sub: binary<"i32">(0x6b),
  mul: binary<"i32">(0x6c),
  and: binary<"i32">(0x71),
  or: binary<"i32">(0x72),
  shl: binary<"i32">(0x74),
  shrU: binary<"i32">(0x76),
};

/** Both float types number their comparisons and their arithmetic in the same order. */
function float<T extends "f32" | "f64">(comparisons: number, arithmetic: number) {
  return {
    eq: binary<T, "i32">(comparisons),
    ne: binary<T, "i32">(comparisons + 1),
    lt: binary<T, "i32">(comparisons + 2),
    gt: binary<T, "i32">(comparisons + 3),
    le: binary<T, "i32">(comparisons + 4),
    ge: binary<T, "i32">(comparisons + 5),
    abs: unary<T>(arithmetic),
    neg: unary<T>(arithmetic + 1),
    floor: unary<T>(arithmetic + 3),
    sqrt: unary<T>(arithmetic + 6),
    add: binary<T>(arithmetic + 7),
    sub: binary<T>(arithmetic + 8),
    mul: binary<T>(arithmetic + 9),
    div: binary<T>(arithmetic + 10),
  };
}

const word = new DataView(new ArrayBuffer(8));

export const f32 = {
  ...float<"f32">(0x5b, 0x8b),
  const(value: number): Expression<"f32"> {
    word.setFloat32(0, value, true);
    return [0x43, ...new Uint8Array(word.buffer, 0, 4)];
  },
  load: load<"f32">(0x2a),
  store: store<"f32">(0x38),
  fromI32: unary<"i32", "f32">(0xb2),
  fromF64: unary<"f64", "f32">(0xb6),
  /** Truncates, saturates, and gives 0 for NaN. */
  toI32: unary<"f32", "i32">([0xfc, 0]),
};

export const f64 = {
  ...float<"f64">(0x61, 0x99),
  const(value: number): Expression<"f64"> {
    word.setFloat64(0, value, true);
    return [0x44, ...new Uint8Array(word.buffer)];
  },
  load: load<"f64">(0x2b),
  store: store<"f64">(0x39),
  fromI32: unary<"i32", "f64">(0xb7),
  fromF32: unary<"f32", "f64">(0xbb),
  /** Truncates, saturates, and gives 0 for NaN. */
  toI32: unary<"f64", "i32">([0xfc, 2]),
};

export const v128 = {
  const: (bytes: Iterable<number>): Expression<"v128"> => [simd(0x0c), [...bytes]],
  zero: [simd(0x0c), new Array<number>(16).fill(0)] as Expression<"v128">,
  load: load<"v128">(simd(0x00)),
  load32Splat: load<"v128">(simd(0x09)),
  load64Splat: load<"v128">(simd(0x0a)),
  store: store<"v128">(simd(0x0b)),
  load32Lane: loadLane(simd(0x56)),
  load64Lane: loadLane(simd(0x57)),
  store32Lane: storeLane(simd(0x5a)),
  store64Lane: storeLane(simd(0x5b)),
  /** Picks 16 of the 32 bytes of `a` and `b`. */
  shuffle: (a: Expression<"v128">, b: Expression<"v128">, bytes: readonly number[]): Expression<"v128"> => [
    [a, b],
    [simd(0x0d), bytes],
  ],
  and: binary<"v128">(simd(0x4e)),
  or: binary<"v128">(simd(0x50)),
  /** The bits of `a` where the mask is set, and else those of `b`. */
  bitselect: (a: Expression<"v128">, b: Expression<"v128">, mask: Expression<"v128">): Expression<"v128"> => [
    [a, b, mask],
    simd(0x52),
  ],
};

/** A comparison gives a mask. */
function lanes<T extends "f32" | "f64">(splat: number, extract: number, comparisons: number, arithmetic: number) {
  return {
    splat: unary<T, "v128">(simd(splat)),
    extractLane: (x: Expression<"v128">, lane: number): Expression<T> => [x, simd(extract), lane],
    replaceLane: (x: Expression<"v128">, lane: number, value: Expression<T>): Expression<"v128"> => [
      [x, value],
      [simd(extract + 1), lane],
    ],
    eq: binary<"v128">(simd(comparisons)),
    ne: binary<"v128">(simd(comparisons + 1)),
    lt: binary<"v128">(simd(comparisons + 2)),
    gt: binary<"v128">(simd(comparisons + 3)),
    le: binary<"v128">(simd(comparisons + 4)),
    abs: unary<"v128">(simd(arithmetic)),
    neg: unary<"v128">(simd(arithmetic + 1)),
    sqrt: unary<"v128">(simd(arithmetic + 3)),
    add: binary<"v128">(simd(arithmetic + 4)),
    sub: binary<"v128">(simd(arithmetic + 5)),
    mul: binary<"v128">(simd(arithmetic + 6)),
    div: binary<"v128">(simd(arithmetic + 7)),
    /** b < a ? b : a */
    pmin: binary<"v128">(simd(arithmetic + 10)),
    /** a < b ? b : a */
    pmax: binary<"v128">(simd(arithmetic + 11)),
  };
}

export const f32x4 = { ...lanes<"f32">(0x13, 0x1f, 0x41, 0xe0), floor: unary<"v128">(simd(0x68)) };

export const f64x2 = { ...lanes<"f64">(0x14, 0x21, 0x47, 0xec), floor: unary<"v128">(simd(0x75)) };

export const memory = {
  /** As C's memmove. */
  copy: (to: Address, from: Address, bytes: Expression<"i32">): Statement => [to, from, bytes, 0xfc, 10, 0, 0],
  fill: (to: Address, byte: Expression<"i32">, bytes: Expression<"i32">): Statement => [to, byte, bytes, 0xfc, 11, 0],
};
