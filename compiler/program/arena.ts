import { instructionSet } from "../../runtime/instructions.js";
import { forEachInstruction, proceduresOf } from "../../runtime/program.js";
import type { Draft, DraftInstruction, Storage } from "./draft.js";
import { forEachLiveConflict } from "./liveness.js";

/**
 * For each scratch array, the others that it may not overlap, each with the one exception if there is one: the
 * difference of their offsets at which an instruction works in place. NaN stands for none.
 */
type Conflicts = Map<Storage, Map<Storage, number>>;

function findConflicts(draft: Draft): Conflicts {
  const conflicts: Conflicts = new Map([[draft.elapsed, new Map()]]);
  const add = (a: Storage, b: Storage, shift: number): void => {
    const known = conflicts.get(a)?.get(b);
    if (Number.isNaN(known)) return;
    const agreed = known === undefined || known === shift ? shift : NaN;
    conflicts.get(a)?.set(b, agreed);
    conflicts.get(b)?.set(a, -agreed);
  };
  const addOperands = ({ op, operands }: DraftInstruction): void => {
    const shapes = instructionSet[op].operands;
    for (const { region } of operands) {
      if (region.region === "scratch" && !conflicts.has(region)) conflicts.set(region, new Map());
    }
    for (const [t, target] of operands.entries()) {
      if (shapes[t].access === "read" || !conflicts.has(target.region)) continue;
      for (const [k, other] of operands.entries()) {
        if (other.region === target.region || !conflicts.has(other.region)) continue;
        const worksInPlace = shapes[k].overlap !== undefined && other.length === target.length;
        add(target.region, other.region, worksInPlace ? other.offset - target.offset : NaN);
      }
    }
  };
  for (const block of proceduresOf(draft)) {
    forEachInstruction(block, addOperands);
  }
  forEachLiveConflict(draft, (written, live) => add(written, live, NaN));
  return conflicts;
}

interface Neighbour {
  readonly start: number;
  readonly end: number;
  /** The one offset at which it may be overlapped, or NaN. */
  readonly inPlace: number;
}

function chooseOffset(length: number, neighbours: Neighbour[], arenaLength: number): number {
  neighbours.sort((a, b) => a.start - b.start);
  let lowest = 0;
  for (const { start, end } of neighbours) {
    if (lowest + length <= start) break;
    lowest = Math.max(lowest, end);
  }
  const fits = (offset: number): boolean =>
    offset >= 0 &&
    offset + length <= Math.max(arenaLength, lowest + length) &&
    neighbours.every(({ start, end, inPlace }) => offset === inPlace || offset >= end || offset + length <= start);
  return neighbours.find(({ inPlace }) => fits(inPlace))?.inPlace ?? lowest;
}

/** Gives each scratch array an offset: the largest first, in place of a dead operand or else in the lowest gap. */
export function planScratch(draft: Draft): { offsets: Map<Storage, number>; length: number } {
  const conflicts = findConflicts(draft);
  const offsets = new Map([[draft.elapsed, 0]]);
  let length = 1;
  for (const [storage, others] of [...conflicts].sort(([a], [b]) => b.length - a.length)) {
    if (offsets.has(storage)) continue;
    const neighbours: Neighbour[] = [];
    for (const [other, shift] of others) {
      const start = offsets.get(other);
      if (start !== undefined) neighbours.push({ start, end: start + other.length, inPlace: start + shift });
    }
    const offset = chooseOffset(storage.length, neighbours, length);
    offsets.set(storage, offset);
    length = Math.max(length, offset + storage.length);
  }
  return { offsets, length };
}
