import type { Opcode } from "../../../runtime/instructions.js";
import { type Assembly, type Cursor, cursor, evenParts, firstSaved } from "./assembly.js";

export const mnemonics: Partial<Record<Opcode, string>> = {
  copy: "vmov",
  add: "vadd",
  subtract: "vsub",
  multiply: "vmul",
  divide: "vdiv",
  negate: "vneg",
  abs: "vabs",
  sqrt: "vsqrt",
  addScaled: "vmla",
};

/** Calls `chunk` on all of `n` entries, at most `width` at a time: in a loop if they are many. */
function inChunks(code: Assembly, n: number, width: number, cursors: Cursor[], chunk: (count: number) => void): void {
  const pass = width * Math.ceil(24 / width);
  const passes = n < 2 * pass ? 0 : Math.floor(n / pass);
  const run = (count: number): void => {
    for (const { length } of evenParts(count, width)) chunk(length);
  };
  code.loop(passes, cursors, () => run(pass));
  run(n - passes * pass);
}

/** y = op(a, b). At most one source is a scalar, which arrives in s0. */
export function elementwise(code: Assembly, op: Opcode, isScalar: readonly boolean[], n: number): void {
  const y = cursor("y");
  const sources = isScalar.map((scalar, k) => (scalar ? undefined : cursor("ab"[k])));
  const vectors = sources.filter((source) => source !== undefined);
  if (vectors.length === 0) {
    const width = Math.ceil(Math.sqrt(Math.min(n, 64)));
    for (let k = 1; k < width; k++) code.float("vmov", k, 0);
    inChunks(code, n, width, [y], (count) => code.store(y, y.at, { first: 0, count }));
    return;
  }
  const loaded = op === "addScaled" ? [y, ...vectors] : vectors;
  const first = sources.length - vectors.length;
  const width = Math.floor((firstSaved - first) / loaded.length);
  const bankOf = (pointer: Cursor): number => first + width * loaded.indexOf(pointer);
  inChunks(code, n, width, [y, ...vectors], (count) => {
    if (op === "addScaled") code.peek(y, y.at, { first, count });
    for (const vector of vectors) code.load(vector, vector.at, { first: bankOf(vector), count });
    for (let i = 0; i < count && op !== "copy"; i++) {
      code.float(mnemonics[op] ?? op, first + i, ...sources.map((source) => (source ? bankOf(source) + i : 0)));
    }
    code.store(y, y.at, { first, count });
  });
}

/** Leaves a·b in s0, or a·a if `isSquare`. */
export function dot(code: Assembly, n: number, isSquare: boolean): void {
  const vectors = isSquare ? [cursor("a")] : [cursor("a"), cursor("b")];
  const width = Math.floor((firstSaved - 1) / vectors.length);
  code.clear({ first: 0, count: 1 });
  inChunks(code, n, width, vectors, (count) => {
    for (const [k, vector] of vectors.entries()) code.load(vector, vector.at, { first: 1 + k * width, count });
    for (let i = 1; i <= count; i++) code.float("vmla", 0, i, isSquare ? i : i + width);
  });
}
