import { combine, type Operator, operatorOf, symmetricPartOf, tidied } from "../../../affine/operator.js";
import { addScaled, magnitudes, scaled, type Vector } from "../../../dense/vector.js";
import { enclose } from "../../../expression/enclosure.js";
import { constantExpression, type Expression, formatExpression, variablesOf } from "../../../expression/expression.js";
import type { MatrixTerm, Model } from "../../../model/model.js";
import { accumulate, type Enclosed, exactly, gamma } from "../../../rounding/offline.js";
import { absolute, longestLine, multiply, type SparseMatrix, transpose } from "../../../sparse/matrix.js";
import { positionsIn, symmetricPattern } from "../../../sparse/pencil.js";
import { SparseSolver } from "../../../sparse/solver.js";
import { tripleProduct } from "../../../truth/triple-product.js";
import type { Strength } from "../reduced.js";
import type { Law } from "./laws.js";

/** times(μ) · operator. */
export interface Part {
  readonly times: Expression;
  readonly operator: Operator;
}

/** The matrices of a model and of its laws, on one pattern and with their rounding. */
export interface Operators {
  readonly solver: SparseSolver;
  /** E/Δt. Absent in a steady model. */
  readonly mass?: Operator;
  readonly stiffness: readonly Part[];
  /** By law: the semidefinite matrix that it has with the coefficient, or the slope, 1. */
  readonly units: readonly Operator[];
  /** Σ_s weights[s] · v_s v_sᵀ over the sites of a law. The weights are not negative. */
  atSites(law: number, weights: Vector): Operator;
}

/** A coefficient as a number, known to within a radius, times an expression that is 1 unless it has variables. */
function factored(times: Expression): { weight: number; radius: number; rest: Expression } {
  if (variablesOf(times).length > 0) return { weight: 1, radius: 0, rest: times };
  const { low, high } = enclose(times, []);
  return { weight: low, radius: high - low, rest: constantExpression(1) };
}

/** Sums vectors into one for each of the strengths. */
export function enclosedByStrength(
  strengths: readonly Strength[],
  length: number,
  terms: readonly (Strength & { readonly vector: Vector })[],
): Enclosed[] {
  const keyOf = ({ times, input }: Strength): string => `${formatExpression(factored(times).rest)} ${input}`;
  const keys = strengths.map(keyOf);
  const sums = keys.map(() => exactly(new Float64Array(length)));
  for (const term of terms) {
    const [total, { weight, radius }] = [sums[keys.indexOf(keyOf(term))], factored(term.times)];
    accumulate(total, exactly(term.vector), weight, gamma(terms.length + 2));
    addScaled(total.error, magnitudes(term.vector), radius);
  }
  return sums;
}

/** Gives a matrix times a vector. It allows for a few roundings in each entry of either. */
export function enclosingProduct(matrix: SparseMatrix): (x: Vector) => Enclosed {
  const [sizes, rounding] = [absolute(matrix), gamma(longestLine(matrix) + 8)];
  return (x) => ({ value: multiply(matrix, x), error: scaled(multiply(sizes, magnitudes(x)), rounding) });
}

/** The weight of each row of a conduction's operands, with the coefficient 1. */
export function rowWeights({ term }: Law): Vector[] {
  return term.stiffness.map(({ weights }) => multiply(weights, new Float64Array(term.sites).fill(1)));
}

/** Gives Dᵀ diag(w) D on a pattern. A weight is not negative, and may be off by `roundings`. */
function gramOf(
  rows: SparseMatrix,
  roundings: number,
): { own: SparseMatrix; on: (pattern: SparseMatrix, w: Vector) => Operator } {
  const [signed, sizes] = [rows, absolute(rows)].map(transpose).map((columns) => tripleProduct(columns, columns));
  const rounding = gamma(longestLine(rows) + roundings + 4);
  const on = (pattern: SparseMatrix, w: Vector): Operator => {
    const places = positionsIn(pattern, signed.pattern);
    const [values, error] = [0, 1].map(() => new Float64Array(pattern.values.length));
    signed.movedTo(places)(values, w, 1);
    sizes.movedTo(places)(error, w, rounding);
    return symmetricPartOf(operatorOf({ ...pattern, values }, error));
  };
  return { own: signed.pattern, on };
}

export function operatorsOf({ system, time }: Model, laws: readonly Law[]): Operators {
  const values = laws.map(({ term }) => gramOf(term.locals[0].matrix, 8));
  const gradients = laws.map(({ term }) =>
    term.stiffness.map(({ operand, weights }) => gramOf(operand.matrix, longestLine(weights))),
  );
  const pattern = symmetricPattern([
    ...[...system.stiffness, ...system.mass].map(({ matrix }) => matrix),
    ...[...values, ...gradients.flat()].map(({ own }) => own),
  ]);
  const gathered = (terms: readonly MatrixTerm[]): Part[] => {
    const groups = new Map<string, { times: Expression; operators: [number, Operator][] }>();
    for (const { matrix, times } of terms) {
      const { weight, radius, rest } = factored(times);
      const entries = new Float64Array(pattern.values.length);
      for (const [k, place] of positionsIn(pattern, matrix).entries()) entries[place] = matrix.values[k];
      const error = magnitudes(entries).map((size) => size * (radius + gamma(1) * Math.abs(weight)));
      const group = groups.get(formatExpression(rest)) ?? { times: rest, operators: [] };
      group.operators.push([1, operatorOf({ ...pattern, values: scaled(entries, weight) }, error)]);
      groups.set(formatExpression(rest), group);
    }
    return [...groups.values()].map(({ times, operators }) => ({ times, operator: tidied(combine(operators)) }));
  };
  const units = laws.map((law, j) =>
    law.kind === "radiation"
      ? values[j].on(pattern, law.areas)
      : combine(rowWeights(law).map((weights, k) => [1, gradients[j][k].on(pattern, weights)])),
  );
  return {
    solver: new SparseSolver(pattern),
    mass: time && combine([[1 / time.step, gathered(system.mass)[0].operator]]),
    stiffness: gathered(system.stiffness),
    units,
    atSites: (law, weights) => values[law].on(pattern, weights),
  };
}
