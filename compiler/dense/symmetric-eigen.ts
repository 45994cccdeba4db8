import type { Eigenpairs } from "./eigen.js";
import { addScaled, type Columns, identity, largest, magnitudes, scaled, type Vector, vectorOf } from "./vector.js";

/** Qᵀ A Q has this diagonal, and `beside[k]` joins its rows k and k + 1. */
interface Tridiagonal {
  readonly diagonal: Vector;
  readonly beside: Vector;
  readonly basis: Vector[];
}

const mostSweeps = 60;

/** x −= v (v·x), from row `first` on. */
function reflect(x: Vector, v: Vector, first: number): void {
  let share = 0;
  for (let i = first; i < x.length; i++) share += v[i] * x[i];
  for (let i = first; i < x.length; i++) x[i] -= share * v[i];
}

/** A ← (I − vvᵀ) A (I − vvᵀ) on the lower triangle, from row and column `first` on. */
function reflectBothSides(a: Columns, v: Vector, first: number): void {
  const size = a.length;
  const w = new Float64Array(size);
  let energy = 0;
  for (let j = first; j < size; j++) {
    const column = a[j];
    const vj = v[j];
    let sum = column[j] * vj;
    for (let i = j + 1; i < size; i++) {
      sum += column[i] * v[i];
      w[i] += column[i] * vj;
    }
    w[j] += sum;
    energy += w[j] * vj;
  }
  addScaled(w, v, -energy / 2);
  for (let j = first; j < size; j++) {
    const column = a[j];
    const vj = v[j];
    const wj = w[j];
    for (let i = j; i < size; i++) column[i] -= v[i] * wj + w[i] * vj;
  }
}

/** Householder's reduction. It overwrites `a`, whose entries are at most about 1. */
function tridiagonalised(a: Columns): Tridiagonal {
  const size = a.length;
  const beside = new Float64Array(size);
  const mirrors: (Vector | undefined)[] = [];
  for (let k = 0; k + 1 < size; k++) {
    const v = a[k].slice().fill(0, 0, k + 1);
    let below = 0;
    for (let i = k + 2; i < size; i++) below += v[i] * v[i];
    beside[k] = v[k + 1];
    if (below < 1e-200) continue;
    beside[k] = Math.sqrt(below + v[k + 1] ** 2) * (v[k + 1] > 0 ? -1 : 1);
    v[k + 1] -= beside[k];
    const mirror = scaled(v, Math.sqrt(2 / (below + v[k + 1] ** 2)));
    reflectBothSides(a, mirror, k + 1);
    mirrors[k] = mirror;
  }
  const basis = identity(size);
  for (const [j, column] of basis.entries()) {
    for (let k = j - 1; k >= 0; k--) {
      const mirror = mirrors[k];
      if (mirror) reflect(column, mirror, k + 1);
    }
  }
  return { diagonal: vectorOf(size, (k) => a[k][k]), beside, basis };
}

function rotate(x: Vector, y: Vector, cosine: number, sine: number): void {
  for (let i = 0; i < x.length; i++) {
    const xi = x[i];
    const yi = y[i];
    x[i] = cosine * xi + sine * yi;
    y[i] = cosine * yi - sine * xi;
  }
}

/** One implicit QR step with Wilkinson's shift, on the rows from `first` to `last`. */
function sweep({ diagonal: d, beside: e, basis }: Tridiagonal, first: number, last: number): void {
  const half = (d[last - 1] - d[last]) / 2;
  const square = e[last - 1] ** 2;
  let x = d[first] - d[last] + square / (half + (half < 0 ? -1 : 1) * Math.sqrt(half * half + square));
  let bulge = e[first];
  for (let k = first; k < last; k++) {
    const length = Math.sqrt(x * x + bulge * bulge);
    const c = length > 1e-140 ? x / length : 1;
    const s = length > 1e-140 ? bulge / length : 0;
    if (k > first) e[k - 1] = length;
    const gap = d[k + 1] - d[k];
    const moved = s * (s * gap + 2 * c * e[k]);
    d[k] += moved;
    d[k + 1] -= moved;
    e[k] = c * s * gap + (c * c - s * s) * e[k];
    x = e[k];
    bulge = s * e[k + 1];
    e[k + 1] *= c;
    rotate(basis[k], basis[k + 1], c, s);
  }
}

/** Of the symmetric part, in ascending order, with orthonormal vectors. Training spends much of its time here. */
export function symmetricEigenpairs(columns: Columns): Eigenpairs {
  const size = columns.length;
  const scale = largest(columns.map((column) => largest(magnitudes(column)))) * 2;
  if (!Number.isFinite(scale)) throw new RangeError("A matrix that is not finite has no eigenvalues.");
  const form = tridiagonalised(
    columns.map((column, j) => vectorOf(size, (i) => (column[i] + columns[i][j]) / (scale || 1))),
  );
  const { diagonal, beside, basis } = form;
  const isSplit = (k: number): boolean =>
    Math.abs(beside[k]) <= 1e-16 * (Math.abs(diagonal[k]) + Math.abs(diagonal[k + 1])) + 1e-30;
  for (let last = size - 1; last > 0; last--) {
    for (let sweeps = 0; sweeps < mostSweeps && !isSplit(last - 1); sweeps++) {
      let first = last - 1;
      while (first > 0 && !isSplit(first - 1)) first--;
      sweep(form, first, last);
    }
    beside[last - 1] = 0;
  }
  const order = basis.map((_, k) => k).sort((a, b) => diagonal[a] - diagonal[b]);
  return {
    values: Float64Array.from(order, (k) => (diagonal[k] * scale) / 2),
    imaginary: new Float64Array(size),
    vectors: order.map((k) => basis[k]),
  };
}
