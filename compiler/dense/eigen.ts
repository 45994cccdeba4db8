import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import type { Columns, Vector } from "./vector.js";

export interface Eigenpairs {
  readonly values: Vector;
  /** A complex pair takes two neighbouring columns v, w, with Av = value·v − imaginary·w by the first one's entries. */
  readonly imaginary: Vector;
  readonly vectors: Columns;
}

export function eigenpairs(columns: Columns): Eigenpairs {
  if (columns.length === 0) return { values: new Float64Array(0), imaginary: new Float64Array(0), vectors: [] };
  const matrix = new Matrix(columns).transpose();
  if (!Number.isFinite(matrix.sum())) throw new RangeError("A matrix that is not finite has no eigenvalues.");
  const { realEigenvalues, imaginaryEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(matrix);
  return {
    values: Float64Array.from(realEigenvalues),
    imaginary: Float64Array.from(imaginaryEigenvalues),
    vectors: columns.map((_, j) => Float64Array.from(eigenvectorMatrix.getColumn(j))),
  };
}
