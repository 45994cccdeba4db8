import { copyOf, type Vector, vectorOf, zeros } from "../dense/vector.js";
import type { Interval } from "../expression/enclosure.js";
import { type Expression, variablesOf } from "../expression/expression.js";
import { nextUp } from "../program/precision.js";
import { gamma } from "../rounding/offline.js";
import { formulaOf, type Step } from "./formula.js";
import { type Monomials, monomialsOf, toChebyshev } from "./monomials.js";
import { type Ranges, tiny, uniformRange } from "./ranges.js";
import { Expansion } from "./taylor.js";

export type Box = readonly Interval[];

/** An expression whose first variables lie in a box, and whose others are the coordinates of a site. */
export interface SiteFunction {
  readonly expression: Expression;
  readonly box: Box;
  /** By axis, then by site. */
  readonly positions: readonly Vector[];
}

/** Over a cell, the function at each site lies in its range, and within `remainder` of a polynomial. */
export interface Patch extends Ranges {
  /** By product of Chebyshev polynomials, in variables that run from −1 to 1 across the cell. */
  readonly coefficients: readonly Vector[];
  /** It has room for the rounding of a sum of `spare` multiples of such polynomials. Infinite if nothing is proven. */
  readonly remainder: Vector;
}

/** By the number of variables that move: the order at which finer cells and higher orders cost about the same. */
const orders = [0, 10, 8, 6, 5, 4, 3];

export function middleOf({ low, high }: Interval): number {
  return low / 2 + high / 2;
}

/** Taylor expansions of a function of sites, over cells of its box. */
export class Expander {
  /** The variables of the box that the function depends on. */
  readonly axes: readonly number[];
  readonly monomials: Monomials;
  readonly root: Step;

  constructor(
    private readonly of: SiteFunction,
    order?: number,
  ) {
    const { expression, box } = of;
    this.axes = variablesOf(expression).filter((index) => index < box.length && box[index].low < box[index].high);
    this.monomials = monomialsOf(this.axes.length, order ?? orders[this.axes.length] ?? 2);
    this.root = formulaOf(expression);
  }

  /** With each variable scaled by its slope. */
  expansion(sites: ArrayLike<number>, cell: Box, slopes: readonly number[]): Expansion {
    const { length } = sites;
    const fixed = this.of.positions.map((axis) => vectorOf(length, (i) => axis[sites[i]]));
    const leaves = [
      ...cell.map(({ low, high }, index) => {
        const axis = this.axes.indexOf(index);
        return { range: uniformRange(length, low, high), ...(axis >= 0 && { moves: { axis, slope: slopes[index] } }) };
      }),
      ...fixed.map((values) => ({ range: { low: values, high: values } })),
    ];
    return new Expansion(this.monomials, length, (index) => leaves[index]);
  }

  /**
   * With Lagrange's remainder, f is its polynomial of degree k at the centre, give or take how far the coefficients of
   * degree k move over the cell. Each site takes the degree that leaves least, which at a kink is 1, and at a cusp 0.
   */
  patch(sites: ArrayLike<number>, cell: Box, spare: number): Patch {
    const { root, monomials } = this;
    const { degrees, order } = monomials;
    const { length } = sites;
    const middle = cell.map(middleOf);
    const slopes = cell.map(({ low, high }, index) => nextUp(Math.max(high - middle[index], middle[index] - low)));
    const whole = this.expansion(sites, cell, slopes);
    const central = this.expansion(
      sites,
      middle.map((x) => ({ low: x, high: x })),
      slopes,
    );
    const coefficients = degrees.map((_, k) => copyOf(central.coefficient(root, k)?.centre ?? zeros(length)));
    const remainder = zeros(length).fill(Infinity);
    const [chosen, below, moved] = [0, 0, 0].map(() => zeros(length));
    const rounding = gamma(spare + (order + 2) * (this.axes.length + 1));
    for (let degree = 0; degree <= order; degree++) {
      moved.set(below);
      for (let k = degrees.indexOf(degree); degrees[k] === degree; k++) {
        const [at, over] = [central.coefficient(root, k), whole.coefficient(root, k)];
        if (at === undefined || over === undefined) continue;
        for (let i = 0; i < length; i++) {
          const noise = rounding * Math.abs(at.centre[i]) + tiny;
          moved[i] += Math.abs(over.centre[i] - at.centre[i]) + over.radius[i] + noise;
          below[i] += at.radius[i] + noise;
        }
      }
      for (let i = 0; i < length; i++) {
        if (!(moved[i] < remainder[i])) continue;
        remainder[i] = moved[i];
        chosen[i] = degree;
      }
    }
    for (const [k, values] of coefficients.entries()) {
      for (let i = 0; i < length; i++) if (degrees[k] > chosen[i] || remainder[i] === Infinity) values[i] = 0;
    }
    toChebyshev(monomials, coefficients);
    return { coefficients, remainder, ...tightened(whole.range(root), coefficients, remainder) };
  }
}

function tightened(range: Ranges, [mean, ...waves]: readonly Vector[], remainder: Vector): Ranges {
  const reach = copyOf(remainder);
  for (const wave of waves) for (let i = 0; i < reach.length; i++) reach[i] += Math.abs(wave[i]);
  const spread = vectorOf(reach.length, (i) => reach[i] + 1e-12 * (reach[i] + Math.abs(mean[i])));
  // A range that is no number proves nothing, and gives way to the polynomial's.
  const known = (end: number, otherwise: number): number => (Number.isNaN(end) ? otherwise : end);
  return {
    low: vectorOf(reach.length, (i) => Math.max(known(range.low[i], -Infinity), mean[i] - spread[i])),
    high: vectorOf(reach.length, (i) => Math.min(known(range.high[i], Infinity), mean[i] + spread[i])),
  };
}
