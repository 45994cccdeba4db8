import {
  type Discs,
  discProduct,
  discSum,
  enclosedSolve,
  exactDiscs,
  moduli,
  nearInverse,
  transposedComplex,
  unitColumn,
} from "../../complex/dense.js";
import { modulus } from "../../complex/scalar.js";
import { ComplexSolver } from "../../complex/solver.js";
import {
  addComplexScaled,
  type Complex,
  conjugate,
  fromParts,
  multiplyComplex,
  partsOf,
} from "../../complex/vector.js";
import { addScaled, largest, norm, type Vector, vectorOf, zeros } from "../../dense/vector.js";
import { gamma } from "../../rounding/offline.js";
import { absolute, longestLine, multiply, transpose } from "../../sparse/matrix.js";
import { isBreakdown } from "../../sparse/solver.js";
import { CompensatedVector } from "../../truth/compensated.js";
import type { SweptSystem } from "./system.js";
import { type Disc, isNothing, recentred } from "./weights.js";

/** With f = shift + step · t, the response is H = direct − t · probes (I + t · matrix)⁻¹ loads. All are enclosed. */
export interface Linearised {
  readonly matrix: Discs;
  readonly loads: Discs;
  /** A column for each unknown, with an entry for each probe. */
  readonly probes: Discs;
  readonly direct: Discs;
  /** For each channel, the length of the probe times that of the state at the shift. */
  readonly scales: Vector;
}

/** The unknowns that a power of the frequency multiplies, from `least` on. */
function unknownsFrom({ size, terms }: SweptSystem, least: number): number[] {
  const moving = terms.filter(({ weight }) => !weight.slice(least).every(isNothing));
  return Array.from({ length: size }, (_, j) => j).filter((j) =>
    moving.some(({ matrix: { values, columnStarts } }) =>
      values.subarray(columnStarts[j], columnStarts[j + 1]).some((value) => value !== 0),
    ),
  );
}

/** The order of the linearised system. */
export const orderOf = (system: SweptSystem): number => unknownsFrom(system, 1).length + unknownsFrom(system, 2).length;

/** Σ weight · matrix · x for each x, with the matrices transposed if asked. */
function images({ size, terms }: SweptSystem, weights: readonly Disc[], xs: readonly Vector[], turned = false): Discs {
  const result = exactDiscs(xs.map(() => zeros(2 * size)));
  const filled = largest(xs.map((x) => x.reduce((count, value) => count + Number(value !== 0), 0)));
  for (const [q, weight] of weights.entries()) {
    if (isNothing(weight)) continue;
    const matrix = turned ? transpose(terms[q].matrix) : terms[q].matrix;
    const sizes = absolute(matrix);
    const share = weight.radius + gamma(Math.min(filled, longestLine(matrix)) + terms.length + 3) * modulus(weight);
    for (const [j, x] of xs.entries()) {
      addComplexScaled(result.centres[j], multiplyComplex(matrix, x), weight);
      addScaled(result.radii[j], multiply(sizes, moduli(x)), share);
    }
  }
  return result;
}

/** b − Σ weight · matrix · x in twice the working precision, which keeps a condition number out of the radii. */
function residuals({ size, terms }: SweptSystem, weights: readonly Disc[], b: Discs, xs: readonly Vector[]): Discs {
  const parts = terms.map(({ matrix }, q) => ({
    rows: transpose(matrix),
    sizes: absolute(matrix),
    share: weights[q].radius + 4 * gamma(longestLine(matrix) + 16 * terms.length) ** 2 * modulus(weights[q]),
  }));
  const compensated = (part: Vector): CompensatedVector => new CompensatedVector(size).addScaled(1, part);
  const radii = b.radii.map((column) => column.slice());
  const centres = xs.map((x, j) => {
    const [re, im] = partsOf(b.centres[j]).map(compensated);
    const [xRe, xIm] = partsOf(x).map((part) => (part.some((value) => value !== 0) ? compensated(part) : undefined));
    for (const [q, { rows, sizes, share }] of parts.entries()) {
      const w = weights[q];
      const products = [[re, -w.re, xRe] as const, [re, w.im, xIm] as const, [im, -w.re, xIm] as const];
      for (const [sum, factor, part] of [...products, [im, -w.im, xRe] as const]) {
        if (part && factor !== 0) sum.addTransposedProduct(factor, rows, part);
      }
      addScaled(radii[j], multiply(sizes, moduli(x)), share);
    }
    const rest = fromParts(re.high, im.high);
    addScaled(addScaled(radii[j], moduli(rest), gamma(2)), moduli(b.centres[j]), gamma(16 * terms.length) ** 2);
    return rest;
  });
  return { centres, radii };
}

