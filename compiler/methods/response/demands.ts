import { swingOf } from "../../affine/ports.js";
import { entryOf, modulus, plus, stretched, times, zero } from "../../complex/scalar.js";
import type { Complex, ComplexVector } from "../../complex/vector.js";
import { largest, type Vector, vectorOf, zeros } from "../../dense/vector.js";
import { enclose, type Interval, rangeOver } from "../../expression/enclosure.js";
import { evaluate } from "../../expression/evaluate.js";
import { type Expression, variablesOf } from "../../expression/expression.js";
import type { ComplexDrive } from "../../model/complex.js";
import { magnitudeOf } from "./cells.js";
import type { SweptModel } from "./system.js";

/** An output without a tolerance aims at this share of its peak under one input. */
export const defaultShare = 5e-4;

/** Within this share of the frequency of an undamped resonance, a bound may grow with the inverse square of the distance. */
export const clearance = 0.01;

/** What the user asks of the response. It steers the search, and no proof depends on it. */
export class Demands {
  readonly band: Interval;
  /** The parts of the band that have no proof. */
  gaps: readonly Interval[] = [];
  private readonly steady: readonly (number | undefined)[];

  constructor(
    readonly model: SweptModel,
    readonly box: readonly Interval[],
  ) {
    const { load, frequency } = model.complex;
    this.band = box[frequency.parameter];
    const moves = (e: Expression): boolean => variablesOf(e).includes(frequency.parameter);
    this.steady = load.map((drive) =>
      moves(drive.times.re) || moves(drive.times.im) ? undefined : this.reachOf(drive, this.band),
    );
  }

  /** The largest modulus of a coefficient. */
  sizeOf({ times }: ComplexDrive, span: Interval): number {
    const box = this.box.with(this.model.complex.frequency.parameter, span);
    const [re, im] = [times.re, times.im].map((part) => {
      const quick = enclose(part, box);
      return magnitudeOf(Number.isFinite(quick.high - quick.low) ? quick : rangeOver(part, box));
    });
    return Math.hypot(re, im);
  }

  /** The largest strength of a drive, for inputs in range. */
  reachOf(drive: ComplexDrive, span: Interval): number {
    return this.sizeOf(drive, span) * this.amplitudeOf(drive);
  }

  private amplitudeOf({ input }: ComplexDrive): number {
    return input === undefined ? 1 : largest(swingOf(this.model.inputs[input]).map(Math.abs));
  }

  strengthsOn(span: Interval): Vector {
    const { load } = this.model.complex;
    return vectorOf(load.length, (k) => this.steady[k] ?? this.reachOf(load[k], span));
  }

  /** From a figure for each channel, one for each output. */
  perOutput(figures: Vector, strengths: Vector): Vector {
    const result = zeros(this.model.complex.outputs.length);
    for (let o = 0, channel = 0; o < result.length; o++) {
      for (let k = 0; k < strengths.length; k++, channel++) {
        if (strengths[k] > 0) result[o] += strengths[k] * figures[channel];
      }
    }
    return result;
  }

  /**
   * For each output, its modulus at f under each input alone at its largest. Loads that other parameters scale count as
   * inputs of their own.
   */
  swingsAt(f: number, values: ComplexVector): number[][] {
    const { load, outputs, frequency } = this.model.complex;
    const point = this.box.map(() => f);
    const parts = load.map((drive, k) => {
      const { re, im } = drive.times;
      const isOwn = [re, im].every((part) => variablesOf(part).every((index) => index === frequency.parameter));
      const factor = isOwn
        ? { re: evaluate(re, point), im: evaluate(im, point) }
        : { re: this.sizeOf(drive, { low: f, high: f }), im: 0 };
      return { group: isOwn ? (drive.input ?? -1) : -2 - k, strength: stretched(factor, this.amplitudeOf(drive)) };
    });
    return outputs.map((_, o) => {
      const sums = new Map<number, Complex>();
      for (const [k, { group, strength }] of parts.entries()) {
        sums.set(group, plus(sums.get(group) ?? zero, times(strength, entryOf(values, o * load.length + k))));
      }
      return [...sums.values()].map(modulus);
    });
  }

  /** How many times the tolerance is allowed throughout a span. It is 1 but near a gap. */
  easeOn(span: Interval): number {
    let ease = 1;
    for (const gap of this.gaps) {
      const room = clearance * (gap.low <= 0 && gap.high >= 0 ? magnitudeOf(this.band) : magnitudeOf(gap));
      const furthest = Math.max(gap.low - span.low, span.high - gap.high) + Math.min(room, gap.high - gap.low) / 2;
      ease = Math.max(ease, (room / furthest) ** 2);
    }
    return ease;
  }

  /** The stated tolerances, and else a share of each peak. */
  tolerancesFor(peaks: Vector): Vector {
    return vectorOf(peaks.length, (o) => this.model.complex.outputs[o].tolerance ?? defaultShare * peaks[o]);
  }
}
