import { complexSolverOf, moduli, realProduct } from "../../complex/dense.js";
import { modulus } from "../../complex/scalar.js";
import { addComplexScaled, type Complex, type ComplexVector, fromParts, partsOf } from "../../complex/vector.js";
import { dot, norm, sum, type Vector, zeros } from "../../dense/vector.js";
import { gamma } from "../../rounding/offline.js";
import { degree } from "./cells.js";
import type { Side, Table } from "./surrogate.js";
import { reachOf, type Weight } from "./weights.js";

/** Upper bounds for all θ from −1 to 1, and about what they are at θ = 0. */
export interface Figure {
  readonly whole: number;
  readonly core: number;
}

/** A polynomial z(θ) near the reduced solution for one right-hand side, with the residual r = b − G V z. */
export interface Expansion {
  readonly series: readonly ComplexVector[];
  /** ‖z‖₂ and ‖z‖₁. */
  readonly length: Figure;
  readonly total: Figure;
  /** Σ |weight| Σ slack_j |z_j|, of the inside tables. */
  readonly slack: Figure;
  /** ‖Vᵀr‖ from the tables as they are stored, and ‖r‖, apart from the stretch of the frame. */
  readonly defect: Figure;
  readonly residual: Figure;
  /** The part of the residual's core that no basis would remove. */
  readonly noise: number;
}

export type Solve = (b: ComplexVector) => ComplexVector;

/** Σ weight · table. */
export function combined(tables: readonly Table[], weights: readonly Complex[]): ComplexVector[] {
  return tables[0].columns.map(({ length }, j) => {
    const column = zeros(2 * length);
    for (const [q, { re, im }] of weights.entries()) {
      const entries = tables[q].columns[j];
      for (let i = 0; i < length; i++) {
        column[2 * i] += re * entries[i];
        column[2 * i + 1] += im * entries[i];
      }
    }
    return column;
  });
}

export const reducedSolver = (tables: readonly Table[], weights: readonly Complex[]): Solve =>
  complexSolverOf(combined(tables, weights));

/** Takes θᵏ Σ weight(θ) · table · z from each series of `rests`. */
function subtractImages(
  rests: readonly (readonly ComplexVector[])[],
  tables: readonly Table[],
  weights: readonly Weight[],
  terms: readonly { side: number; power: number; z: ComplexVector }[],
): void {
  const parts = terms.flatMap(({ z }) => partsOf(z));
  for (const [q, { columns }] of tables.entries()) {
    const images = realProduct(columns, parts, rests[0][0].length / 2);
    for (const [k, { side, power }] of terms.entries()) {
      const image = fromParts(images[2 * k], images[2 * k + 1]);
      for (const [d, { re, im }] of weights[q].entries()) {
        if (re !== 0 || im !== 0) addComplexScaled(rests[side][power + d], image, { re: -re, im: -im });
      }
    }
  }
}

const seriesFrom = (first: ComplexVector): ComplexVector[] =>
  Array.from({ length: degree + 3 }, (_, k) => (k === 0 ? first.slice() : zeros(first.length)));

/** The Taylor polynomials of a side. They need not be accurate, since their residuals are measured. */
export function expand({ inside, outside, ports }: Side, weights: readonly Weight[], solve: Solve): Expansion[] {
  if (ports.length === 0) return [];
  const size = inside[0].columns.length;
  const defects = ports.map((port) => seriesFrom(port.inside));
  const residuals = ports.map((port) => seriesFrom(port.outside));
  const terms: { side: number; power: number; z: ComplexVector }[] = [];
  for (let power = 0; power <= degree; power++) {
    const latest = defects.map((rest, side) => ({ side, power, z: solve(rest[power]) }));
    subtractImages(defects, inside, weights, latest);
    terms.push(...latest);
  }
  subtractImages(residuals, outside, weights, terms);

  const rounding = 2 * gamma(size + 3 * weights.length + 8);
  /** Per unit of |z_j|: the slack of the tables, and the rounding of a product with them. */
  const allowances = (tables: readonly Table[], slack: number, share: number): Vector => {
    const total = zeros(size);
    for (const [q, { columns, slacks }] of tables.entries()) {
      const [reach, radius] = [sum(weights[q].map(reachOf)), sum(weights[q].map((disc) => disc.radius))];
      const own = share * (radius + rounding * sum(weights[q].map(modulus)));
      for (let j = 0; j < size; j++) total[j] += slack * reach * slacks[j] + (own && own * norm(columns[j]));
    }
    return total;
  };
  const [slacks, inner, outer] = [allowances(inside, 1, 0), allowances(inside, 0, 1), allowances(outside, 1, 1)];
  return ports.map((port, side): Expansion => {
    const series = terms.filter((term) => term.side === side).map(({ z }) => z);
    const sizes = series.map(moduli);
    const over = (figures: readonly number[], fixed = 0): Figure => ({
      whole: fixed + sum(figures),
      core: fixed + figures[0],
    });
    const measured = (rests: readonly Vector[], per: Vector, fixed: number): Figure =>
      over(
        rests.map((rest, k) => norm(rest) + (k <= degree ? dot(per, sizes[k]) : 0)),
        fixed,
      );
    const fixed = port.outsideSlack + rounding * norm(port.outside);
    return {
      series,
      length: over(series.map(norm)),
      total: over(sizes.map(sum)),
      slack: over(sizes.map((each) => dot(slacks, each))),
      defect: measured(defects[side], inner, rounding * norm(port.inside)),
      residual: measured(residuals[side], outer, fixed),
      noise: fixed + dot(outer, sizes[0]),
    };
  });
}
