import type { Place } from "../../compiler/input-error.js";
import type { Outcome } from "../../compiler/readers/results.js";
import { Status } from "../../runtime/index.js";

export interface PinRule {
  readonly pin: number;
  readonly output: number;
  /** The limits are on the magnitude of the complex output whose real part is `output`. */
  readonly isMagnitude?: boolean;
  readonly above: number;
  readonly below: number;
  readonly hysteresis: number;
  readonly trippedLevel: 0 | 1;
  readonly place: Place;
}

/** A pin is tripped unless the bounds prove that every output that drives it is within its limits. */
export class Pins {
  private readonly tripped: { above: boolean; below: boolean }[];
  private readonly written = new Map<number, number>();
  private write?: (pin: number, level: number) => void;

  constructor(private readonly rules: readonly PinRule[]) {
    this.tripped = rules.map(() => ({ above: true, below: true }));
  }

  /** Without an outcome, trips every pin. */
  update(outcome?: Outcome): void {
    for (const [i, { output, isMagnitude, above, below, hysteresis }] of this.rules.entries()) {
      // After a mismatch the bound is finite, but about a model that is not this device.
      const radius = outcome && outcome.status <= Status.gap ? outcome.bounds[output] : Number.NaN;
      const part = (k: number): number => outcome?.values[output + k] ?? Number.NaN;
      const value = isMagnitude ? Math.hypot(part(0), part(1)) : part(0);
      const bound = isMagnitude ? radius + 4 * Number.EPSILON * (value + radius) : radius;
      const side = this.tripped[i];
      const isProven = Number.isFinite(value + bound);
      side.above = !isProven || value + bound > above - (side.above ? hysteresis : 0);
      side.below = !isProven || value - bound < below + (side.below ? hysteresis : 0);
    }
    this.drive();
  }

  connect(write: (pin: number, level: number) => void): void {
    this.write = write;
    this.refresh();
  }

  /** Writes every level again, as nothing tells whether a command arrived. */
  refresh(): void {
    this.written.clear();
    this.drive();
  }

  /** Leaves the pins tripped. */
  disconnect(): void {
    for (const { pin, trippedLevel } of this.rules) this.write?.(pin, trippedLevel);
    this.write = undefined;
  }

  private drive(): void {
    const trippedPins = this.rules
      .filter((_, i) => this.tripped[i].above || this.tripped[i].below)
      .map(({ pin }) => pin);
    for (const { pin, trippedLevel } of this.rules) {
      const level = trippedPins.includes(pin) ? trippedLevel : 1 - trippedLevel;
      if (this.written.get(pin) !== level) this.write?.(pin, level);
      this.written.set(pin, level);
    }
  }
}
