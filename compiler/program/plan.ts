import type { PrecisionName } from "../../runtime/metadata.js";
import { type Block, emptyLengths, type Program, type Span } from "../../runtime/program.js";
import { findProgramFault } from "../../runtime/validate.js";
import { planScratch } from "./arena.js";
import type { Draft, DraftBlock, DraftSpan, Storage } from "./draft.js";
import { forwardCopies, isIdleCopy } from "./forward.js";
import { removeDeadCode } from "./liveness.js";
import { checkScopes } from "./scope.js";

/** Optimises a draft and gives everything its place. `declared` is laid out in order; constants, by first use. */
export function planProgram(recorded: Draft, declared: readonly Storage[], precision: PrecisionName): Program {
  checkScopes(recorded);
  const draft = forwardCopies(removeDeadCode(recorded));
  const { offsets, length } = planScratch(draft);
  const lengths = { ...emptyLengths(), scratch: length };
  const append = (storage: Storage): number => {
    const offset = lengths[storage.region];
    offsets.set(storage, offset);
    lengths[storage.region] += storage.length;
    return offset;
  };
  for (const storage of declared) append(storage);

  const routines: Block[] = [];
  const routineNumbers = new Map<number, number>();
  const numberOf = (routine: number): number => {
    const number = routineNumbers.get(routine) ?? routines.push(placeBlock(draft.routines[routine])) - 1;
    routineNumbers.set(routine, number);
    return number;
  };
  const placeSpan = ({ region: storage, offset, length }: DraftSpan): Span => ({
    region: storage.region,
    offset: (offsets.get(storage) ?? append(storage)) + offset,
    length,
  });
  const placeBlock = (block: DraftBlock): Block =>
    block
      .map(({ op, sizes, operands, blocks }) => ({
        op,
        sizes: op === "call" ? [numberOf(sizes[0])] : sizes,
        operands: operands.map(placeSpan),
        blocks: blocks.map(placeBlock),
      }))
      .filter((instruction) => !isIdleCopy(instruction));
  const [reset, step, resume] = [draft.reset, draft.step, draft.resume].map(placeBlock);

  const constants = new Float64Array(lengths.constants);
  for (const [{ contents }, offset] of offsets) if (contents !== undefined) constants.set(contents, offset);
  const program = { precision, lengths, constants, reset, step, resume, routines };
  const fault = findProgramFault(program);
  if (fault !== undefined) throw new Error(`The program cannot run: ${fault}.`);
  return program;
}
