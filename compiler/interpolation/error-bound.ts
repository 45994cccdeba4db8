import { addProducts } from "../dense/products.js";
import {
  addScaled,
  type Columns,
  indexOfLargest,
  largest,
  magnitudes,
  sum,
  type Vector,
  vectorOf,
} from "../dense/vector.js";
import { margin } from "../rounding/offline.js";
import { cardinalFunctions, type Interpolation } from "./interpolation.js";
import { withMergedVariables, withSharedVariables } from "./merged-variables.js";
import type { Ranges } from "./ranges.js";
import { type Box, Expander, middleOf, type Patch, type SiteFunction } from "./site-function.js";

/** What is proven at each site, over the whole box. Proof: docs/interpolation.md, "The interpolation bound". */
export interface ErrorBound extends Ranges {
  /** δ_i ≥ |g_i − Σ V_im g(x_m)|, for the cardinal functions as float64 holds them. Infinite where g may be unbounded. */
  readonly errors: Vector;
  readonly cardinal: Columns;
}

/** Sites are expanded in blocks whose coefficients stay in the cache. */
const blockSize = 512;
/** A site is settled in a cell once its bound is within this factor of the largest error seen there. */
const sharpness = 2;
/** The work after which no cell is split, in products of coefficients: up to about a minute. */
const mostWork = 3e9;
const workPerCell = 5e5;
const deepest = 80;

/** A part of the box, with the sites that are not settled there and what is proven for them so far. */
interface Cell {
  readonly halves: readonly Box[];
  readonly depth: number;
  readonly sites: number[];
  /** The error, the low end and the high end of each site in turn. */
  readonly proven: number[];
  readonly worst: number;
}

/** Splits along the variable in which the function bends most. The others get their turn before they fall far behind. */
function halves({ axes, monomials }: Expander, whole: Box, box: Box, atPoints: Patch): Box[] {
  const shares = axes.map((index) => (box[index].high - box[index].low) / (whole[index].high - whole[index].low));
  const bends = axes.map((_, axis) =>
    sum(
      monomials.exponents.map(
        (powers, k) => (powers[axis] / monomials.order) ** 2 * sum(magnitudes(atPoints.coefficients[k])),
      ),
    ),
  );
  const isLed =
    largest(bends) > 0 && atPoints.remainder.every(Number.isFinite) && largest(shares) < 256 * Math.min(...shares);
  const index = axes[indexOfLargest(isLed ? bends : shares)];
  const middle = middleOf(box[index]);
  return [box.with(index, { ...box[index], high: middle }), box.with(index, { ...box[index], low: middle })];
}

/** For some sites of a cell: the bound on the error, and an error that the polynomials show to occur. */
function errorsOver(patch: Patch, atPoints: Patch, rows: Columns): { bounds: Vector; seen: Vector } {
  const { coefficients, remainder } = patch;
  const bounds = remainder.slice();
  for (const [m, row] of rows.entries()) {
    const slack = atPoints.remainder[m];
    for (let i = 0; i < row.length; i++) if (row[i] !== 0) bounds[i] += Math.abs(row[i]) * slack;
  }
  addProducts(coefficients, rows, atPoints.coefficients, -1);
  // Every Chebyshev polynomial is 1 at the upper corner.
  const corner = coefficients.reduce((total, values) => addScaled(total, values, 1), new Float64Array(bounds.length));
  const seen = vectorOf(bounds.length, (i) => Math.max(0, Math.abs(corner[i]) - bounds[i]));
  for (const values of coefficients) for (let i = 0; i < bounds.length; i++) bounds[i] += Math.abs(values[i]);
  return { bounds, seen };
}

/**
 * A rigorous bound on the interpolation error, after Eftang, Grepl and Patera, "A posteriori error bounds for the
 * empirical interpolation method": on each cell the error is the interpolation error of a Taylor polynomial, plus that
 * of its remainder. The worst cell is halved, for the sites that need it, until the bound is near the `sampled` errors,
 * or below an error that is `harmless`.
 */
