import type { Span } from "./program.js";

type Count = (sizes: readonly number[]) => number;

export interface OperandShape {
  readonly name: string;
  /** `write` sets every entry and reads none; `update` may read any and leave any as it was. */
  readonly access: "read" | "write" | "update";
  readonly length: Count;
  /** It may be one real that stands for every entry. */
  readonly broadcasts?: boolean;
  /** How it may overlap the operand that is written: by being the very same span, or in any way. By default, not. */
  readonly overlap?: "same" | "any";
}

/** All that validation, liveness, encoding and cost know about an instruction. */
export interface Shape {
  /** Its number in an image. Codes are never reused. */
  readonly code: number;
  /** The names of its whole-number arguments. Each is at least 1, except `routine`. */
  readonly sizes: readonly string[];
  /** A further condition on the sizes. */
  readonly accepts?: (sizes: readonly number[]) => boolean;
  /** Operands that are written come first. */
  readonly operands: readonly OperandShape[];
  readonly blocks?: number;
  /** Pairs of one multiplication and one addition or subtraction. */
  readonly multiplyAdds?: Count;
  /** Entries computed, compared or moved besides those. */
  readonly others: Count;
}

export const one: Count = () => 1;
export const first: Count = (sizes) => sizes[0];
const second: Count = (sizes) => sizes[1];
export const rectangle: Count = ([rows, columns]) => rows * columns;
export const square: Count = ([n]) => n * n;
export const triangle: Count = ([n]) => (n * (n + 1)) / 2;
export const trapezoid: Count = ([rows, columns]) => rows * columns - (rows * (rows - 1)) / 2;

export const read = (name: string, length: Count): OperandShape => ({ name, access: "read", length });
export const write = (name: string, length: Count): OperandShape => ({ name, access: "write", length });
export const update = (name: string, length: Count): OperandShape => ({ name, access: "update", length });

export const entrywise = (name: string): OperandShape => ({ ...read(name, first), broadcasts: true, overlap: "same" });

export function elementwise(code: number, ...sources: string[]): Shape {
  return { code, sizes: ["n"], operands: [write("y", first), ...sources.map(entrywise)], others: first };
}

export function reduction(code: number): Shape {
  return { code, sizes: ["n"], operands: [write("y", one), read("x", first)], others: first };
}

export function product(code: number, target: typeof write, entries: Count): Shape {
  const operands = [target("y", first), read("a", entries), read("x", second)];
  return { code, sizes: ["rows", "columns"], operands, multiplyAdds: entries, others: first };
}

export function upperProduct(code: number, target: typeof write): Shape {
  return { ...product(code, target, trapezoid), accepts: ([rows, columns]) => rows <= columns };
}

export function symmetricProduct(code: number, target: typeof write): Shape {
  const operands = [target("y", first), read("a", triangle), read("x", first)];
  return { code, sizes: ["n"], operands, multiplyAdds: square, others: first };
}

export function overlaps<R>(a: Span<R>, b: Span<R>): boolean {
  return a.region === b.region && a.offset < b.offset + b.length && b.offset < a.offset + a.length;
}

export function isSameSpan<R>(a: Span<R>, b: Span<R>): boolean {
  return a.region === b.region && a.offset === b.offset && a.length === b.length;
}

/** The index of an operand that overlaps a written one in a way that its shape forbids, or −1. */
export function findForbiddenOverlap<R>(shape: Shape, operands: readonly Span<R>[]): number {
  for (let target = 0; target < operands.length && shape.operands[target].access !== "read"; target++) {
    for (let other = target + 1; other < operands.length; other++) {
      const { overlap } = shape.operands[other];
      if (overlap === "any" || !overlaps(operands[target], operands[other])) continue;
      if (overlap !== "same" || !isSameSpan(operands[target], operands[other])) return other;
    }
  }
  return -1;
}
