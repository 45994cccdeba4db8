import { addComplexScaled, timesI } from "../complex/vector.js";
import { symmetricEigenpairs } from "../dense/symmetric-eigen.js";
import {
  addProduct,
  addScaled,
  type Columns,
  coordinates,
  largest,
  magnitudes,
  type Vector,
  vectorOf,
} from "../dense/vector.js";

/**
 * An empirical interpolation (Barrault, Maday, Nguyen and Patera, "An 'empirical interpolation' method"). A function is
 * a vector of its values at some sites, such as nodes or cells. It is replaced by the one combination of `basis` that
 * agrees with it at `points`. Every leading part is an interpolation too.
 */
export interface Interpolation {
  /** Indices of sites. */
  readonly points: readonly number[];
  /** q_m is 1 at its own point, 0 at the earlier ones, and nowhere larger than 1 in size. */
  readonly basis: Columns;
}

export const noInterpolation: Interpolation = { points: [], basis: [] };

export function truncated({ points, basis }: Interpolation, terms: number): Interpolation {
  return { points: points.slice(0, terms), basis: basis.slice(0, terms) };
}

export function supNorm(g: Vector): number {
  let most = 0;
  for (let i = 0; i < g.length; i++) most = Math.max(most, Math.abs(g[i]));
  return most;
}

/** B, with B_ij = q_j(x_i), by columns. It is unit lower triangular. */
export function pointMatrix({ points, basis }: Interpolation): Vector[] {
  return basis.map((q) => vectorOf(points.length, (i) => q[points[i]]));
}

/** φ = B⁻¹g for the values of g at the points, in their order. */
export function coefficientsOf({ points, basis }: Interpolation, atPoints: ArrayLike<number>): Vector {
  const phi = vectorOf(points.length, (i) => atPoints[i]);
  for (let j = 0; j < phi.length; j++) for (let i = j + 1; i < phi.length; i++) phi[i] -= phi[j] * basis[j][points[i]];
  return phi;
}

/** g − g_M at every site. */
export function errorOf(interpolation: Interpolation, g: Vector): Vector {
  const atPoints = interpolation.points.map((point) => g[point]);
  return addProduct(g.slice(), interpolation.basis, coefficientsOf(interpolation, atPoints), -1);
}

/** With one more term, which takes in g. Undefined if the error of g is nowhere above `least`. */
export function extended(interpolation: Interpolation, g: Vector, least = 0): Interpolation | undefined {
  const error = errorOf(interpolation, g);
  for (const point of interpolation.points) error[point] = 0;
  const peak = supNorm(error);
  if (!(peak > least && peak < Infinity)) return undefined;
  const point = error.findIndex((value) => Math.abs(value) === peak);
  const pivot = error[point];
  return {
    points: [...interpolation.points, point],
    basis: [...interpolation.basis, error.map((value) => value / pivot)],
  };
}

/**
 * The same for a complex function, each of whose real parts is followed by its imaginary part. It gains the terms q and
 * i·q, at the two entries of one site, so the interpolation stays linear over the complex numbers.
 */
export function extendedComplex(interpolation: Interpolation, g: Vector): Interpolation | undefined {
  const error = errorOf(interpolation, g);
  for (const point of interpolation.points) error[point] = 0;
  const moduli = vectorOf(g.length / 2, (site) => Math.hypot(error[2 * site], error[2 * site + 1]));
  const peak = largest(moduli);
  if (!(peak > 0 && peak < Infinity)) return undefined;
  const point = 2 * moduli.indexOf(peak);
  const inverse = { re: error[point] / peak / peak, im: -error[point + 1] / peak / peak };
  const q = addComplexScaled(new Float64Array(g.length), error, inverse);
  q.set([1, 0], point);
  return { points: [...interpolation.points, point, point + 1], basis: [...interpolation.basis, q, timesI(q)] };
}

/**
 * The columns of QB⁻¹: each is 1 at its own point and 0 at all the others, so that g_M = Σ g(x_m) V_m and a device
 * needs no solve. Unlike the basis, they all change with the number of terms.
 */
export function cardinalFunctions({ points, basis }: Interpolation): Vector[] {
  const cardinal: Vector[] = [];
  for (const [m, q] of basis.entries()) {
    for (const earlier of cardinal) addScaled(earlier, q, -earlier[points[m]]);
    cardinal.push(q.slice());
  }
  return cardinal;
}

/** Λ = max Σ |V_m|. The error is at most 1 + Λ times that of the best combination of the basis. */
export function lebesgueConstant(interpolation: Interpolation): number {
  const total = new Float64Array(interpolation.basis[0]?.length ?? 0);
  for (const cardinal of cardinalFunctions(interpolation)) addScaled(total, magnitudes(cardinal), 1);
  return largest(total);
}

/** Of B, in the Euclidean norm. */
export function conditionNumber(interpolation: Interpolation): number {
  const matrix = pointMatrix(interpolation);
  const { values } = symmetricEigenpairs(matrix.map((column) => coordinates(matrix, column)));
  return Math.sqrt((values.at(-1) ?? 1) / (values.at(0) ?? 1));
}

/**
 * The weights w for which w·(g at the first `terms` + 1 points) is the error of `terms` terms at the next point. Its
 * size is the next-point estimate: never above the error, and equal to it only if one more term takes in g exactly.
 */
export function nextPointWeights(interpolation: Interpolation, terms: number): Vector {
  const next = interpolation.points[terms];
  if (next === undefined) throw new RangeError(`An estimate for ${terms} terms needs ${terms + 1} points.`);
  const cardinal = cardinalFunctions(truncated(interpolation, terms));
  return vectorOf(terms + 1, (m) => (m < terms ? -cardinal[m][next] : 1));
}