/** Encloses G⁻¹b, or returns nothing if G is not proven regular. */
function solved(system: SweptSystem, weights: readonly Disc[], b: Discs): Discs | undefined {
  const { size, terms } = system;
  const factor = new ComplexSolver(terms.map(({ matrix }) => matrix)).factor(weights);
  if (isBreakdown(factor)) return undefined;
  const rows = factor.solveManyTransposed(Array.from({ length: size }, (_, j) => unitColumn(size, j))).map(conjugate);
  const turned = images(system, weights, rows, true);
  const inverse = nearInverse(transposedComplex(rows, size), {
    centres: transposedComplex(turned.centres, size),
    radii: rows.map((_, j) => vectorOf(size, (i) => turned.radii[i][j])),
  });
  if (inverse === undefined) return undefined;
  const xs = factor.solveMany(b.centres);
  for (const [j, step] of factor.solveMany(residuals(system, weights, b, xs).centres).entries()) {
    addScaled(xs[j], step, 1);
  }
  return discSum(exactDiscs(xs), enclosedSolve(inverse, residuals(system, weights, b, xs)), 1);
}

const sliced = ({ centres, radii }: Discs, start: number, end?: number): Discs => ({
  centres: centres.slice(start, end),
  radii: radii.slice(start, end),
});

/**
 * With G = G₀ + tG₁ + t²G₂, the state is x = G₀⁻¹b − t G₀⁻¹[G₁ G₂] w. Here w holds the entries of x that G₁ or G₂ reads,
 * and then t times those that G₂ reads. The other unknowns drop out, and with them most of what a singular mass brings.
 */
export function linearised(system: SweptSystem, shift: Complex, step: number): Linearised | undefined {
  const { size, terms, loads, probes } = system;
  const weights = terms.map(({ weight }) => recentred(weight, shift, step));
  const ofDegree = (d: number): Disc[] => weights.map((weight) => weight[d]);
  const [first, second] = [unknownsFrom(system, 1), unknownsFrom(system, 2)];
  const order = first.length + second.length;
  const sides = [first, second].map((unknowns, d) =>
    images(
      system,
      ofDegree(d + 1),
      unknowns.map((j) => unitColumn(size, j)),
    ),
  );
  sides.push(exactDiscs(loads));
  const b = { centres: sides.flatMap(({ centres }) => centres), radii: sides.flatMap(({ radii }) => radii) };
  const x = solved(system, ofDegree(0), b);
  if (x === undefined) return undefined;
  const kept = {
    centres: x.centres.map((column) => vectorOf(2 * order, (k) => column[2 * first[k >> 1] + (k & 1)] ?? 0)),
    radii: x.radii.map((column) => vectorOf(order, (i) => column[first[i]] ?? 0)),
  };
  for (const [k, j] of second.entries()) {
    kept.centres[first.indexOf(j)][2 * (first.length + k)] = -1;
  }
  const read = discProduct(exactDiscs(transposedComplex(probes, size)), x, probes.length);
  return {
    matrix: sliced(kept, 0, order),
    loads: sliced(kept, order),
    probes: sliced(read, 0, order),
    direct: sliced(read, order),
    scales: Float64Array.from(
      probes.flatMap((probe) => x.centres.slice(order).map((state) => norm(probe) * norm(state))),
    ),
  };
}
