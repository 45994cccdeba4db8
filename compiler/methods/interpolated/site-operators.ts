import { combine, type Operator, operatorOf } from "../../affine/operator.js";
import { largest, magnitudes, scaled, sum, type Vector } from "../../dense/vector.js";
import { constantExpression, type Expression } from "../../expression/expression.js";
import type { SiteTerm } from "../../model/site-term.js";
import { type Enclosed, gamma, margin } from "../../rounding/offline.js";
import {
  absolute,
  diagonalMatrix,
  longestLine,
  multiply,
  multiplyTransposed,
  type SparseMatrix,
  transpose,
} from "../../sparse/matrix.js";
import { positionsIn } from "../../sparse/pencil.js";
import type { Coercivity } from "../../stability/coercivity.js";
import { ceilingOf } from "../../stability/eigenvalue-bounds.js";
import { diagonalOperator } from "../../stability/inner-product.js";
import { stiffnessOf } from "../../truth/site-values.js";

/** The load times(μ) · u[input] · L g. A source has one, and so has each held temperature behind a coefficient. */
export interface Source {
  readonly times: Expression;
  readonly input?: number;
  /** L g. */
  readonly spread: (g: Vector) => Enclosed;
  /** Lᵀx. */
  readonly gather: (x: Vector) => Enclosed;
  /** At least |L| g, for g ≥ 0. */
  readonly spreadSizes: (g: Vector) => Vector;
}

/** L is the product of some matrices, of which the first acts first. */
function chained(factors: readonly SparseMatrix[]): Pick<Source, "spread" | "gather" | "spreadSizes"> {
  const sizes = factors.map(absolute);
  const rounding = gamma(sum(factors.map(longestLine)) + 2 * factors.length);
  const forward = (all: readonly SparseMatrix[], g: Vector): Vector => all.reduce((x, a) => multiply(a, x), g);
  const backward = (all: readonly SparseMatrix[], x: Vector): Vector =>
    all.reduceRight((y, a) => multiplyTransposed(a, y), x);
  return {
    spread: (g) => ({ value: forward(factors, g), error: scaled(forward(sizes, magnitudes(g)), rounding) }),
    gather: (x) => ({ value: backward(factors, x), error: scaled(backward(sizes, magnitudes(x)), rounding) }),
    spreadSizes: (g) => scaled(forward(sizes, g), margin),
  };
}

export function sourcesOf({ loads, stiffness }: SiteTerm): Source[] {
  const held = stiffness.flatMap(({ operand, weights }) =>
    operand.offsets
      .filter(({ vector }) => vector.some((entry) => entry !== 0))
      .map(({ vector, times, input }) => ({
        times,
        input,
        ...chained([weights, diagonalMatrix(scaled(vector, -1)), transpose(operand.matrix)]),
      })),
  );
  return [
    ...loads.map(({ matrix, input }) => ({ times: constantExpression(1), input, ...chained([matrix]) })),
    ...held,
  ];
}

/** Returns the function K(g) of a term, on a pattern that holds it. */
export function stiffnessOn(pattern: SparseMatrix, term: SiteTerm): (g: Vector) => Operator {
  const stiffness = term.stiffness.map(({ operand, weights }) => ({
    operand: { ...operand, matrix: absolute(operand.matrix) },
    weights: absolute(weights),
  }));
  const rounding = gamma(
    sum(stiffness.map(({ operand, weights }) => longestLine(operand.matrix) + longestLine(weights) + 4)),
  );
  const places = positionsIn(pattern, stiffnessOf(term, new Float64Array(term.sites)));
  const spread = ({ values }: SparseMatrix, factor: number): Vector => {
    const entries = new Float64Array(pattern.values.length);
    for (let p = 0; p < places.length; p++) entries[places[p]] = factor * values[p];
    return entries;
  };
  return (g) =>
    operatorOf(
      { ...pattern, values: spread(stiffnessOf(term, g), 1) },
      spread(stiffnessOf({ ...term, stiffness }, magnitudes(g)), rounding),
    );
}

/** A κ with operator ⪯ κX, for a semidefinite operator. */
export function ceilingAbove({ yardstick }: Coercivity, operator: Operator): number {
  const scale = largest(magnitudes(operator.matrix.values)) / largest(yardstick.operator.matrix.values);
  return scale > 0 ? margin * scale * ceilingOf(combine([[1 / scale, operator]]), yardstick) : 0;
}

/**
 * Bounds the dual norm of every load that is within these sizes b in each entry. With any positive y,
 * Σ b|v| ≤ √(Σ b y) √(Σ v² b/y), and y = X⁻¹b makes that sharp where X⁻¹ has no negative entry.
 */
export function dualNormWithin(coercivity: Coercivity, sizes: Vector): number {
  const { inner, metric } = coercivity;
  const coarse = inner.coarse(sizes);
  if (coarse === 0) return 0;
  const solution = magnitudes(inner.solve(sizes));
  const least = 0.01 * largest(solution);
  const y = solution.map((entry) => entry + least);
  const weights = diagonalOperator(
    metric.matrix,
    sizes.map((size, i) => size / y[i]),
  );
  return (
    margin * Math.min(coarse, Math.sqrt(sum(sizes.map((size, i) => size * y[i])) * ceilingAbove(coercivity, weights)))
  );
}
