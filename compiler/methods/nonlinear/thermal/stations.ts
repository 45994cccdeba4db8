import { addProducts } from "../../../dense/products.js";
import {
  addProduct,
  type Columns,
  dot,
  largest,
  magnitudes,
  scaled,
  sum,
  transposed,
  type Vector,
  vectorOf,
} from "../../../dense/vector.js";
import { gamma } from "../../../rounding/offline.js";

/**
 * Interpolates every function g_s = Σ_{d≥1} p_d (z_s·y)^d of the sites s from a few of them, whatever p and y are:
 *
 *     |g_s − Σ_m cardinal_m[s] · g_{sites[m]}| ≤ powers[s] · √(Σ_d (p_d |y|^d / weight_d)²).
 *
 * This is the power function of the kernel Σ_d weight_d² (z_s·z_t)^d (Wendland, "Scattered data approximation").
 */
export interface Stations {
  readonly sites: readonly number[];
  readonly cardinal: Columns;
  readonly powers: Vector;
  /** Bounds Σ_m |cardinal_m[s]| at every site. */
  readonly lebesgue: number;
}

/** A difference of squares knows the power function no better than this share of the kernel. */
const leastShare = 1e-13;

/**
 * `features` holds a column for each entry of z, and `weights` starts at degree 1. Stations are added where the power
 * function is largest, until `isEnough` accepts it or there are `most`.
 */
export function stationsOf(
  features: Columns,
  weights: readonly number[],
  most: number,
  isEnough: (powers: Vector) => boolean,
): Stations {
  const count = features[0].length;
  const kernel = (product: number): number => weights.reduceRight((rest, w) => (rest + w * w) * product, 0);
  const rows = transposed(features, count);
  const own = vectorOf(count, (s) => kernel(dot(rows[s], rows[s])));
  const left = own.slice();
  const sites: number[] = [];
  const [kernels, newton]: Vector[][] = [[], []];
  const floor = leastShare * largest(own);
  while (sites.length < most && !isEnough(left.map((square) => Math.sqrt(Math.max(0, square))))) {
    const site = left.reduce((best, square, s) => (square > left[best] ? s : best), 0);
    if (!(left[site] > floor)) break;
    const column = addProduct(new Float64Array(count), features, rows[site]).map(kernel);
    const earlier = newton.map((vector) => vector[site]);
    const vector = scaled(addProduct(column.slice(), newton, earlier, -1), 1 / Math.sqrt(left[site]));
    for (let s = 0; s < count; s++) left[s] -= vector[s] ** 2;
    left[site] = 0;
    sites.push(site);
    kernels.push(column);
    newton.push(vector);
  }
  const cardinal: Vector[] = [];
  for (let m = sites.length - 1; m >= 0; m--) {
    const later = sites.slice(m + 1).map((site) => newton[m][site]);
    cardinal.unshift(scaled(addProduct(newton[m].slice(), cardinal, later, -1), 1 / newton[m][sites[m]]));
  }
  const roundings = weights.length * (features.length + 6) + 2 * sites.length + 8;
  const spread = cardinal.reduce(
    (total, column) => total.map((x, s) => x + Math.abs(column[s])),
    new Float64Array(count),
  );
  return { sites, cardinal, powers: powersOf(own, kernels, sites, cardinal, roundings), lebesgue: largest(spread) };
}

/** K_ss − 2c·K_s + c·Kc for the cardinal weights c as they are stored, with its rounding. */
function powersOf(
  own: Vector,
  kernels: Columns,
  sites: readonly number[],
  cardinal: Columns,
  roundings: number,
): Vector {
  const images = kernels.map((column) => scaled(column, -2));
  const gram = kernels.map((column) => vectorOf(sites.length, (m) => column[sites[m]]));
  addProducts(images, cardinal, gram);
  const roots = sites.map((site) => Math.sqrt(own[site]));
  const sizes = addProduct(own.map(Math.sqrt), cardinal.map(magnitudes), roots);
  return own.map((square, s) => {
    const computed = square + sum(cardinal.map((column, m) => column[s] * images[m][s]));
    return Math.sqrt(Math.max(0, computed) + gamma(2 * roundings) * sizes[s] ** 2);
  });
}
