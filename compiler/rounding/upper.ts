import type { Builder } from "../program/builder.js";
import type { Matrix } from "../program/matrix.js";
import type { Precision } from "../program/precision.js";
import type { Value } from "../program/value.js";
import { margin } from "./offline.js";

type Term = Upper | number;

/** A constant for the device that is not below the nonnegative figure x. */
export function constantAbove(precision: Precision, x: number): number {
  return precision.up(x * margin);
}

/**
 * Upper bounds on nonnegative quantities, on the device. Each keeps count of the roundings behind it, so that
 * exact ≤ value / (1 − u)^roundings, and `settled` pays for them all with one product. Every product adds the smallest
 * normal number, which covers underflow. NaN and infinity spread, and never turn into a finite bound.
 */
export class Upper {
  constructor(
    private readonly p: Builder,
    private readonly value: Value,
    private readonly roundings = 0,
  ) {}

  static constant(p: Builder, figures: number | ArrayLike<number>): Upper {
    const list = typeof figures === "number" ? [figures] : Array.from(figures);
    return new Upper(p, p.constant(list.map((figure) => constantAbove(p.precision, figure))));
  }

  static magnitude(p: Builder, x: Value): Upper {
    return new Upper(p, x.abs());
  }

  /** max(0, a − b). */
  static excess(p: Builder, a: Value, b: Value): Upper {
    return new Upper(p, a.minus(b).max(0), 1);
  }

  static norm(p: Builder, x: Value): Upper {
    return new Upper(p, x.dot(x), x.length).floored(x.length).sqrt();
  }

  static concat(p: Builder, parts: readonly Upper[]): Upper {
    const roundings = Math.max(0, ...parts.map((part) => part.roundings));
    return new Upper(p, p.concat(parts.map((part) => part.value)), roundings);
  }

  static total(p: Builder, parts: readonly Upper[]): Upper {
    return parts.length === 0 ? Upper.constant(p, 0) : parts.reduce((sum, part) => sum.plus(part));
  }

  get length(): number {
    return this.value.length;
  }

  slice(start: number, end?: number): Upper {
    return new Upper(this.p, this.value.slice(start, end), this.roundings);
  }

  at(index: number): Upper {
    return this.slice(index, index + 1);
  }

  plus(term: Term): Upper {
    const other = this.lift(term);
    return new Upper(this.p, this.value.plus(other.value), Math.max(this.roundings, other.roundings) + 1);
  }

  times(term: Term): Upper {
    const other = this.lift(term);
    return new Upper(this.p, this.value.times(other.value), this.roundings + other.roundings + 1).floored(1);
  }

  /** Divides by a lower bound. The result is infinite or NaN unless that is positive. */
  over(lower: Value): Upper {
    return new Upper(this.p, this.value.over(lower.max(0).abs()), this.roundings + 1).floored(1);
  }

  max(term: Term): Upper {
    const other = this.lift(term);
    return new Upper(this.p, this.value.max(other.value), Math.max(this.roundings, other.roundings));
  }

  min(term: Term): Upper {
    const other = this.lift(term);
    return new Upper(this.p, this.value.min(other.value), Math.max(this.roundings, other.roundings));
  }

  squared(): Upper {
    return this.times(this);
  }

  sqrt(): Upper {
    return new Upper(this.p, this.value.sqrt(), Math.ceil(this.roundings / 2) + 1);
  }

  sum(): Upper {
    return this.length === 1 ? this : new Upper(this.p, this.value.sum(), this.roundings + this.length);
  }

  /** The product with a matrix of nonnegative figures, given by its rows. */
  weighed(rows: readonly ArrayLike<number>[]): Upper {
    const { p, length } = this;
    return this.weighedBy(
      p.constantMatrix("dense", rows.length, length, (i, j) => constantAbove(p.precision, rows[i][j])),
    );
  }

  /** The product with a dense matrix of settled upper bounds. */
  weighedBy(matrix: Matrix): Upper {
    const { p, length } = this;
    const value = matrix.rows === 1 ? this.value.dot(matrix.entries) : p.product(matrix, this.value);
    return new Upper(p, value, this.roundings + length).floored(length);
  }

  /** Numbers that are not below the exact quantities, even after `spare` more roundings. */
  settled(spare = 0): Value {
    const count = this.roundings + spare;
    if (count === 0) return this.value;
    const { gamma, up } = this.p.precision;
    // A subnormal value here comes from sums alone, which are exact in that range.
    return this.value.times(up(1 + gamma(count + 3)));
  }

  private floored(products: number): Upper {
    return new Upper(this.p, this.value.plus(products * this.p.precision.smallestNormal), this.roundings + 1);
  }

  private lift(term: Term): Upper {
    return typeof term === "number" ? Upper.constant(this.p, term) : term;
  }
}

/** A number that is not above `positive − loss`, for a positive constant or value. It is 0 or less if that is. */
export function lessLoss(p: Builder, positive: Value, loss: Upper): Value {
  return positive.minus(loss.settled()).times(1 - 4 * p.precision.unitRoundoff);
}
