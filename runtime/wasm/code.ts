/*
 * WebAssembly code as nested expressions, after the WebAssembly Core Specification 2.0, "Binary Format".
 * The operations on each type of value are in operations.ts.
 */

export const typeCodes = { i32: 0x7f, f32: 0x7d, f64: 0x7c, v128: 0x7b } as const;

export type ValueType = keyof typeof typeCodes;

/** Bytes in any nesting, so that joining code copies nothing. */
export type Bytes = number | readonly Bytes[];

/** Code that leaves one value of type `T`. The field exists for the type checker alone. */
export type Expression<T extends ValueType | "nothing"> = readonly Bytes[] & { readonly leaves?: T };

/** Code that leaves nothing. A list of statements is a statement. */
export type Statement = Expression<"nothing">;

/** LEB128 of a whole number below 2³². */
export function unsigned(value: number): Bytes {
  return value < 0x80 ? value : [(value & 0x7f) | 0x80, unsigned(value >>> 7)];
}

/** LEB128 of a number taken as a signed 32-bit one. */
export function signed(value: number): Bytes {
  const word = value | 0;
  return word >= -0x40 && word < 0x40 ? word & 0x7f : [(word & 0x7f) | 0x80, signed(word >> 7)];
}

export function flatten(bytes: readonly Bytes[], into: number[] = []): number[] {
  for (let k = 0; k < bytes.length; k++) {
    const part = bytes[k];
    if (typeof part === "number") into.push(part);
    else flatten(part, into);
  }
  return into;
}

/** A parameter or a local variable. As an expression, it is its value. Variables start at zero. */
export type Variable<T extends ValueType> = Expression<T> & { set(value: Expression<T>): Statement };

export function variable<T extends ValueType>(index: number): Variable<T> {
  const place = unsigned(index);
  return Object.assign([0x20, place], { set: (value: Expression<T>): Statement => [value, 0x21, place] });
}

const [block, loop, branchIf, noResult, end] = [0x02, 0x03, 0x0d, 0x40, 0x0b];

export function when(condition: Expression<"i32">, body: Statement, otherwise?: Statement): Statement {
  return [condition, 0x04, noResult, body, otherwise ? [0x05, otherwise] : [], end];
}

/** Runs the body at least once. */
export function doWhile(body: Statement, condition: Expression<"i32">): Statement {
  return [loop, noResult, body, condition, branchIf, 0, end];
}

export function whileLoop(condition: Expression<"i32">, body: Statement): Statement {
  return [block, noResult, condition, 0x45, branchIf, 0, doWhile(body, condition), end];
}

/** `condition ? a : b`, with both sides evaluated. */
export function select<T extends ValueType>(
  condition: Expression<"i32">,
  a: Expression<T>,
  b: Expression<T>,
): Expression<T> {
  return [a, b, condition, 0x1b];
}

/** Leaves a function that has no result. */
export const leave: Statement = [0x0f];
