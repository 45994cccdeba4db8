import type { Vector } from "../../dense/vector.js";
import { supNorm } from "../../interpolation/interpolation.js";
import type { Span } from "./reduced.js";

/** Beyond this many steps, a hold that was to last until all is still ends anyway. */
const longestHold = 2 ** 28;
/** The second difference of a field at which strides stop growing, as a share of how far it has moved in the run. */
const bend = 0.02;
/** Long implicit steps would damp an oscillation between fields, so coupled ones take shorter strides. */
const coupledBend = 0.002;
/** Nor is a stride of theirs longer than the time since the last jump, over this. */
const coupledPatience = 32;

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
    const velocity = new Float64Array(x.length);
    const least = 1e-9 * supNorm(x);
    let farthest = this.farthest;
    const bends = fields.map(({ start, end }, f) => {
      let [reach, turn] = [Math.max(reaches[f], least), 0];
      for (let i = start; i < end; i++) {
        velocity[i] = (x[i] - before[i]) / stride;
        turn = Math.max(turn, Math.abs(velocity[i] - (this.velocity?.[i] ?? 0)));
        reach = Math.max(reach, Math.abs(x[i] - origin[i]));
        farthest = Math.max(farthest, Math.abs(x[i] - from[i]));
      }
      return { reach, share: (stride * turn) / reach || 0 };
    });
    const isCoupled = fields.length > 1;
    const share = Math.max(...bends.map((field) => field.share)) / (isCoupled ? coupledBend : bend);
    if (share > 5) this.shorten(stride);
    if (share > 15 && stride > 1) return false;
    for (const [f, { reach }] of bends.entries()) reaches[f] = reach;
    this.lag += stride;
    const longest = Math.min(this.longest, isCoupled ? this.lag / coupledPatience : this.lag);
    if (share < 1 && 2 * this.stride <= longest) this.stride *= 2;
    [this.velocity, this.farthest] = [velocity, farthest];
    this.progress.push({ lag: this.lag, distance: farthest });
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
