import type { Builder } from "../program/builder.js";
import type { Value } from "../program/value.js";
import { CompensatedState } from "../rounding/compensated.js";
import { Upper } from "../rounding/upper.js";
import type { Downtime } from "./readings.js";

/** Bounds (1 − δ)^n for the n steps of a restart, by (1 + nδ/16)^−16. */
export function keptThrough(p: Builder, { fewest }: Downtime, losses: Value): Upper {
  const growth = fewest
    .times(losses)
    .times(1 / 16)
    .plus(1)
    .times(1 - 4 * p.precision.unitRoundoff);
  return Upper.constant(p, 1).over(growth).squared().squared().squared().squared();
}

/**
 * Upper bounds on the sums Σ_m (1 − loss)^m x_{k−m} of nonnegative signals. Each is kept in two words, so that a loss
 * far below the rounding unit still takes effect. Proof: docs/certificates.md, "Fading sums".
 */
export class FadingSums {
  private readonly sums: CompensatedState;
  private readonly losses: Value;
  private readonly spans: Upper;

  constructor(
    private readonly p: Builder,
    name: string,
    losses: readonly number[],
  ) {
    const { down, unitRoundoff: u } = p.precision;
    this.sums = new CompensatedState(p, name, losses.length);
    this.losses = p.constant(losses.map((loss) => down((loss - 2 * u * u) * (1 - 16 * u))));
    this.spans = Upper.constant(
      p,
      losses.map((loss) => 1 / loss),
    );
  }

  read(): Upper {
    return new Upper(this.p, this.sums.high, 1);
  }

  clear(): void {
    this.sums.set(0);
  }

  advance(signal: Upper): void {
    const inflow = signal.plus(this.p.precision.smallestNormal).settled(4);
    this.sums.add(inflow.minus(this.sums.high.times(this.losses)));
  }

  /** Takes the signal to have stood for ever, and adds `once`. */
  settle(signal: Upper, once?: Upper): void {
    this.restart(signal.times(this.spans), once);
  }

  /** Lets the signal stand through a restart, and adds `once`. */
  skip(downtime: Downtime, signal: Upper, once?: Upper): void {
    const kept = keptThrough(this.p, downtime, this.losses);
    this.restart(
      this.read()
        .times(kept)
        .plus(signal.times(this.spans.min(downtime.most))),
      once,
    );
  }

  private restart(sums: Upper, once?: Upper): void {
    this.sums.set((once ? sums.plus(once) : sums).settled());
  }
}

/** Bounds several outputs by kernels that act on several signals, through one bank of fading sums for each output. */
export class FilterBank {
  readonly sums: FadingSums;
  private readonly rows: number[][];

  /** `weights` holds envelopes over the losses, by output and then by signal. The sums are ordered by loss first. */
  constructor(
    private readonly p: Builder,
    losses: readonly number[],
    private readonly weights: readonly (readonly ArrayLike<number>[])[],
  ) {
    this.sums = new FadingSums(
      p,
      "output filters",
      losses.flatMap((loss) => weights.map(() => loss)),
    );
    this.rows = losses.flatMap((_, j) => weights.map((envelopes) => envelopes.map((envelope) => envelope[j])));
  }

  /** What the signals feed into each sum. */
  inflow(signals: readonly Upper[]): Upper {
    return Upper.concat(this.p, signals).weighed(this.rows);
  }

  /** The bound on each output. */
  read(): Upper {
    const [sums, count] = [this.sums.read(), this.weights.length];
    if (count === 1) return sums.sum();
    const slices = Array.from({ length: sums.length / count }, (_, j) => sums.slice(j * count, (j + 1) * count));
    return Upper.total(this.p, slices);
  }
}
