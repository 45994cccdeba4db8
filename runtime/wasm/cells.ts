import type { Bytes, Statement, Variable } from "./code.js";
import type { Declare } from "./module.js";
import type { Pointer, Reals, Vector } from "./reals.js";

/** Older values would not stay in registers anyway. */
const remembered = 24;

interface Held {
  readonly variable: Variable<"v128">;
  readonly start: number;
  readonly count: number;
  /** The code that stores it. It is emptied if all is overwritten while every read still comes from the variable. */
  readonly store: Bytes[];
  /** How many of its reals are not yet overwritten. */
  left: number;
}

/**
 * Memory as straight-line code sees it. What was written a moment ago is read from a variable, because engines do not
 * make that saving themselves, and a processor stalls on a vector that it must piece together from recent stores.
 */
export class Cells {
  readonly #recent: Held[] = [];
  readonly #holders = new Map<number, Held>();
  readonly #r: Reals;
  readonly #declare: Declare;
  readonly #base: Pointer;

  constructor(r: Reals, declare: Declare, base: Pointer) {
    this.#r = r;
    this.#declare = declare;
    this.#base = base;
  }

  /** Up to a vector of reals. Use the result no later than in the next `write`. */
  read(start: number, count = 1): Vector {
    const r = this.#r;
    const first = this.#holders.get(start);
    if (first?.start === start && first.count === count && first.left === count) return first.variable;
    if (count === 1) return first ? r.broadcast(first.variable, start - first.start) : r.get(this.#base, start);
    const sources = [first];
    while (sources.length < count) sources.push(this.#holders.get(start + sources.length));
    let x = sources.includes(undefined) ? r.load(this.#base, start) : undefined;
    for (const held of new Set(sources)) {
      if (held === undefined) continue;
      const pick = (lane: number): number => (sources[lane] === held ? r.lanes + start + lane - held.start : lane);
      x = !x && held.count === 1 ? held.variable : r.shuffle(x ?? held.variable, held.variable, pick);
    }
    return x as Vector;
  }

  write(start: number, count: number, x: Vector): Statement {
    const variable = this.#freeVariable();
    const held = { variable, start, count, left: count, store: [this.#r.store(this.#base, start, variable, count)] };
    for (let index = start; index < start + count; index++) {
      const before = this.#holders.get(index);
      if (before && --before.left === 0) before.store.length = 0;
      this.#holders.set(index, held);
    }
    this.#recent.push(held);
    return [variable.set(x), held.store];
  }

  /** Wherever other code may read or write memory, or paths part or meet. */
  forget(): void {
    this.#holders.clear();
  }

  #freeVariable(): Variable<"v128"> {
    const oldest = this.#recent.length === remembered ? this.#recent.shift() : undefined;
    if (oldest === undefined) return this.#declare("v128");
    for (let index = oldest.start; index < oldest.start + oldest.count; index++) {
      if (this.#holders.get(index) === oldest) this.#holders.delete(index);
    }
    return oldest.variable;
  }
}
