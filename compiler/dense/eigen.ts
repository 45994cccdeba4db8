import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { type Columns, type Vector, vectorOf } from "./vector.js";

function matrixOf(columns: Columns): Matrix {
  return new Matrix(columns).transpose();
}

function columnsOf(matrix: Matrix): Vector[] {
  return Array.from({ length: matrix.columns }, (_, j) => Float64Array.from(matrix.getColumn(j)));
}

export interface Eigenpairs {
  readonly values: Vector;
  /** A complex pair takes two neighbouring columns v, w, with Av = value·v − imaginary·w by the first one's entries. */
  readonly imaginary: Vector;
  readonly vectors: Columns;
}

export function eigenpairs(columns: Columns): Eigenpairs {
  return decompose(matrixOf(columns), false);
}

/** Of the symmetric part, in ascending order, with orthonormal vectors. */
export function symmetricEigenpairs(columns: Columns): Eigenpairs {
  const symmetric = columns.map((column, j) => vectorOf(columns.length, (i) => (column[i] + columns[i][j]) / 2));
  return decompose(matrixOf(symmetric), true);
}

function decompose(matrix: Matrix, assumeSymmetric: boolean): Eigenpairs {
  if (matrix.rows === 0) return { values: new Float64Array(0), imaginary: new Float64Array(0), vectors: [] };
  if (!Number.isFinite(matrix.sum())) throw new RangeError("A matrix that is not finite has no eigenvalues.");
  const decomposition = new EigenvalueDecomposition(matrix, { assumeSymmetric });
  return {
    values: Float64Array.from(decomposition.realEigenvalues),
    imaginary: Float64Array.from(decomposition.imaginaryEigenvalues),
    vectors: columnsOf(decomposition.eigenvectorMatrix),
  };
}
