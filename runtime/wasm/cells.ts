import type { Statement, Variable } from "./code.js";
import type { Declare } from "./module.js";
import { type Pointer, type Reals, upTo, type Vector } from "./reals.js";

/** Older values would not stay in registers anyway. */
const remembered = 24;

interface Held {
  readonly variable: Variable<"v128">;
  readonly start: number;
  readonly count: number;
  /** A bit for each lane that memory still holds. */
  valid: number;
}

/**
 * Memory as straight-line code sees it. What was stored a moment ago is read from a variable, because engines do not
 * make that saving themselves, and a processor stalls on a vector that it must piece together from recent stores.
 */
export class Cells {
  readonly #held: Held[] = [];
  readonly #r: Reals;
  readonly #declare: Declare;
  readonly #base: Pointer;

  constructor(r: Reals, declare: Declare, base: Pointer) {
    this.#r = r;
    this.#declare = declare;
    this.#base = base;
  }

  /** Up to a vector of reals. Use the result before the second `write` from now. */
  read(start: number, count = 1): Vector {
    const r = this.#r;
    const sources = upTo(count).map((lane) => this.#holderOf(start + lane));
    const [first] = sources;
    if (first?.start === start && first.count === count && sources.every((held) => held === first)) {
      return first.variable;
    }
    if (count === 1) return first ? r.broadcast(first.variable, start - first.start) : r.get(this.#base, start);
    const holders = new Set(sources.filter((held) => held !== undefined));
    let x = sources.includes(undefined) ? r.load(this.#base, start) : undefined;
    for (const held of holders) {
      const pick = (lane: number): number => (sources[lane] === held ? r.lanes + start + lane - held.start : lane);
      x = !x && held.count === 1 ? held.variable : r.shuffle(x ?? held.variable, held.variable, pick);
    }
    return x as Vector;
  }

  write(start: number, count: number, x: Vector): Statement {
    return [this.hold(start, count, x), this.#r.store(this.#base, start, this.#held[0].variable, count)];
  }

  /** As `write`, but for reals that are written again before they can be forgotten. */
  hold(start: number, count: number, x: Vector): Statement {
    this.forget(start, count);
    const variable = (this.#held.length === remembered && this.#held.pop()?.variable) || this.#declare("v128");
    this.#held.unshift({ variable, start, count, valid: (1 << count) - 1 });
    return variable.set(x);
  }

  /** After other code has written these reals; or all of them, where paths part or meet. */
  forget(start = 0, count = Infinity): void {
    for (const held of this.#held) {
      for (let lane = 0; lane < held.count; lane++) {
        if (held.start + lane >= start && held.start + lane < start + count) held.valid &= ~(1 << lane);
      }
    }
  }

  #holderOf(index: number): Held | undefined {
    return this.#held.find(
      ({ start, count, valid }) => index >= start && index < start + count && (valid >> (index - start)) & 1,
    );
  }
}
