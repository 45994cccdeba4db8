import { pod } from "../../dense/pod.js";
import { crossProduct } from "../../dense/products.js";
import { addScaled, norm, scaled, type Vector } from "../../dense/vector.js";
import type { Interval } from "../../expression/enclosure.js";
import { clamp } from "../../verify/history.js";

/** What is kept of one quantity over a run. */
export interface History {
  /** Its POD modes times their weights, as a root mean square over the run. Any POD of them is one of the run. */
  readonly modes: Vector[];
  readonly mean: Vector;
}

/** Modes that weigh less than this share of the whole are left out. */
const leastShare = 1e-9;

function distance(a: Vector, b: Vector): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += (a[i] - b[i]) ** 2;
  return Math.sqrt(sum);
}

export function widenedBy({ low, high }: Interval, values: Vector): Interval {
  for (let i = 0; i < values.length; i++) {
    if (values[i] < low) low = values[i];
    if (values[i] > high) high = values[i];
  }
  return { low, high };
}

/** Collects a run of any length in limited memory: one snapshot stands for those that follow close by. */
export class Snapshots {
  private kept: { readonly vector: Vector; count: number }[] = [];
  private spacing = 0;
  private readonly limit: number;

  constructor(private readonly length: number) {
    this.limit = clamp(Math.floor(2 ** 23 / length), 100, 600);
  }

  add(x: Vector): void {
    if (!this.merges(x, 1)) this.kept.push({ vector: x.slice(), count: 1 });
    if (this.kept.length <= this.limit) return;
    while (this.kept.length > 0.75 * this.limit) {
      const all = this.kept;
      const gaps = all.slice(1).map(({ vector }, k) => distance(vector, all[k].vector));
      this.spacing = Math.max(1.2 * this.spacing, gaps.sort((a, b) => a - b)[gaps.length >> 1]);
      this.kept = [];
      for (const entry of all) if (!this.merges(entry.vector, entry.count)) this.kept.push(entry);
    }
  }

  history(): History {
    const total = this.kept.reduce((sum, { count }) => sum + count, 0);
    const mean = new Float64Array(this.length);
    for (const { vector, count } of this.kept) addScaled(mean, vector, count / total);
    const weighted = this.kept.map(({ vector, count }) => scaled(vector, Math.sqrt(count / total)));
    const most = clamp(Math.floor(2 ** 20 / this.length), 30, 100);
    const modes = pod(weighted, most, undefined, leastShare * Math.hypot(...weighted.map(norm)));
    return { mean, modes: crossProduct(weighted, modes).map((shares, k) => scaled(modes[k], norm(shares))) };
  }

  private merges(x: Vector, count: number): boolean {
    const last = this.kept.at(-1);
    if (last === undefined || distance(last.vector, x) > this.spacing) return false;
    last.count += count;
    return true;
  }
}
