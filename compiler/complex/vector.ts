import { type Vector, zeros } from "../dense/vector.js";
import type { SparseMatrix } from "../sparse/matrix.js";

export interface Complex {
  readonly re: number;
  readonly im: number;
}

/** Each real part is followed by its imaginary part, so `norm`, `rescale` and real `addScaled` apply as they are. */
export type ComplexVector = Vector;

export function fromParts(re: ArrayLike<number>, im?: ArrayLike<number>): ComplexVector {
  const x = zeros(2 * re.length);
  for (let k = 0; k < re.length; k++) x[2 * k] = re[k];
  if (im !== undefined) for (let k = 0; k < re.length; k++) x[2 * k + 1] = im[k];
  return x;
}

export function partsOf(x: ComplexVector): [re: Vector, im: Vector] {
  const [re, im] = [zeros(x.length / 2), zeros(x.length / 2)];
  for (let k = 0; k < re.length; k++) {
    re[k] = x[2 * k];
    im[k] = x[2 * k + 1];
  }
  return [re, im];
}

export function conjugate(x: ComplexVector): ComplexVector {
  return x.map((value, k) => (k % 2 === 0 ? value : -value));
}

/** i x. */
export function timesI(x: ComplexVector): ComplexVector {
  return x.map((_, k) => (k % 2 === 0 ? -x[k + 1] : x[k - 1]));
}

/** a* b, conjugate in `a`. */
export function innerProduct(a: ComplexVector, b: ComplexVector): Complex {
  let re = 0;
  let im = 0;
  for (let k = 0; k < a.length; k += 2) {
    re += a[k] * b[k] + a[k + 1] * b[k + 1];
    im += a[k] * b[k + 1] - a[k + 1] * b[k];
  }
  return { re, im };
}

export function addComplexScaled(target: ComplexVector, x: ComplexVector, { re, im }: Complex): ComplexVector {
  for (let k = 0; k < x.length; k += 2) {
    const a = x[k];
    const b = x[k + 1];
    target[k] += re * a - im * b;
    target[k + 1] += re * b + im * a;
  }
  return target;
}

/** A real matrix times a complex vector. */
export function multiplyComplex(
  { rows, columns, columnStarts, rowIndices, values }: SparseMatrix,
  x: ComplexVector,
): ComplexVector {
  const y = zeros(2 * rows);
  for (let j = 0; j < columns; j++) {
    const re = x[2 * j];
    const im = x[2 * j + 1];
    for (let p = columnStarts[j]; p < columnStarts[j + 1]; p++) {
      y[2 * rowIndices[p]] += values[p] * re;
      y[2 * rowIndices[p] + 1] += values[p] * im;
    }
  }
  return y;
}
