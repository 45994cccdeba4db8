import type { Vector } from "../../dense/vector.js";
import { supNorm } from "../../interpolation/interpolation.js";
import type { Span } from "./reduced.js";

/** Beyond this many steps, a hold that was to last until all is still ends anyway. */
const longestHold = 2 ** 28;
/** The second difference of a field at which strides stop growing, as a share of how far it has moved in the run. */
const bend = 0.02;
/** Long implicit steps would damp an oscillation between fields, so coupled ones take shorter strides. */
const coupledBend = 0.002;

/**
 * Picks the strides of a run, so that a slow model takes few steps. They start at 1 after each jump, and double while
 * the path is straight. The states need only be typical of the model, since the reduced one takes the same strides.
 */
export class Pacing {
  stride = 1;
  /** The steps since the last jump. */
  lag = 0;
  private readonly origin: Vector;
  private readonly reaches: number[];
  private from: Vector;
  private velocity?: Vector;
  private progress: { readonly lag: number; readonly distance: number }[] = [];
  private farthest = 0;

  constructor(
    private readonly fields: readonly Span[],
    private readonly longest: number,
    start: Vector,
  ) {
    [this.origin, this.from] = [start.slice(), start.slice()];
    this.reaches = fields.map(() => 0);
  }

  jump(x: Vector): void {
    [this.stride, this.lag, this.from, this.velocity, this.progress, this.farthest] = [
      1,
      0,
      x.slice(),
      undefined,
      [],
      0,
    ];
  }

  /** Judges a stride that led to x. If it was too long, the next is shorter, and this one must be taken back. */
  accepts(before: Vector, x: Vector, stride: number): boolean {
    const { fields, origin, reaches, from } = this;
    const velocity = x.map((value, i) => (value - before[i]) / stride);
    const turn = velocity.map((value, i) => stride * (value - (this.velocity?.[i] ?? 0)));
    const moved = x.map((value, i) => value - origin[i]);
    const bends = fields.map(({ start, end }, f) => {
      const reach = Math.max(reaches[f], supNorm(moved.subarray(start, end)), 1e-9 * supNorm(x));
      return { reach, share: supNorm(turn.subarray(start, end)) / reach || 0 };
    });
    const share = Math.max(...bends.map((field) => field.share)) / (fields.length > 1 ? coupledBend : bend);
    if (share > 5) this.shorten(stride);
    if (share > 15 && stride > 1) return false;
    for (const [f, { reach }] of bends.entries()) reaches[f] = reach;
    this.lag += stride;
    if (share < 1 && 2 * this.stride <= Math.min(this.lag, this.longest)) this.stride *= 2;
    this.velocity = velocity;
    this.farthest = Math.max(this.farthest, supNorm(x.map((value, i) => value - from[i])));
    this.progress.push({ lag: this.lag, distance: this.farthest });
    return true;
  }

  shorten(stride: number): void {
    this.stride = Math.max(1, Math.floor(stride / 2));
  }

  /** Whether as long again would add more than this share to what the hold has changed. */
  stillMoves(share: number): boolean {
    const ahead = this.velocity ? supNorm(this.velocity) * this.lag : Infinity;
    return ahead > share * this.farthest + 1e-9 * supNorm(this.from);
  }

  get isOver(): boolean {
    return this.lag >= longestHold;
  }

  /** The steps that most of this hold's change took. */
  get settling(): number {
    return this.progress.find(({ distance }) => distance >= 0.9 * this.farthest)?.lag ?? 1;
  }
}
