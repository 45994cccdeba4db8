import type { Opcode } from "./instructions.js";
import type { PrecisionName } from "./metadata.js";

/**
 * The arrays of reals that a program works on, in the order of their codes in an image.
 * - `constants` and `inputs` are read only.
 * - Before `step` runs, the back end fills `values` and `errors` with NaN and `bounds` with +∞.
 * - `state` and `cache` last between calls. Only `state` is saved.
 * - `scratch` holds nothing between calls.
 */
export const regions = ["constants", "inputs", "values", "bounds", "errors", "state", "cache", "scratch"] as const;

export type Region = (typeof regions)[number];

export function emptyLengths(): Record<Region, number> {
  return { constants: 0, inputs: 0, values: 0, bounds: 0, errors: 0, state: 0, cache: 0, scratch: 0 };
}

/** Consecutive reals. `R` is another type only in the compiler, before places are assigned. */
export interface Span<R = Region> {
  readonly region: R;
  readonly offset: number;
  /** What the instruction's shape asks for, or 1 for an operand that is broadcast. Never 0. */
  readonly length: number;
}

/** `sizes`, `operands` and `blocks` are in the order that the instruction table gives. */
export interface Instruction<R = Region> {
  readonly op: Opcode;
  readonly sizes: readonly number[];
  readonly operands: readonly Span<R>[];
  readonly blocks: readonly Block<R>[];
}

export type Block<R = Region> = readonly Instruction<R>[];

export const entryNames = ["reset", "step", "resume"] as const;

export type EntryName = (typeof entryNames)[number];

/**
 * The online stage of a method. `reset` and `resume`, with the routines that they call, use none of `inputs`, `values`,
 * `bounds` and `errors`, and a status that they raise is dropped.
 */
export interface Program {
  readonly precision: PrecisionName;
  /** The number of reals in each region. `scratch` has at least one. */
  readonly lengths: Readonly<Record<Region, number>>;
  /** Each is exactly representable in the program's precision. */
  readonly constants: Float64Array;
  /** Sets all of `state` and `cache`. */
  readonly reset: Block;
  readonly step: Block;
  /** Runs after `state` was restored, with the time that passed in `scratch[0]`. It begins by setting all of `cache`. */
  readonly resume: Block;
  /** A routine calls only those before it. */
  readonly routines: readonly Block[];
}

export const wordBytes: Readonly<Record<PrecisionName, number>> = { float32: 4, float64: 8 };

export const limits = {
  /** Of any size in an instruction. Float32 counts exactly up to here. */
  size: 2 ** 24 - 1,
  /** Reals in `constants`. */
  constants: 2 ** 27,
  /** Reals in all other regions together. */
  arena: 2 ** 24,
  /** Blocks and calls inside one another. */
  nesting: 32,
  /** Worst-case operations of one entry. */
  operations: 2 ** 32 - 1,
} as const;

/** The entries and then the routines. */
export function proceduresOf<R>(
  program: Readonly<Record<EntryName, Block<R>>> & { readonly routines: readonly Block<R>[] },
): Block<R>[] {
  return [...entryNames.map((entry) => program[entry]), ...program.routines];
}

/** Calls `visit` on every instruction of a block, outer before inner. Calls are not followed. */
export function forEachInstruction<R>(block: Block<R>, visit: (instruction: Instruction<R>) => void): void {
  for (const instruction of block) {
    visit(instruction);
    for (const inner of instruction.blocks) forEachInstruction(inner, visit);
  }
}
