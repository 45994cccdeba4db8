import { instructionSet } from "../../runtime/instructions.js";
import { entryNames } from "../../runtime/program.js";
import { blocksRunBy, type Draft, type DraftBlock, type DraftInstruction, type Storage } from "./draft.js";

/** Refuses a program that can read a temporary that was never computed: on the device it would hold anything. */
export function checkScopes(draft: Draft): void {
  for (const entry of entryNames) {
    const computed = new Set<Storage>(entry === "resume" ? [draft.elapsed] : []);

    const touch = ({ op, operands }: DraftInstruction, k: number, made: Storage[]): void => {
      const storage = operands[k].region;
      if (!storage.temporary || computed.has(storage)) return;
      if (instructionSet[op].operands[k].access !== "write") {
        throw new Error(
          `In ${entry}, ${op} uses a temporary from a branch, routine or entry that may not have run. ` +
            "Pass it through a variable.",
        );
      }
      computed.add(storage);
      made.push(storage);
    };

    const walk = (block: DraftBlock, made: Storage[]): void => {
      for (const instruction of block) {
        const readsAfterBlock = instruction.op === "repeatUntil";
        const before = readsAfterBlock ? 1 : instruction.operands.length;
        for (let k = before - 1; k >= 0; k--) touch(instruction, k, made);
        for (const inner of blocksRunBy(instruction, draft)) {
          const endsWithBlock: Storage[] = [];
          walk(inner, instruction.op === "when" ? endsWithBlock : made);
          for (const storage of endsWithBlock) computed.delete(storage);
        }
        if (readsAfterBlock) touch(instruction, 1, made);
      }
    };

    walk(draft[entry], []);
  }
}
