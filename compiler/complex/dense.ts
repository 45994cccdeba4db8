import { solverOf } from "../dense/lu.js";
import { addProducts } from "../dense/products.js";
import { addScaled, type Columns, largest, scaled, type Vector, vectorOf, zeros } from "../dense/vector.js";
import { gamma } from "../rounding/offline.js";
import { type ComplexVector, timesI } from "./vector.js";

/** A dense complex matrix, by its columns. */
export type ComplexColumns = readonly ComplexVector[];

/** Each exact entry lies within a disc round the computed one. `radii` has one real for each complex entry. */
export interface Discs {
  readonly centres: ComplexColumns;
  readonly radii: Columns;
}

export function moduli(x: ComplexVector): Vector {
  const result = zeros(x.length / 2);
  for (let k = 0; k < result.length; k++) result[k] = Math.sqrt(x[2 * k] * x[2 * k] + x[2 * k + 1] * x[2 * k + 1]);
  return result;
}

export const unitColumn = (size: number, j: number): ComplexVector => vectorOf(2 * size, (i) => Number(i === 2 * j));

export const exactDiscs = (centres: ComplexColumns): Discs => ({
  centres,
  radii: centres.map((column) => zeros(column.length / 2)),
});

export function transposedComplex(a: ComplexColumns, rows: number): ComplexVector[] {
  return Array.from({ length: rows }, (_, i) => vectorOf(2 * a.length, (k) => a[k >> 1][2 * i + (k & 1)]));
}

export function realProduct(a: Columns, b: Columns, rows: number): Vector[] {
  const result = b.map(() => zeros(rows));
  addProducts(result, a, b);
  return result;
}

const realColumnsOf = (a: ComplexColumns): Vector[] => a.flatMap((column) => [column, timesI(column)]);

/** AB, where A has `rows` rows. */
export function complexProduct(a: ComplexColumns, b: ComplexColumns, rows: number): ComplexVector[] {
  return realProduct(realColumnsOf(a), b, 2 * rows);
}

/** An entry of `complexProduct` with this many terms is off by at most this share of Σ |a||b|. */
export const productRounding = (terms: number): number => 1.5 * gamma(2 * terms + 2);

const isExact = ({ radii }: Discs): boolean => radii.every((column) => largest(column) === 0);

export function discProduct(a: Discs, b: Discs, rows: number): Discs {
  const [sizesA, sizesB] = [a.centres.map(moduli), b.centres.map(moduli)];
  const rounding = productRounding(a.centres.length);
  const spread = sizesB.map((column, j) => addScaled(scaled(column, rounding), b.radii[j], 1));
  const radii = realProduct(sizesA, spread, rows);
  if (!isExact(a)) {
    addProducts(
      radii,
      a.radii,
      sizesB.map((column, j) => addScaled(column, b.radii[j], 1)),
    );
  }
  return { centres: complexProduct(a.centres, b.centres, rows), radii };
}

/** Upper bounds on the moduli of the exact entries. */
export const extentOf = ({ centres, radii }: Discs): Vector[] =>
  centres.map((column, j) => addScaled(moduli(column), radii[j], 1));

/** a + sign · b, with a sign of ±1. */
export function discSum(a: Discs, b: Discs, sign: number): Discs {
  const centres = a.centres.map((column, j) => addScaled(column.slice(), b.centres[j], sign));
  const radii = centres.map((column, j) =>
    addScaled(addScaled(scaled(moduli(column), gamma(1)), a.radii[j], 1), b.radii[j], 1),
  );
  return { centres, radii };
}

/** Factors a square matrix, and returns its solve. A singular one gives entries that are not finite. */
export const complexSolverOf = (a: ComplexColumns): ((b: ComplexVector) => ComplexVector) => solverOf(realColumnsOf(a));

/** A matrix R that is near the inverse of some A. `defects` bounds the sums of the moduli in each row of I − RA. */
export interface NearInverse {
  readonly inverse: ComplexColumns;
  readonly defects: Vector;
}

/** From an enclosure of RA. Undefined unless every defect is below ½, which proves that A is regular. */
export function nearInverse(inverse: ComplexColumns, product: Discs): NearInverse | undefined {
  const size = inverse.length;
  const defects = zeros(size);
  const unit = exactDiscs(inverse.map((_, j) => unitColumn(size, j)));
  for (const column of extentOf(discSum(unit, product, -1))) addScaled(defects, column, 1);
  return largest(defects) < 0.5 ? { inverse, defects } : undefined;
}

/** Encloses X = A⁻¹B. As X = RB + (I − RA)X, no entry of a column exceeds the largest of RB over 1 − defect. */
export function enclosedSolve({ inverse, defects }: NearInverse, b: Discs): Discs {
  const near = discProduct(exactDiscs(inverse), b, inverse.length);
  const gain = 1 / (1 - largest(defects));
  const radii = extentOf(near).map((column, j) => addScaled(near.radii[j], defects, gain * largest(column)));
  return { centres: near.centres, radii };
}
