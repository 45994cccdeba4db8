import type { RealArray } from "./bytes.js";
import { execute } from "./interpreter.js";
import { link } from "./link.js";
import type { EntryName, Program, Region } from "./program.js";

/** A program that is ready to run, with its memory. Every engine gives the same bits. */
export interface Engine {
  readonly memory: RealArray;
  readonly starts: Readonly<Record<Region, number>>;
  /** Each takes `handle`, and returns the highest status raised. */
  readonly entries: Readonly<Record<EntryName, (handle: number) => number>>;
  readonly handle: number;
}

export function interpreted(program: Program): Engine {
  const { code, memory, single, starts, entries } = link(program);
  const from = (start: number) => (): number => execute(code, memory, single, start);
  return {
    memory,
    starts,
    entries: { reset: from(entries.reset), step: from(entries.step), resume: from(entries.resume) },
    handle: 0,
  };
}
