import { combine, type Operator, operatorOf } from "../../affine/operator.js";
import type { AffineSystem } from "../../affine/system.js";
import { realFormOf } from "../../complex/matrix.js";
import { coefficientOf } from "../../complex/real-form.js";
import { addScaled, largest, sum, type Vector, zeros } from "../../dense/vector.js";
import { splitAffine } from "../../expression/affine.js";
import { evaluate } from "../../expression/evaluate.js";
import type { Expression } from "../../expression/expression.js";
import type { Model } from "../../model/model.js";
import { columnIndices, diagonal, type SparseMatrix, symmetricPart, withValues } from "../../sparse/matrix.js";
import { positionsIn } from "../../sparse/pencil.js";
import { type Yardstick, yardstickOf } from "../../stability/eigenvalue-bounds.js";
import { diagonalOperator } from "../../stability/inner-product.js";

/** A term of the model file: its coefficient, and a guess at a semidefinite matrix of its size. Proofs check the guess. */
export interface Shape {
  readonly matrix: SparseMatrix;
  readonly times: Expression;
}

/** A term counts as a stiffness, not as a mass, if it holds this share of the diagonal in some row. */
const principalShare = 0.4;
/** A stiffness that all but vanishes somewhere counts with this share of its usual weight. */
const leastShare = 1 / 64;

/** The symmetric part on the rows with a positive diagonal, and minus that on those with a negative one. */
function unsigned(a: SparseMatrix): SparseMatrix {
  const part = symmetricPart(a);
  const [signs, columns] = [diagonal(part).map(Math.sign), columnIndices(part)];
  const signOf = (p: number): number => (signs[part.rowIndices[p]] === signs[columns[p]] ? signs[columns[p]] : 0);
  return withValues(
    part,
    part.values.map((value, p) => value * signOf(p)),
  );
}

export function shapesOf({ complex, system, parameters }: Model): Shape[] {
  if (complex === undefined) return system.stiffness.map(({ matrix, times }) => ({ matrix: unsigned(matrix), times }));
  return complex.terms.flatMap((term) => {
    const matrix = realFormOf(unsigned(term.matrix), false);
    const { re, im } = coefficientOf(term, complex, parameters);
    return [re, im].map((times) => ({ matrix, times }));
  });
}

function weighed({ stiffness }: AffineSystem, shapes: readonly Shape[], weights: readonly number[]): Operator {
  const pattern = stiffness.constant.matrix;
  const values = zeros(pattern.values.length);
  for (const [t, { matrix }] of shapes.entries()) {
    if (weights[t] === 0) continue;
    for (const [p, position] of positionsIn(pattern, matrix).entries())
      values[position] += weights[t] * matrix.values[p];
  }
  return operatorOf(withValues(pattern, values));
}

/** The guess for all the terms that share one atom. */
export function shapeOfAtom(system: AffineSystem, shapes: readonly Shape[], atom: number): Operator {
  const key = splitAffine(system.atoms[atom].expression).parts[0]?.key;
  const weightOf = ({ times }: Shape): number => splitAffine(times).parts.find((part) => part.key === key)?.weight ?? 0;
  return weighed(system, shapes, shapes.map(weightOf).map(Math.abs));
}

/** How large each coefficient is at some points, and whether its term is a stiffness. */
export function rolesOf(
  shapes: readonly Shape[],
  points: readonly (readonly number[])[],
): { least: number; usual: number; most: number; changesSign: boolean; isPrincipal: boolean }[] {
  const roles = shapes.map(({ times }) => {
    const values = points.map((point) => evaluate(times, point));
    const sizes = values.map(Math.abs).sort((a, b) => a - b);
    const changesSign = values.some((value) => value > 0) && values.some((value) => value < 0);
    return { least: changesSign ? 0 : sizes[0], usual: sizes[sizes.length >> 1], most: largest(sizes), changesSign };
  });
  const diagonals = shapes.map(({ matrix }) => diagonal(matrix));
  const total = diagonals.reduce((all, own, t) => addScaled(all, own, roles[t].usual), zeros(diagonals[0].length));
  return roles.map((role, t) => ({
    ...role,
    isPrincipal: diagonals[t].some((entry, i) => role.usual * entry > principalShare * total[i]),
  }));
}

/** Gives each row without a diagonal, such as a pressure's, that of a Schur complement. `sizes` bounds |A| and |Aᵀ|. */
function completed(entries: Vector, sizes: SparseMatrix): Vector {
  const { columnStarts, rowIndices, values } = sizes;
  const over = (j: number, of: (value: number, i: number) => number): number =>
    sum(values.subarray(columnStarts[j], columnStarts[j + 1]).map((v, k) => of(v, rowIndices[columnStarts[j] + k])));
  let known = entries;
  for (let pass = 0; pass < 3; pass++) {
    const last = known;
    known = last.map((entry, j) => entry || over(j, (value, i) => (last[i] > 0 ? value * (value / last[i]) : 0)));
  }
  return known.map((entry, j) => entry || over(j, (value) => value) || 1);
}

/**
 * A norm in which the operator is about 1, such as K + ω²M for K − ω²M: each stiffness at its weakest, and each other
 * term at its strongest. No proof depends on the choice. Undefined if nothing positive definite was found.
 */
export function metricOf(
  system: AffineSystem,
  shapes: readonly Shape[],
  points: readonly (readonly number[])[],
  usual: Operator,
): Yardstick | undefined {
  const roles = rolesOf(shapes, points);
  const weights = roles.map(({ least, usual, most, isPrincipal }) =>
    isPrincipal ? least || leastShare * usual : most,
  );
  const draft = weighed(system, shapes, weights);
  const own = diagonal(draft.matrix);
  // A Schur complement is at its weakest where the stiffness is at its strongest.
  const strongest = weighed(
    system,
    shapes,
    roles.map(({ most }) => most),
  );
  const sizes = symmetricPart(withValues(usual.matrix, usual.matrix.values.map(Math.abs)));
  const entries = completed(diagonal(strongest.matrix), sizes).map((entry, i) => own[i] || entry);
  const raised = (share: number): Yardstick | undefined => {
    const added = entries.map((entry, i) => (own[i] > 0 ? share * entry : entry));
    const { matrix } = combine([
      [1, draft],
      [1, diagonalOperator(draft.matrix, added)],
    ]);
    return yardstickOf(system.solver, operatorOf(matrix));
  };
  if (raised(-(2 ** -40))) return raised(0);
  // A singular draft has a mode without energy, and an indefinite one has a mass summed into its stiffness.
  for (let share = 2 ** -20; share < 2 ** 40; share *= 4) if (raised(share)) return raised(4 * share);
  return undefined;
}
