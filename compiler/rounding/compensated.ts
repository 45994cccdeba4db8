import type { Builder } from "../program/builder.js";
import type { Value } from "../program/value.js";

/**
 * A state kept as the exact sum of two words, high + low, with |low| ≤ u·|high|. One word would lose about as many
 * ulps as a time constant has steps. `add(d)` moves the sum by d, give or take u·|d| + u²·|high|.
 */
export class CompensatedState {
  readonly high: Value;
  private readonly low: Value;

  constructor(p: Builder, name: string, length: number) {
    this.high = p.state(name, length);
    this.low = p.state(`${name}, low word`, length);
  }

  set(value: Value | number): void {
    this.high.set(value);
    this.low.set(0);
  }

  /** Knuth's TwoSum, which is exact whatever the sizes of its operands. */
  add(increment: Value): void {
    const { high, low } = this;
    const owed = increment.plus(low);
    const sum = high.plus(owed);
    const paid = sum.minus(high);
    low.set(high.minus(sum.minus(paid)).plus(owed.minus(paid)));
    high.set(sum);
  }
}
