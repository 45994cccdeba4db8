import { pod } from "../../dense/pod.js";
import { crossProduct } from "../../dense/products.js";
import { addScaled, norm, scaled, type Vector } from "../../dense/vector.js";
import type { Interval } from "../../expression/enclosure.js";
import { clamp } from "../../verify/history.js";

/** What is kept of one quantity over a run. */
export interface History {
  /** The POD modes of its snapshots, times their weights as a root mean square. Any POD of them is one of the run. */
  readonly modes: Vector[];
  readonly mean: Vector;
  /** Some of the snapshots themselves, if they were asked for. */
  readonly snapshots?: Vector[];
}

/** Modes that weigh less than this share of the whole are left out. */
const leastShare = 1e-9;
/** A snapshot that is smaller than this share of the largest so far counts as that large. */
const faint = 1e-4;

export function widenedBy({ low, high }: Interval, values: Vector): Interval {
  for (let i = 0; i < values.length; i++) {
    if (values[i] < low) low = values[i];
    if (values[i] > high) high = values[i];
  }
  return { low, high };
}

/**
 * Collects a run of any length in limited memory, by dropping snapshots that lie close to the one before. Closeness is
 * relative, since a faint reaction decides when a fire starts. So a brief event weighs as much as a long, slow one.
 */
export class Snapshots {
  private kept: Vector[] = [];
  private spacing = 0;
  private peak = 0;
  private readonly limit: number;

  constructor(
    private readonly length: number,
    most = 600,
  ) {
    this.limit = clamp(Math.floor(2 ** 23 / length), 100, most);
  }

  add(x: Vector): void {
    if (!this.isNews(x)) return;
    this.kept.push(x.slice());
    this.peak = Math.max(this.peak, norm(x));
    if (this.kept.length <= this.limit) return;
    while (this.kept.length > 0.75 * this.limit) {
      const all = this.kept;
      const gaps = all.slice(1).map((vector, k) => this.distance(all[k], vector));
      this.spacing = Math.max(1.2 * this.spacing, gaps.sort((a, b) => a - b)[gaps.length >> 1]);
      this.kept = [];
      for (const vector of all) if (this.isNews(vector)) this.kept.push(vector);
    }
  }

  history(withSnapshots = false): History {
    const { kept, length } = this;
    const mean = new Float64Array(length);
    for (const vector of kept) addScaled(mean, vector, 1 / kept.length);
    const most = clamp(Math.floor(2 ** 20 / length), 30, 100);
    const modes = pod(kept, most, undefined, leastShare * Math.hypot(...kept.map(norm)));
    const weights = crossProduct(kept, modes).map((shares) => norm(shares) / Math.sqrt(kept.length));
    const history = { mean, modes: modes.map((mode, k) => scaled(mode, weights[k])) };
    const spacing = Math.ceil(kept.length / Math.max(most, 2 ** 17 / length));
    return withSnapshots ? { ...history, snapshots: kept.filter((_, k) => k % spacing === 0) } : history;
  }

  private isNews(x: Vector): boolean {
    const last = this.kept.at(-1);
    return last === undefined || this.distance(last, x) > this.spacing;
  }

  private distance(a: Vector, b: Vector): number {
    let [gap, size] = [0, (faint * this.peak) ** 2];
    for (let i = 0; i < a.length; i++) {
      gap += (a[i] - b[i]) ** 2;
      size += a[i] * a[i] + b[i] * b[i];
    }
    return Math.sqrt(gap / size) || 0;
  }
}
