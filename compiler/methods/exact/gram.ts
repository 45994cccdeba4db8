import { addMagnitudes, addScaled, dot, dotRoundings, type Vector, zeros } from "../../dense/vector.js";
import { gamma } from "../../rounding/offline.js";
import type { Feasibility, Field } from "./feasibility.js";
import type { Layout } from "./layout.js";
import type { Side } from "./materials.js";
import type { Term } from "./terms.js";

/** The products of a growing list of fields under one term, and how far those of admissible fields lie from them. */
export class Gram {
  /** The lower triangle, by rows. */
  readonly rows: Vector[] = [];
  /** For each field: its square without cancellation, and the square of its distance, under this term. */
  private readonly gross: number[] = [];
  private readonly distances: number[] = [];
  private readonly rounding: number;
  /** The term is at most this times the square of the weighted norm. */
  private readonly gain: number;

  constructor(
    private readonly layout: Layout,
    private readonly term: Term,
    side: Side,
    { weights }: Feasibility,
  ) {
    const { parts, unit } = term;
    const longest = Math.max(...parts.map(({ medium }) => layout.blocks[medium].count));
    const uncertainty = Math.max(...parts.map(({ weight }) => weight.radius / weight.centre));
    this.rounding = gamma(dotRoundings(longest) + parts.length + 8) + uncertainty;
    const gains = weights.map(() => 0);
    for (const { medium, weight, direction } of parts) {
      const stretched = direction.map((v, c) =>
        side === "stiffness" ? v / weights[medium][c] : v * weights[medium][c],
      );
      gains[medium] += unit * (weight.centre + weight.radius) * stretched.reduce((sum, v) => sum + v * v, 0);
    }
    this.gain = Math.max(...gains);
  }

  /** The last of `fields` is new. */
  extend(fields: readonly Field[]): void {
    const { values, distance } = fields[fields.length - 1];
    const row = zeros(fields.length);
    let gross = 0;
    for (const { medium, weight, direction } of this.term.parts) {
      const { start, count } = this.layout.blocks[medium];
      const used = [...direction.keys()].filter((c) => direction[c] !== 0);
      const part = (x: Vector, c: number): Vector => x.subarray(start + c * count, start + (c + 1) * count);
      const [along, size] = [zeros(count), zeros(count)];
      for (const c of used) {
        addScaled(along, part(values, c), direction[c]);
        addMagnitudes(size, part(values, c), Math.abs(direction[c]));
      }
      const factor = weight.centre * this.term.unit;
      gross += factor * dot(size, size);
      for (const [k, other] of fields.entries()) {
        row[k] += factor * used.reduce((sum, c) => sum + direction[c] * dot(along, part(other.values, c)), 0);
      }
    }
    this.rows.push(row);
    this.gross.push(gross);
    this.distances.push(this.gain * distance * distance);
  }

  at(i: number, j: number): number {
    return i < j ? this.rows[j][i] : this.rows[i][j];
  }

  /**
   * A figure dᵢ, such that √(dᵢdⱼ) bounds the error of entry ij plus `share` times its size. Any `balance` above 0 will do,
   * and the best is the ratio of the fields' distances to their norms.
   */
  slackOf(i: number, share: number, balance: number): number {
    const blur = this.rounding * this.gross[i];
    const square = Math.abs(this.rows[i][i]) + blur;
    return (share + balance) * square + 2 * blur + this.distances[i] * (1 + 1 / balance);
  }
}
