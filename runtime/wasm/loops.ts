import { doWhile, type Statement, type Variable } from "./code.js";
import { i32 } from "./operations.js";
import type { Chunk, Pointer, Reals } from "./reals.js";

/** Moves `at` from `from` over n reals, `stride` at a time. It runs no pass if n is 0. */
export function across(
  r: Reals,
  at: Variable<"i32">,
  from: Pointer,
  n: number,
  stride: number,
  body: Statement,
): Statement {
  return [at.set(from), n > 0 ? doWhile([body, r.advance(at, stride)], i32.ne(at, r.offset(from, n))) : []];
}

/** Covers n reals by a loop whose passes take `vectors` chunks each, and then the rest. A chunk counts from `at`. */
export function inChunks(
  r: Reals,
  at: Variable<"i32">,
  from: Pointer,
  n: number,
  vectors: number,
  body: (chunk: Chunk) => Statement,
): Statement {
  const stride = vectors * r.lanes;
  const rest = n % stride;
  return [
    across(r, at, from, n - rest, stride, n < stride ? [] : r.chunks(stride).map(body)),
    r.chunks(rest).map(body),
  ];
}
