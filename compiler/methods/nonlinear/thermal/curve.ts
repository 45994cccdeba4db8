import { addScaled, largest, padded, sum, type Vector, vectorOf } from "../../../dense/vector.js";
import { findUndefined, type Interval } from "../../../expression/enclosure.js";
import { evaluate } from "../../../expression/evaluate.js";
import { binary, constantExpression, type Expression, substitute, variable } from "../../../expression/expression.js";
import { formulaOf } from "../../../interpolation/formula.js";
import { monomialsOf } from "../../../interpolation/monomials.js";
import type { Ranges } from "../../../interpolation/ranges.js";
import { Expansion } from "../../../interpolation/taylor.js";
import { margin } from "../../../rounding/offline.js";

/** The temperatures θ = middle + halfWidth · ξ with |ξ| ≤ 1. */
export interface Window {
  readonly middle: number;
  readonly halfWidth: number;
}

/** What is proven of a function of the temperature, wherever the true one can lie. */
export interface Curve {
  readonly range: Interval;
  /** Bounds every difference quotient. */
  readonly steepness: number;
  /** By power of ξ. */
  readonly polynomial: Vector;
  /** Bounds the distance from the polynomial, within the window. */
  readonly remainder: number;
}

const theta = variable(0, "T");
const innerCells = 1024;
const highestDegree = 6;
const chebyshevPoints = 48;

/** Covers the window, the rounding of its ends included. */
function edgesOf({ middle, halfWidth }: Window): number[] {
  return Array.from({ length: innerCells + 1 }, (_, k) => middle + halfWidth * margin * ((2 * k) / innerCells - 1));
}

function cellsOf(edges: readonly number[]): Ranges {
  return { low: Float64Array.from(edges.slice(0, -1)), high: Float64Array.from(edges.slice(1)) };
}

/** The values in each cell, and a bound on the size of the slope there. */
function enclosed(e: Expression, cells: Ranges): { values: Ranges; slopes: Vector } {
  const count = cells.low.length;
  const expansion = new Expansion(monomialsOf(1, 1), count, () => ({ range: cells, moves: { axis: 0, slope: 1 } }));
  const step = formulaOf(e);
  const slope = expansion.coefficient(step, 1);
  const slopes = vectorOf(count, (k) => (slope ? Math.abs(slope.centre[k]) + slope.radius[k] : 0));
  return { values: expansion.range(step), slopes };
}

/** The leading terms of the Chebyshev series, for each degree in turn, by powers of ξ. */
function approximations(e: Expression, { middle, halfWidth }: Window): Vector[] {
  const angles = Array.from({ length: chebyshevPoints }, (_, k) => (Math.PI * (k + 0.5)) / chebyshevPoints);
  const values = angles.map((angle) => evaluate(e, [middle + halfWidth * Math.cos(angle)]));
  const basis: Vector[] = [Float64Array.of(1), Float64Array.of(0, 1)];
  const partialSums: Vector[] = [];
  for (let degree = 0; degree <= highestDegree; degree++) {
    basis[degree] ??= addScaled(
      Float64Array.of(0, ...basis[degree - 1].map((c) => 2 * c)),
      padded(basis[degree - 2], degree + 1),
      -1,
    );
    const weight = sum(values.map((value, k) => value * Math.cos(degree * angles[k]))) / chebyshevPoints;
    const before = padded(partialSums.at(-1) ?? new Float64Array(0), degree + 1);
    partialSums.push(addScaled(before, basis[degree], degree === 0 ? weight : 2 * weight));
  }
  return partialSums;
}

/** By the mean value theorem, from the middle of each cell. */
function remainderOf(e: Expression, polynomial: Vector, window: Window): number {
  const shifted = binary("-", theta, constantExpression(window.middle));
  const xi = binary("/", shifted, constantExpression(window.halfWidth));
  const fitted = Array.from(polynomial, constantExpression).reduceRight((rest, c) =>
    binary("+", c, binary("*", xi, rest)),
  );
  const difference = binary("-", e, fitted);
  const cells = cellsOf(edgesOf(window));
  const middles = cells.low.map((low, k) => low / 2 + cells.high[k] / 2);
  const { values } = enclosed(difference, { low: middles, high: middles });
  const { slopes } = enclosed(difference, cells);
  const reach = (k: number): number => Math.max(cells.high[k] - middles[k], middles[k] - cells.low[k]);
  return largest(slopes.map((slope, k) => Math.max(-values.low[k], values.high[k]) + slope * reach(k)));
}

/** Cells that widen from the window to the ends of a domain around it. */
function edgesOver(domain: Interval, window: Window): number[] {
  const distances = Array.from({ length: 600 }, (_, k) => window.halfWidth * 1.02 ** (k + 1));
  const [below, above] = [-1, 1].map((sign) => distances.map((distance) => window.middle + sign * distance));
  const between = [...below.reverse(), ...edgesOf(window), ...above];
  return [domain.low, ...between.filter((edge) => domain.low < edge && edge < domain.high), domain.high];
}

/**
 * Of an expression in one variable, on a domain that holds the window. The polynomial has the lowest degree that comes
 * within `accuracy` of the function's size. Undefined unless the function and its slope are proven bounded.
 */
export function curveOf(shape: Expression, domain: Interval, window: Window, accuracy: number): Curve | undefined {
  const e = substitute(shape, (part) => (part.kind === "variable" ? theta : undefined));
  const { values, slopes } = enclosed(e, cellsOf(edgesOver(domain, window)));
  const range = { low: Math.min(...values.low), high: Math.max(...values.high) };
  const steepness = largest(slopes);
  const finite = { low: Math.max(domain.low, -1e30), high: Math.min(domain.high, 1e30) };
  if (!(range.high - range.low + steepness < Infinity) || findUndefined(e, [finite]) !== undefined) return undefined;
  let best: Pick<Curve, "polynomial" | "remainder"> | undefined;
  for (const polynomial of approximations(e, window)) {
    const remainder = remainderOf(e, polynomial, window);
    // A higher degree needs more points, so it must gain something.
    if (remainder < 0.7 * (best?.remainder ?? Infinity)) best = { polynomial, remainder };
    if (remainder <= accuracy * Math.abs(polynomial[0])) break;
  }
  return best && { range, steepness, ...best };
}
