import { type Vector, zeros } from "../dense/vector.js";
import { enclose } from "../expression/enclosure.js";
import { gamma } from "../rounding/offline.js";
import type { Step } from "./formula.js";
import type { Monomials } from "./monomials.js";
import { type Ranges, tiny, uniformRange } from "./ranges.js";

/** At each site, a number within `radius` of `centre`. A radius that is NaN or infinite proves nothing. */
export interface Balls {
  readonly centre: Vector;
  readonly radius: Vector;
}

/** A variable lies in its range. One that moves is its value plus `slope` times one of the polynomial's variables. */
export interface Leaf {
  readonly range: Ranges;
  readonly moves?: { readonly axis: number; readonly slope: number };
}

/** weight · left · right. A weight is a quotient of small integers, rounded once. */
type Summand = readonly [weight: number, left: Balls | undefined, right: Balls | undefined];

function ballsOf({ low, high }: Ranges): Balls {
  const [centre, radius] = [zeros(low.length), zeros(low.length)];
  for (let i = 0; i < low.length; i++) {
    const middle = low[i] / 2 + high[i] / 2;
    centre[i] = Math.abs(middle) < tiny ? 0 : middle;
    radius[i] = Math.max(high[i] - centre[i], centre[i] - low[i]) * (1 + 2 ** -50) + tiny;
  }
  return { centre, radius };
}

/** Undefined stands for zero throughout, which most coefficients of most steps are. */
function total(summands: readonly Summand[]): Balls | undefined {
  const rounding = gamma(summands.length + 4);
  let sum: Balls | undefined;
  for (const [weight, left, right] of summands) {
    if (left === undefined || right === undefined) continue;
    const { length } = left.centre;
    sum ??= { centre: zeros(length), radius: zeros(length) };
    const { centre, radius } = sum;
    const { centre: a, radius: da } = left;
    const { centre: b, radius: db } = right;
    const size = Math.abs(weight);
    for (let i = 0; i < length; i++) {
      const sizeB = Math.abs(b[i]);
      centre[i] += weight * (a[i] * b[i]);
      radius[i] += size * (Math.abs(a[i]) * (db[i] + rounding * sizeB) + da[i] * (sizeB + db[i]));
    }
  }
  if (sum === undefined) return undefined;
  const { centre, radius } = sum;
  for (let i = 0; i < centre.length; i++) {
    radius[i] = radius[i] * (1 + 4 * rounding) + 2 * tiny + 0 * centre[i];
    if (Math.abs(centre[i]) < tiny) centre[i] = 0;
  }
  return sum;
}

/**
 * Taylor-mode differentiation in interval arithmetic (Moore, "Interval analysis"), at many sites at once. A coefficient
 * encloses ∂^β f / β! at every point where the leaves may lie. Across a kink, a first derivative encloses every
 * difference quotient, and higher ones are unbounded.
 */
export class Expansion {
  private readonly ranges = new Map<Step, Ranges>();
  private readonly coefficients = new Map<Step, (Balls | undefined | null)[]>();
  private readonly one: Balls;

  constructor(
    private readonly monomials: Monomials,
    private readonly sites: number,
    private readonly leafOf: (variable: number) => Leaf,
  ) {
    this.one = this.exact(1);
  }

  range(step: Step): Ranges {
    let range = this.ranges.get(step);
    if (range !== undefined) return range;
    if (step.kind !== "leaf") range = step.range(...step.operands.map((operand) => this.range(operand)));
    else if (step.of.kind === "variable") range = this.leafOf(step.of.index).range;
    else {
      const { low, high } = enclose(step.of, []);
      range = uniformRange(this.sites, low, high);
    }
    this.ranges.set(step, range);
    return range;
  }

  /** Of monomial k. Undefined if it is zero. */
  coefficient(step: Step, k: number): Balls | undefined {
    let known = this.coefficients.get(step);
    if (known === undefined) {
      known = this.monomials.degrees.map(() => null);
      this.coefficients.set(step, known);
    }
    if (known[k] === null) known[k] = k === 0 ? ballsOf(this.range(step)) : this.derived(step, k);
    return known[k] ?? undefined;
  }

  private exact(value: number): Balls {
    return { centre: zeros(this.sites).fill(value), radius: zeros(this.sites) };
  }

  private derived(step: Step, k: number): Balls | undefined {
    const { degrees, factors } = this.monomials;
    if (step.kind === "leaf") {
      const moves = step.of.kind === "variable" ? this.leafOf(step.of.index).moves : undefined;
      return moves?.axis === k - 1 ? this.exact(moves.slope) : undefined;
    }
    if (step.kind === "like") return this.coefficient(step.other, k);
    const [u, v] = step.operands;
    if (step.kind === "extreme") return this.extreme(u, v, step.sign, k);
    if (step.kind === "sum") {
      const [a, b] = [this.coefficient(u, k), this.coefficient(v, k)];
      if (step.sign > 0 && !(a && b)) return a ?? b;
      return b === undefined
        ? a
        : total([
            [1, a, this.one],
            [step.sign, b, this.one],
          ]);
    }
    // For w = f(u), Euler's operator Σ h ∂/∂h gives |β| w_β = Σ |γ| u_γ f′(u)_{β−γ}.
    const summands: Summand[] = [];
    for (const [left, right] of factors[k]) {
      const weight = step.kind === "product" ? 1 : (step.factor * degrees[left]) / degrees[k];
      const a = weight === 0 ? undefined : this.coefficient(u, left);
      if (a) summands.push([weight, a, this.coefficient(step.kind === "product" ? v : step.slope(), right)]);
    }
    return total(summands);
  }

  private extreme(u: Step, v: Step, sign: number, k: number): Balls | undefined {
    const [x, y] = [this.range(u), this.range(v)];
    const [a, b] = [u, v].map((operand) => this.coefficient(operand, k) ?? this.exact(0));
    const { centre, radius } = this.exact(0);
    const moves = this.monomials.exponents[k].every(
      (power, axis) => power === 0 || this.coefficient(u, axis + 1) || this.coefficient(v, axis + 1),
    );
    if (!moves) return undefined;
    const smoothness = this.monomials.degrees[k] === 1 ? 0 : Infinity;
    for (let i = 0; i < centre.length; i++) {
      const lead = sign * (x.low[i] > y.high[i] ? 1 : y.low[i] > x.high[i] ? -1 : 0);
      if (lead !== 0) {
        centre[i] = (lead > 0 ? a : b).centre[i];
        radius[i] = (lead > 0 ? a : b).radius[i];
      } else {
        centre[i] = a.centre[i] / 2 + b.centre[i] / 2;
        const [toA, toB] = [Math.abs(a.centre[i] - centre[i]), Math.abs(b.centre[i] - centre[i])];
        radius[i] = Math.max(toA + a.radius[i], toB + b.radius[i]) * (1 + 2 ** -50) + smoothness;
      }
    }
    return { centre, radius };
  }
}
