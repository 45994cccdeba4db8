import { triangle } from "../../../runtime/shapes.js";
import { type Assembly, cursor, registerCount } from "./assembly.js";

/** A whole row stays in registers, and a few must be left for the entries of L. */
export const largestOrder = registerCount - 3;

/**
 * LDLᵀ of the matrix at `y`. Row i is a forward substitution with the i rows above it, so every row runs the same
 * straight code, and leaves it when its cursor reaches its diagonal, at `t`.
 */
export function factorSymmetric(code: Assembly, n: number): void {
  const [row, above] = ["y", "u"].map(cursor);
  const pivot = n - 1;
  code.emit("mov %[v],%[y]");
  code.emit("movw %[k],#0");
  code.label(1);
  code.passes = n;
  code.emit("mov %[u],%[v]");
  code.emit("add %[t],%[y],%[k],lsl #2");
  // A short row brings entries of the next ones along, which go unused. The last row is as long as the load.
  code.peek(row, 0, { first: 0, count: n - 1 });
  code.peek(cursor("t"), 0, { first: pivot, count: 1 });
  const next = code.stream(above, 0, triangle([n - 1]), { first: n, count: registerCount - n });
  for (let j = 0; j < n - 1; j++) {
    code.emit("cmp %[y],%[t]");
    code.emit("beq 2f");
    code.passes--;
    for (let k = 0; k < j; k++) code.float("vmls", j, next(), k);
    const l = next();
    code.float("vmul", l, j, l);
    code.float("vmls", pivot, j, l);
    code.store(row, row.at, { first: l, count: 1 });
  }
  code.label(2);
  code.passes = n;
  code.emit("vmov.f32 s0,#1.0");
  code.float("vdiv", 0, 0, pivot);
  code.store(row, row.at, { first: 0, count: 1 });
  code.emit("add %[k],%[k],#1");
  code.emit(`cmp %[k],#${n}`);
  code.emit("bne 1b");
}

/** y = A⁻¹b, with the factors at `a`. */
export function solveSymmetric(code: Assembly, n: number): void {
  const [y, a, b] = ["y", "a", "b"].map(cursor);
  const [solution, entries] = [
    { first: 0, count: n },
    { first: n, count: registerCount - n },
  ];
  code.load(b, 0, solution);
  const forwards = code.stream(a, 0, triangle([n]) - 1, entries);
  for (let i = 1; i < n; i++) {
    // The diagonal entry of the row above.
    forwards();
    for (let k = 0; k < i; k++) code.float("vmls", i, forwards(), k);
  }
  for (let i = n - 1; i >= 0; i--) {
    code.peek(a, triangle([i]) + i, { first: n, count: 1 });
    code.float("vmul", i, i, n);
  }
  for (let i = n - 1; i > 0; i--) {
    const next = code.stream(a, triangle([i]), i, entries);
    for (let k = 0; k < i; k++) code.float("vmls", k, next(), i);
  }
  code.store(y, 0, solution);
}
