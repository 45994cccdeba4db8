import { instructionSet } from "./instructions.js";
import type { Block, EntryName, Instruction, Program } from "./program.js";

/** The largest total of `measure` along any path through an entry, with every loop run to its limit. */
export function worstCase(program: Program, entry: EntryName, measure: (instruction: Instruction) => number): number {
  const ofRoutines: number[] = [];
  const ofBlock = (block: Block): number => {
    let total = 0;
    for (const instruction of block) {
      const { op, sizes, blocks } = instruction;
      total += measure(instruction);
      if (op === "call") total += ofRoutines[sizes[0]];
      else if (op === "when") total += Math.max(ofBlock(blocks[0]), ofBlock(blocks[1]));
      else if (blocks.length > 0) total += sizes[0] * ofBlock(blocks[0]);
    }
    return total;
  };
  for (const routine of program.routines) ofRoutines.push(ofBlock(routine));
  return ofBlock(program[entry]);
}

export function multiplyAddsOf({ op, sizes }: Instruction): number {
  return instructionSet[op].multiplyAdds?.(sizes) ?? 0;
}

/** A multiply-add counts as one. */
export function operationsOf(instruction: Instruction): number {
  return multiplyAddsOf(instruction) + instructionSet[instruction.op].others(instruction.sizes);
}
