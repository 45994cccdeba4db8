import type { Operator } from "../affine/operator.js";
import { realFormOf } from "../complex/matrix.js";
import { largest, magnitudes } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import { metricOf } from "../methods/indefinite/metric.js";
import { equationsOf, stiffnessAt } from "../methods/indefinite/setting.js";
import type { Model } from "../model/model.js";
import { float64 } from "../program/precision.js";
import { margin } from "../rounding/offline.js";
import {
  columnIndices,
  diagonal,
  fromTriplets,
  type SparseMatrix,
  sum,
  symmetricPart,
  transpose,
  withValues,
} from "../sparse/matrix.js";
import { SparseSolver } from "../sparse/solver.js";
import { ceilingOf, type Yardstick, yardstickOf } from "../stability/eigenvalue-bounds.js";
import { diagonalOperator, type InnerProduct, innerProductOf } from "../stability/inner-product.js";

/** The matrix X of the state's norm, in real form. */
export interface Norm {
  readonly inner: InnerProduct;
  readonly yardstick: Yardstick;
}

/** Undefined unless the symmetric operator is proven positive definite. */
export function normOf(operator: Operator): Norm | undefined {
  const yardstick = yardstickOf(new SparseSolver(operator.matrix), operator);
  const entries = diagonal(operator.matrix);
  const lumping = ceilingOf(diagonalOperator(operator.matrix, entries), yardstick);
  if (yardstick === undefined || !(lumping < Infinity)) return undefined;
  return { yardstick, inner: innerProductOf(yardstick, entries, margin * lumping) };
}

/** A user's real matrix for `size` unknowns, checked, made exactly symmetric, and in real form. */
export function checkedNorm(matrix: SparseMatrix, size: number, isComplex: boolean): SparseMatrix {
  if (matrix?.rows !== size || matrix.columns !== size || !(matrix.values?.length >= 0)) {
    const cure = "Give one as finiteElements returns it, or as a model holds it.";
    throw new InputError(`this is no sparse ${size} × ${size} matrix. ${cure}`, { path: "norm" });
  }
  const turned = transpose(matrix);
  const skew = sum([
    matrix,
    withValues(
      turned,
      turned.values.map((value) => -value),
    ),
  ]);
  if (!(largest(magnitudes(skew.values)) <= 1e-10 * largest(magnitudes(matrix.values)))) refuseNorm();
  return isComplex ? realFormOf(symmetricPart(matrix), false) : symmetricPart(matrix);
}

/** The norm that the compiler chooses for an affine model. In real form, it weighs both parts exactly alike. */
export function matchedNorm(model: Model): SparseMatrix | undefined {
  const equations = equationsOf(model, float64);
  const { system, shapes, probes } = equations;
  const matrix = metricOf(system, shapes, probes, stiffnessAt(equations, probes[0]))?.operator.matrix;
  if (matrix === undefined || model.complex === undefined) return matrix;
  const [{ rowIndices, values }, columns, { size }] = [matrix, columnIndices(matrix), model.complex];
  const kept = [...values.keys()].filter((p) => rowIndices[p] % 2 === 0 && columns[p] % 2 === 0 && values[p] !== 0);
  const [is, js] = [rowIndices, columns].map((indices) => kept.map((p) => indices[p] / 2));
  return realFormOf(
    fromTriplets(
      size,
      size,
      is,
      js,
      kept.map((p) => values[p]),
    ),
    false,
  );
}

export function refuseNorm(): never {
  const cure = "A stiffness plus a positive multiple of the mass is.";
  throw new InputError(`this matrix is not finite, symmetric and positive definite. ${cure}`, { path: "norm" });
}
