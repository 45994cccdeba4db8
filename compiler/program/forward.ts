import { instructionSet } from "../../runtime/instructions.js";
import { forEachInstruction, type Instruction, proceduresOf } from "../../runtime/program.js";
import { findForbiddenOverlap, isSameSpan, overlaps } from "../../runtime/shapes.js";
import {
  blocksRunBy,
  type Draft,
  type DraftBlock,
  type DraftInstruction,
  type DraftSpan,
  mapBlocks,
  type Storage,
} from "./draft.js";

export function isIdleCopy<R>({ op, operands }: Instruction<R>): boolean {
  return op === "copy" && isSameSpan(operands[0], operands[1]);
}

function touches(draft: Draft, instruction: DraftInstruction, span: DraftSpan, writesOnly: boolean): boolean {
  const shapes = instructionSet[instruction.op].operands;
  return (
    instruction.operands.some((other, k) => overlaps(other, span) && !(writesOnly && shapes[k].access === "read")) ||
    blocksRunBy(instruction, draft).some((block) => block.some((inner) => touches(draft, inner, span, writesOnly)))
  );
}

function moved(instruction: DraftInstruction, from: Storage, to: DraftSpan): DraftInstruction {
  const operands = instruction.operands.map((span) =>
    span.region === from ? { region: to.region, offset: to.offset + span.offset, length: span.length } : span,
  );
  return { ...instruction, operands };
}

/** Whether the temporary that `block[at]` copies could have lived in the copy's target, given where it is used. */
function canForward(draft: Draft, block: DraftBlock, at: number, uses: readonly number[]): boolean {
  const [target, source] = block[at].operands;
  const first = uses.reduce((a, b) => Math.min(a, b));
  const last = uses.reduce((a, b) => Math.max(a, b));
  if (first === at || block[first].blocks.length > 0) return false;
  const producer = moved(block[first], source.region, target);
  if (block[first].operands[0].region !== source.region || instructionSet[producer.op].operands[0].access !== "write") {
    return false;
  }
  if (findForbiddenOverlap(instructionSet[producer.op], producer.operands) >= 0) return false;
  // A later use would keep all of a larger scratch array alive for the sake of a part.
  if (last > at && target.region.region === "scratch" && target.length < target.region.length) return false;
  for (let i = first + 1; i < at; i++) if (touches(draft, block[i], target, false)) return false;
  for (let i = at + 1; i <= last; i++) {
    if (touches(draft, block[i], target, true) || touches(draft, block[i], source, true)) return false;
  }
  return true;
}

/** Computes a temporary straight into the place that it is then copied to, wherever that cannot be observed. */
export function forwardCopies(draft: Draft): Draft {
  const useCounts = new Map<Storage, number>();
  for (const block of proceduresOf(draft)) {
    forEachInstruction(block, ({ operands }) => {
      for (const { region } of operands) useCounts.set(region, (useCounts.get(region) ?? 0) + 1);
    });
  }

  const forward = (original: DraftBlock): DraftBlock => {
    const block = original.map((each) =>
      each.blocks.length > 0 ? { ...each, blocks: each.blocks.map(forward) } : each,
    );
    // Only temporaries that are used nowhere but in this block are moved.
    const usesHere = new Map<Storage, number[]>();
    for (const [i, { operands }] of block.entries()) {
      for (const { region } of operands) {
        if (region.temporary && usesHere.get(region)?.push(i) === undefined) usesHere.set(region, [i]);
      }
    }
    for (const [storage, uses] of usesHere) if (uses.length !== useCounts.get(storage)) usesHere.delete(storage);

    for (let at = 0; at < block.length; at++) {
      if (block[at].op !== "copy") continue;
      const [target, { region: temporary, length }] = block[at].operands;
      const uses = usesHere.get(temporary);
      if (uses === undefined || temporary === target.region) continue;
      if (length !== temporary.length || length !== target.length || !canForward(draft, block, at, uses)) continue;
      for (const i of uses) {
        block[i] = moved(block[i], temporary, target);
        usesHere.get(target.region)?.push(i);
      }
    }
    return block.filter((each) => !isIdleCopy(each));
  };
  return mapBlocks(draft, forward);
}
