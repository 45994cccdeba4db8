import type { Complex, ComplexVector } from "../../complex/vector.js";
import { timesI } from "../../complex/vector.js";
import { addProduct, copyOf, indexOfLargest, joined, largest, norm, scaled, type Vector } from "../../dense/vector.js";
import { InputError } from "../../input-error.js";
import { coefficientsOf, supNorm } from "../../interpolation/interpolation.js";
import { interpolateTo } from "../interpolated-terms.js";
import { leastSquaresOf } from "../least-squares.js";
import { checkCount } from "../points.js";

/** A smooth function of a distance and the frequency, of whose values the matrix is a linear function. */
export interface Kernel {
  /** The distances that occur. */
  readonly range: readonly [number, number];
  readonly at: (distance: number, frequency: number) => Complex;
  /** The largest error of its interpolation, absolute. By default 1e-7 of its largest value. */
  readonly error?: number;
  /** So many distances train it, 500 by default. */
  readonly grid?: number;
}

/** On its range, A(f) ≈ Σ θ_p(f) A(nodes[first + p]). */
export interface Window {
  readonly range: readonly [number, number];
  readonly first: number;
  readonly count: number;
  /** θ. */
  readonly weightsAt: (frequency: number) => ComplexVector;
}

export interface Windows {
  readonly nodes: readonly number[];
  readonly windows: readonly Window[];
  /** The largest error of the fit on the grid. */
  readonly error: number;
}

/** σ(f): the coefficients of the matrix in some fixed matrices, which are never formed. Each part is at most about 1. */
export type Signature = (frequency: number) => ComplexVector;

const mostNodes = 200;
const noise = 1e-12;

function checked(value: Complex, path: string, frequency: number): Complex {
  if (Number.isFinite(value?.re) && Number.isFinite(value?.im)) return value;
  throw new InputError(`this gives no finite { re, im } at ${frequency}. Take singular parts out into "factors".`, {
    path,
  });
}

export function signatureOf(
  kernels: readonly Kernel[],
  factors: readonly ((frequency: number) => Complex)[],
  grid: readonly number[],
): { signature: Signature; kernelTerms: number[] } {
  const ofKernels = kernels.map(({ range, at, error, grid: count = 500 }, k) => {
    const path = `kernels[${k}]`;
    checkCount(count, 2, 100_000, `${path}.grid`);
    if (!(range?.[0] < range?.[1] && Number.isFinite(range[1] - range[0])) || typeof at !== "function") {
      throw new InputError("a kernel needs { range: [least, greatest], at: (distance, frequency) => … }.", { path });
    }
    const entry = (site: number, f: number): Complex =>
      checked(at(range[0] + ((range[1] - range[0]) * site) / (count - 1), f), path, f);
    const entries = (sites: readonly number[], f: number): Vector => {
      const values = new Float64Array(2 * sites.length);
      for (const [m, site] of sites.entries()) ({ re: values[2 * m], im: values[2 * m + 1] } = entry(site, f));
      return values;
    };
    const all = [...Array(count).keys()];
    const cases = { count: grid.length, at: (index: number) => entries(all, grid[index]) };
    const found = interpolateTo(cases, { error, share: 1e-7, complex: true }, path);
    const sites = found.points.filter((point) => point % 2 === 0).map((point) => point / 2);
    const part = (f: number): Vector => scaled(coefficientsOf(found, entries(sites, f)), 1 / found.errors[0]);
    return { terms: sites.length, part };
  });
  const ofFactors = factors.map((factor, k) => {
    const path = `factors[${k}]`;
    if (typeof factor !== "function") throw new InputError("a factor is (frequency) => ({ re, im }).", { path });
    const entry = (f: number): Vector => {
      const { re, im } = checked(factor(f), path, f);
      return Float64Array.of(re, im);
    };
    const peak = largest(grid.map((f) => supNorm(entry(f)))) || 1;
    return (f: number): Vector => scaled(entry(f), 1 / peak);
  });
  const parts = [...ofKernels.map(({ part }) => part), ...ofFactors];
  return { signature: (f) => joined(parts.map((part) => part(f))), kernelTerms: ofKernels.map(({ terms }) => terms) };
}

/** The least-squares fit of a signature by those at some nodes. */
function fitOf(atNodes: readonly Vector[]): {
  weightsOf: (sigma: Vector) => Vector;
  errorOf: (sigma: Vector) => number;
} {
  const columns = atNodes.flatMap((sigma) => [sigma, timesI(sigma)]);
  const weightsOf = leastSquaresOf(columns, columns[0].length);
  return { weightsOf, errorOf: (sigma) => norm(addProduct(copyOf(sigma), columns, weightsOf(sigma), -1)) };
}

export function windowAt<Item extends Pick<Window, "range">>(windows: readonly Item[], frequency: number): Item {
  return windows.find(({ range }) => frequency <= range[1]) ?? windows[windows.length - 1];
}

/**
 * Picks `width` + 1 nodes by a greedy on the whole band, and then more where the fit by a window of `width` consecutive
 * nodes is worst. Windows meet midway between their middle nodes. If fewer nodes span every signature, they are all.
 */
export function windowsOf(signature: Signature, grid: readonly number[], width: number, tolerance: number): Windows {
  const sigmas = grid.map(signature);
  if (!(largest(sigmas.map(norm)) > 0))
    throw new InputError("all kernels and factors are 0. Give those of the matrix.");
  const chosen = [indexOfLargest(sigmas.map(norm))];
  while (chosen.length <= width) {
    const errors = sigmas.map(fitOf(chosen.map((k) => sigmas[k])).errorOf);
    if (largest(errors) <= noise) break;
    chosen.push(indexOfLargest(errors));
  }
  const count = Math.min(width, chosen.length);
  for (;;) {
    const nodes = chosen.sort((a, b) => a - b).map((k) => grid[k]);
    const middle = (first: number): number => (nodes[first + ((count - 1) >> 1)] + nodes[first + (count >> 1)]) / 2;
    const last = nodes.length - count;
    const windows = Array.from({ length: last + 1 }, (_, first) => {
      const { weightsOf, errorOf } = fitOf(chosen.slice(first, first + count).map((k) => sigmas[k]));
      const low = first === 0 ? grid[0] : (middle(first - 1) + middle(first)) / 2;
      const high = first === last ? grid[grid.length - 1] : (middle(first) + middle(first + 1)) / 2;
      return { range: [low, high] as const, first, count, errorOf, weightsAt: (f: number) => weightsOf(signature(f)) };
    });
    const errors = sigmas.map((sigma, k) => windowAt(windows, grid[k]).errorOf(sigma));
    const worst = indexOfLargest(errors);
    if (errors[worst] <= Math.max(noise, tolerance)) return { nodes, windows, error: errors[worst] };
    if (nodes.length >= Math.min(mostNodes, grid.length / 2) || chosen.includes(worst)) {
      const fault = `${nodes.length} nodes fit the matrix to ${errors[worst].toPrecision(2)}, not ${tolerance}`;
      throw new InputError(`${fault}. Raise "window", "grid" or the tolerance, or split the band.`, {
        path: "tolerance",
      });
    }
    chosen.push(worst);
  }
}
