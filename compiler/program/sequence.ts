import type { Block, Instruction, Program, Region, Span } from "../../runtime/program.js";
import { Status } from "../../runtime/status.js";
import { findProgramFault } from "../../runtime/validate.js";

export const word = (region: Region, offset: number): Span => ({ region, offset, length: 1 });
const copy = (to: Span, from: Span): Instruction => ({ op: "copy", sizes: [1], operands: [to, from], blocks: [] });

/** A block with its operands in other places, `routines` added to each call, and only the instructions to keep. */
export function moved(
  block: Block,
  place: (span: Span) => Span,
  routines: number,
  keeps: (i: Instruction) => boolean,
): Block {
  return block.filter(keeps).map(({ op, sizes, operands, blocks }) => ({
    op,
    sizes: op === "call" ? [sizes[0] + routines] : sizes,
    operands: operands.map(place),
    blocks: blocks.map((inner) => moved(inner, place, routines, keeps)),
  }));
}

/**
 * One program that runs `first` and then `second`, each with its own state and its arithmetic unchanged. The readings
 * and the results are those of `second`, and `first` writes the leading results. Reading k of `first` is reading
 * `sources[k]`, or is always missing if that is undefined. It is left to `second` to raise `gap`.
 */
export function inSequence(first: Program, second: Program, sources: readonly (number | undefined)[]): Program {
  const [a, b] = [first.lengths, second.lengths];
  const spare = Math.max(a.scratch, b.scratch);
  const shifts: Partial<Record<Region, number>> = { constants: a.constants, state: a.state, cache: a.cache };
  const ofFirst = (block: Block): Block =>
    moved(
      block,
      (span) => (span.region === "inputs" ? { ...span, region: "scratch", offset: a.scratch + span.offset } : span),
      0,
      ({ op, sizes }) => op !== "raise" || sizes[0] !== Status.gap,
    );
  const ofSecond = (block: Block): Block =>
    moved(
      block,
      (span) => ({ ...span, offset: span.offset + (shifts[span.region] ?? 0) }),
      first.routines.length,
      () => true,
    );
  const missing = word("constants", a.constants + b.constants);
  const readings = sources.map((source, k) =>
    copy(word("scratch", a.scratch + k), source === undefined ? missing : word("inputs", source)),
  );
  const [elapsed, kept] = [word("scratch", 0), word("scratch", spare)];
  const program = {
    ...first,
    lengths: {
      ...b,
      constants: a.constants + b.constants + 1,
      state: a.state + b.state,
      cache: a.cache + b.cache,
      scratch: Math.max(spare + 1, a.scratch + sources.length),
    },
    constants: Float64Array.from([...first.constants, ...second.constants, Number.NaN]),
    reset: [...ofFirst(first.reset), ...ofSecond(second.reset)],
    step: [...readings, ...ofFirst(first.step), ...ofSecond(second.step)],
    resume: [copy(kept, elapsed), ...ofFirst(first.resume), copy(elapsed, kept), ...ofSecond(second.resume)],
    routines: [...first.routines.map(ofFirst), ...second.routines.map(ofSecond)],
  };
  const fault = findProgramFault(program);
  if (fault !== undefined) throw new Error(`The program cannot run: ${fault}.`);
  return program;
}
