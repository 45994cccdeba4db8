import type { Block, Instruction, Program, Region, Span } from "../../runtime/program.js";
import { Status } from "../../runtime/status.js";
import { findProgramFault } from "../../runtime/validate.js";
import { Builder } from "../program/builder.js";
import type { OfferingProgram } from "../program/offers.js";
import type { Precision } from "../program/precision.js";
import { moved, word } from "../program/sequence.js";
import type { Value } from "../program/value.js";

/** What a stage sees of the program that it follows. That program's results are in the stage's own, to read or replace. */
export interface Preceding {
  readonly readings: Value;
  readonly state: Value;
  readonly cache: Value;
  /** Whether this step raised `gap`, and whether it raised `out-of-range` or worse. */
  readonly gap: Value;
  readonly fault: Value;
}

const scalar = (op: "copy" | "or", ...operands: Span[]): Instruction => ({ op, sizes: [1], operands, blocks: [] });

/** The same program, with two more words of cache that say what each step raised. */
function watched(program: Program): Program {
  const { lengths, constants } = program;
  const [gap, fault] = [0, 1].map((k) => word("cache", lengths.cache + k));
  const watch = (block: Block): Block =>
    block.flatMap((instruction) => {
      const { op, sizes, operands, blocks } = instruction;
      if (op !== "raise" || sizes[0] === Status.mismatch) return [{ ...instruction, blocks: blocks.map(watch) }];
      const flag = sizes[0] === Status.gap ? gap : fault;
      return [instruction, scalar("or", flag, flag, operands[0])];
    });
  const clear = [gap, fault].map((flag) => scalar("copy", flag, word("constants", lengths.constants)));
  return {
    precision: program.precision,
    lengths: { ...lengths, cache: lengths.cache + 2, constants: lengths.constants + 1 },
    constants: Float64Array.from([...constants, 0]),
    reset: [...clear, ...program.reset],
    step: [...clear, ...watch(program.step)],
    resume: [...clear, ...program.resume],
    routines: program.routines.map(watch),
  };
}

/**
 * Follows a program with a stage that can read its memory, and write only its results. The arithmetic of `program` is
 * unchanged. The offers of the whole are those of the stage.
 */
export function attach(
  program: Program,
  precision: Precision,
  build: (p: Builder, preceding: Preceding) => OfferingProgram,
): OfferingProgram {
  const first = watched(program);
  const a = first.lengths;
  const [stateAt, cacheAt, end] = [a.inputs, a.inputs + a.state, a.inputs + a.state + a.cache];
  const p = new Builder(precision, { inputs: end, outputs: a.values }, true);
  const second = build(p, {
    readings: p.inputs.slice(0, stateAt),
    state: p.inputs.slice(stateAt, cacheAt),
    cache: p.inputs.slice(cacheAt, end - 2),
    gap: p.inputs.at(end - 2),
    fault: p.inputs.at(end - 1),
  });
  const b = second.lengths;
  const shifts: Partial<Record<Region, number>> = { constants: a.constants, state: a.state, cache: a.cache };
  const place = (span: Span): Span => {
    if (span.region !== "inputs") return { ...span, offset: span.offset + (shifts[span.region] ?? 0) };
    if (span.offset < stateAt) return span;
    return span.offset < cacheAt
      ? { ...span, region: "state", offset: span.offset - stateAt }
      : { ...span, region: "cache", offset: span.offset - cacheAt };
  };
  const placed = (block: Block): Block => moved(block, place, first.routines.length, () => true);
  const [elapsed, kept] = [word("scratch", 0), word("scratch", Math.max(a.scratch, b.scratch))];
  const whole = {
    precision: first.precision,
    lengths: {
      ...a,
      constants: a.constants + b.constants,
      state: a.state + b.state,
      cache: a.cache + b.cache,
      scratch: kept.offset + 1,
    },
    constants: Float64Array.from([...first.constants, ...second.constants]),
    reset: [...first.reset, ...placed(second.reset)],
    step: [...first.step, ...placed(second.step)],
    resume: [scalar("copy", kept, elapsed), ...first.resume, scalar("copy", elapsed, kept), ...placed(second.resume)],
    routines: [...first.routines, ...second.routines.map(placed)],
    offers: second.offers?.map((offer) => ({ ...offer, offset: offer.offset + a.cache })),
  };
  const fault = findProgramFault(whole);
  if (fault !== undefined) throw new Error(`The program cannot run: ${fault}.`);
  return whole;
}