export function boundError(
  given: SiteFunction,
  interpolation: Interpolation,
  sampled: Vector,
  harmless = 0,
): ErrorBound {
  const { points } = interpolation;
  const f = withSharedVariables(withMergedVariables(given));
  const expander = new Expander(f);
  const cardinal = cardinalFunctions(interpolation);
  const count = sampled.length;
  const [errors, seen, lebesgue] = [new Float64Array(count), sampled.slice(), new Float64Array(count)];
  const [low, high] = [Infinity, -Infinity].map((end) => new Float64Array(count).fill(end));
  for (const column of cardinal) addScaled(lebesgue, magnitudes(column), 1);
  const isPoint = new Set(points);
  const { factors, degrees } = expander.monomials;
  const workPerSite = 4 * sum(factors.map(({ length }) => length)) + (degrees.length * points.length) / 4 + 500;
  let [work, level] = [0, Math.max(largest(seen), harmless)];

  const settle = (site: number, error: number, least: number, most: number): void => {
    errors[site] = Math.max(errors[site], error);
    low[site] = Math.min(low[site], least);
    high[site] = Math.max(high[site], most);
  };

  const examine = (box: Box, candidates: readonly number[], depth: number): Cell => {
    const atPoints = expander.patch(points, box, points.length + 4);
    const noise = 1e-12 * largest(magnitudes(atPoints.coefficients[0]));
    const [sites, proven]: number[][] = [[], []];
    let worst = 0;
    for (let start = 0; start < candidates.length; start += blockSize) {
      const block = candidates.slice(start, start + blockSize);
      const patch = expander.patch(block, box, points.length + 4);
      const rows = cardinal.map((column) => vectorOf(block.length, (i) => column[block[i]]));
      const found = errorsOver(patch, atPoints, rows);
      for (const [i, site] of block.entries()) {
        // A point has no error, but its range has to be proven too.
        const isExact = isPoint.has(site);
        const error = isExact ? 0 : margin * found.bounds[i];
        const unproven = isExact ? patch.remainder[i] : error;
        if (!isExact) seen[site] = Math.max(seen[site], found.seen[i]);
        level = Math.max(level, seen[site]);
        if (unproven <= sharpness * seen[site] + level * (1e-4 + 0.1 * Math.min(1, lebesgue[site])) + noise) {
          settle(site, error, patch.low[i], patch.high[i]);
          continue;
        }
        sites.push(site);
        proven.push(error, patch.low[i], patch.high[i]);
        worst = unproven < Infinity ? Math.max(worst, unproven) : Infinity;
      }
    }
    work += (candidates.length + points.length + 100) * workPerSite + workPerCell;
    const isLast = sites.length === 0 || expander.axes.length === 0 || depth === deepest;
    return { halves: isLast ? [] : halves(expander, f.box, box, atPoints), depth, sites, proven, worst };
  };

  const isReached = (box: Box): boolean =>
    f.cover.some((part) => expander.axes.every((i) => !(part[i].high < box[i].low || box[i].high < part[i].low)));
  // By ascending bound. Among those without any, the newest comes first, so that a pole is soon found.
  const open = [examine(f.box, [...sampled.keys()], 0)];
  for (let cell = open.pop(); cell !== undefined; cell = open.pop()) {
    const { sites, proven, depth } = cell;
    if (cell.halves.length > 0 && work < mostWork) {
      for (const half of cell.halves.filter(isReached).map((box) => examine(box, sites, depth + 1))) {
        open.splice(open.findLastIndex(({ worst }) => worst <= half.worst) + 1, 0, half);
      }
    } else if (cell.worst === Infinity)
      return { errors: errors.fill(Infinity), low: low.fill(-Infinity), high: high.fill(Infinity), cardinal };
    else for (const [i, site] of sites.entries()) settle(site, proven[3 * i], proven[3 * i + 1], proven[3 * i + 2]);
  }
  return { errors, low, high, cardinal };
}
