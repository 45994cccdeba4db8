import type { Builder } from "../program/builder.js";
import type { Value } from "../program/value.js";
import { Upper } from "../rounding/upper.js";

/**
 * The bound Δₖ = ξₖ Δₖ₋₁ + εₖ on an error that a step magnifies by at most ξₖ and adds at most εₖ to, rounded upwards.
 * Once it has overflowed, or met something that is no number, it stays infinite until it is set.
 */
export class Recursion {
  private readonly state: Value;

  constructor(
    private readonly p: Builder,
    name: string,
    length = 1,
  ) {
    this.state = p.state(name, length);
  }

  /** A view, which sees later steps. */
  get bound(): Upper {
    return new Upper(this.p, this.state);
  }

  set(bound: Upper): void {
    const value = bound.settled();
    this.state.set(this.p.select(value.below(Infinity), value, Infinity));
  }

  /** Without `growth` it is a plain sum. */
  step(source: Upper, growth?: Upper): void {
    this.set((growth ? this.bound.times(growth) : this.bound).plus(source));
  }
}
