import { type ComplexColumns, moduli, productRounding, realProduct } from "../../complex/dense.js";
import { modulus, reciprocal, setEntry, stretched, times } from "../../complex/scalar.js";
import { type Complex, timesI } from "../../complex/vector.js";
import { product, type Vector, zeros } from "../../dense/vector.js";
import { gamma } from "../../rounding/offline.js";
import { degree } from "./cells.js";

/** value + slope · θ, for θ from −1 to 1. */
export interface Line {
  readonly value: Complex;
  readonly slope: Complex;
}

/** A lower bound on the modulus along the line. It may be 0 or less. */
export function leastOn({ value, slope }: Line): number {
  const [size, length] = [modulus(value), modulus(slope)];
  if (!(length > 0)) return size * (1 - gamma(4));
  const along = Math.abs(value.re * slope.re + value.im * slope.im) / length;
  const across = Math.abs(value.im * slope.re - value.re * slope.im) / length;
  return Math.hypot(Math.max(0, along - length), across) - gamma(24) * (size + length);
}

/** Sums of simple fractions, residue / line, with one residue for each channel. */
export class Fractions {
  readonly sizes: readonly Vector[];
  private readonly columns: readonly Vector[];

  constructor(
    residues: ComplexColumns,
    private readonly channels: number,
  ) {
    this.sizes = residues.map(moduli);
    this.columns = residues.flatMap((column) => [column, timesI(column)]);
  }

  /** Σ weight · |residue| for each channel. */
  weighed(weights: ArrayLike<number>): Vector {
    return product(this.sizes, weights, this.channels);
  }

  /**
   * The geometric series of the sum, and for each fraction what it is off by, per unit of |residue|. `leasts` are
   * positive lower bounds on the lines. A fraction whose series would not converge is left out, and counts in full.
   */
  expand(lines: readonly Line[], leasts: ArrayLike<number>): { series: Vector[]; rests: Vector } {
    const powers = Array.from({ length: degree + 1 }, () => zeros(2 * lines.length));
    const rests = zeros(lines.length);
    const rounding = productRounding(lines.length) + gamma(12 * (degree + 1));
    for (const [j, { value, slope }] of lines.entries()) {
      const ratio = modulus(slope) / modulus(value);
      rests[j] = 1 / leasts[j];
      if (!(ratio < 0.95)) continue;
      rests[j] = ratio ** (degree + 1) / leasts[j] + rounding / (modulus(value) * (1 - ratio));
      let term = reciprocal(value);
      const step = stretched(times(slope, term), -1);
      // Terms below the rounding are dropped before they underflow, which is slow.
      for (let k = 0, share = 1; k <= degree && share > 1e-20; k++, share *= ratio) {
        setEntry(powers[k], j, term);
        term = times(term, step);
      }
    }
    return { series: realProduct(this.columns, powers, 2 * this.channels), rests };
  }
}
