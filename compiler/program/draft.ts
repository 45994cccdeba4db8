import type { Block, EntryName, Instruction, Region, Span } from "../../runtime/program.js";

/** An array of reals that has a region, but no place in it yet. */
export interface Storage {
  readonly region: Region;
  readonly length: number;
  /** The result of an operation: it exists from there to the end of the branch or entry that made it. */
  readonly temporary?: boolean;
  /** Of a constant. */
  readonly contents?: Float64Array;
}

export type DraftSpan = Span<Storage>;
export type DraftInstruction = Instruction<Storage>;
export type DraftBlock = Block<Storage>;

/** A program as it was recorded. */
export interface Draft extends Readonly<Record<EntryName, DraftBlock>> {
  readonly routines: readonly DraftBlock[];
  /** The scratch word in which `resume` finds the time that passed. */
  readonly elapsed: Storage;
}

export function wholeOf(storage: Storage): DraftSpan {
  return { region: storage, offset: 0, length: storage.length };
}

/** The blocks that an instruction may run: its own, or the routine that it calls. */
export function blocksRunBy(instruction: DraftInstruction, draft: Draft): readonly DraftBlock[] {
  return instruction.op === "call" ? [draft.routines[instruction.sizes[0]]] : instruction.blocks;
}

export function mapBlocks(draft: Draft, change: (block: DraftBlock) => DraftBlock): Draft {
  const { reset, step, resume, routines, elapsed } = draft;
  return { reset: change(reset), step: change(step), resume: change(resume), routines: routines.map(change), elapsed };
}
