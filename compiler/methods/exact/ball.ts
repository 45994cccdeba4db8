import { enclose } from "../../expression/enclosure.js";
import { isExactProduct, isExactSum } from "../../expression/exact.js";
import type { Expression } from "../../expression/expression.js";
import { gamma } from "../../rounding/offline.js";

/** A real number that lies within `radius` of `centre`. What is exact keeps the radius 0. */
export interface Ball {
  readonly centre: number;
  readonly radius: number;
}

const unit = gamma(1);
/** Pays for the rounding of a radius itself. */
const slack = 1 + gamma(8);

export const exactBall = (centre: number): Ball => ({ centre, radius: 0 });
export const isZero = ({ centre, radius }: Ball): boolean => centre === 0 && radius === 0;
export const negated = ({ centre, radius }: Ball): Ball => ({ centre: -centre, radius });

function rounded(centre: number, spread: number, isExact: boolean): Ball {
  return { centre, radius: (spread + (isExact ? 0 : unit * Math.abs(centre) + Number.MIN_VALUE)) * slack };
}

export function plus(a: Ball, b: Ball): Ball {
  return rounded(a.centre + b.centre, a.radius + b.radius, isExactSum(a.centre, b.centre));
}

export function minus(a: Ball, b: Ball): Ball {
  return plus(a, negated(b));
}

export function times(a: Ball, b: Ball): Ball {
  const spread = a.radius * (Math.abs(b.centre) + b.radius) + b.radius * Math.abs(a.centre);
  return rounded(a.centre * b.centre, spread, isExactProduct(a.centre, b.centre));
}

/** The radius is infinite if `b` may be 0. */
export function over(a: Ball, b: Ball): Ball {
  const centre = a.centre / b.centre;
  const least = Math.abs(b.centre) - b.radius;
  const isExact = centre * b.centre === a.centre && isExactProduct(centre, b.centre);
  return rounded(centre, least > 0 ? (a.radius + Math.abs(centre) * b.radius) / least : Infinity, isExact);
}

/** √|x|. */
export function rootOf({ centre, radius }: Ball): Ball {
  const root = Math.sqrt(Math.abs(centre));
  return rounded(root, radius / root, false);
}

export function total(balls: readonly Ball[]): Ball {
  return balls.reduce(plus, exactBall(0));
}

/** A ball that holds both, or nothing if they have no number in common. */
export function hullOf(a: Ball, b: Ball): Ball | undefined {
  const distance = Math.abs(a.centre - b.centre);
  if (distance > (a.radius + b.radius) * slack) return undefined;
  return { centre: a.centre, radius: Math.max(a.radius, (distance + b.radius) * slack) };
}

/** The value of an expression without variables. */
export function ballOf(constant: Expression): Ball {
  const { low, high } = enclose(constant, []);
  return { centre: low, radius: (high - low) * slack };
}
