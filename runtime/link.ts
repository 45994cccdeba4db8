import { instructionSet } from "./instructions.js";
import { type Block, type EntryName, emptyLengths, type Program, type Region, regions } from "./program.js";

/**
 * The fields of a linked instruction, which has the same width whatever it is. Its operands are indices into one array
 * of all regions, from `operands` on.
 */
export const field = {
  code: 0,
  firstSize: 1,
  /** The second size; or a bit for each operand, from the lowest, that advances and is not broadcast. */
  detail: 2,
  /** Where the next instruction starts. The blocks of this one lie between. */
  next: 3,
  operands: 4,
  /** Of a branch: where its second block starts. Of a call: where its routine does. */
  jump: 7,
  width: 8,
} as const;

/** The code that ends a block. */
export const endOfBlock = 0;

/** A program laid out for the interpreter. */
export interface Linked {
  readonly code: Int32Array;
  readonly memory: Float64Array;
  readonly single: boolean;
  readonly entries: Readonly<Record<EntryName, number>>;
  readonly starts: Readonly<Record<Region, number>>;
}

export function link(program: Program): Linked {
  const starts = emptyLengths();
  let length = 0;
  for (const region of regions) {
    starts[region] = length;
    length += program.lengths[region];
  }
  const memory = new Float64Array(length);
  memory.set(program.constants, starts.constants);

  const code: number[] = [];
  const routines: number[] = [];
  const append = (block: Block): number => {
    const start = code.length;
    for (const { op, sizes, operands, blocks } of block) {
      const at = code.length;
      const advancing = operands.reduce((bits, operand, k) => (operand.length > 1 ? bits | (1 << k) : bits), 0);
      code.push(instructionSet[op].code, sizes[0] ?? 0, sizes[1] ?? advancing, 0, 0, 0, 0, 0);
      for (const [k, { region, offset }] of operands.entries()) code[at + field.operands + k] = starts[region] + offset;
      if (op === "call") code[at + field.jump] = routines[sizes[0]];
      for (const inner of blocks) code[at + field.jump] = append(inner);
      code[at + field.next] = code.length;
    }
    code.push(endOfBlock);
    return start;
  };
  for (const routine of program.routines) routines.push(append(routine));
  const entries = { reset: append(program.reset), step: append(program.step), resume: append(program.resume) };
  return { code: Int32Array.from(code), memory, single: program.precision === "float32", entries, starts };
}
