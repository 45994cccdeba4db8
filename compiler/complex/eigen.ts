import { balancingOf } from "../dense/balancing.js";
import { largest, norm, rescale, type Vector, zeros } from "../dense/vector.js";
import { type ComplexColumns, complexProduct, moduli, unitColumn } from "./dense.js";
import { entryOf, modulus, plus, reciprocal, setEntry, stretched, times } from "./scalar.js";
import { addComplexScaled, type Complex, type ComplexVector, innerProduct } from "./vector.js";

/* The QR algorithm with single shifts, for dense complex matrices. It proves nothing: a caller encloses what it uses. */

const sweepsPerValue = 60;

/** Multiplies on the right by I − 2vv*, where v has length 1 and starts at entry `first`. */
function reflectColumns(a: ComplexColumns, v: ComplexVector, first: number): void {
  const w = zeros(a[0].length);
  for (let j = first; j < a.length; j++) addComplexScaled(w, a[j], entryOf(v, j - first));
  for (let j = first; j < a.length; j++) {
    addComplexScaled(a[j], w, { re: -2 * v[2 * (j - first)], im: 2 * v[2 * (j - first) + 1] });
  }
}

function toHessenberg(a: ComplexColumns, q?: ComplexColumns): void {
  for (let k = 0; k + 2 < a.length; k++) {
    const v = a[k].slice(2 * k + 2);
    const length = norm(v);
    if (!(length > 1e-150)) continue;
    const head = entryOf(v, 0);
    const phase = modulus(head) > 1e-150 ? stretched(head, 1 / modulus(head)) : { re: 1, im: 0 };
    setEntry(v, 0, plus(head, stretched(phase, length)));
    rescale(v, 1 / norm(v));
    for (let j = k; j < a.length; j++) {
      const part = a[j].subarray(2 * k + 2);
      addComplexScaled(part, v, stretched(innerProduct(v, part), -2));
    }
    a[k].fill(0, 2 * k + 4);
    reflectColumns(a, v, k + 1);
    if (q) reflectColumns(q, v, k + 1);
  }
}

/** Applies the rotations (c, Re s, Im s) numbered from `first` up to `end`, each to its entry of x and the next. */
function rotateDown(x: Vector, rotations: Vector, first: number, end: number): void {
  let ar = x[2 * first];
  let ai = x[2 * first + 1];
  for (let k = first; k < end; k++) {
    const c = rotations[3 * k];
    const sr = rotations[3 * k + 1];
    const si = rotations[3 * k + 2];
    const br = x[2 * k + 2];
    const bi = x[2 * k + 3];
    x[2 * k] = c * ar + sr * br - si * bi;
    x[2 * k + 1] = c * ai + sr * bi + si * br;
    const next = c * br - sr * ar - si * ai;
    ai = c * bi - sr * ai + si * ar;
    ar = next;
  }
  x[2 * end] = ar;
  x[2 * end + 1] = ai;
}

/** Applies the adjoint of rotation k on the right, to the rows from `top` up to `end`. */
function rotateAcross(a: ComplexColumns, rotations: Vector, k: number, top: number, end: number): void {
  const x = a[k];
  const y = a[k + 1];
  const c = rotations[3 * k];
  const sr = rotations[3 * k + 1];
  const si = rotations[3 * k + 2];
  for (let i = 2 * top; i < 2 * end; i += 2) {
    const ar = x[i];
    const ai = x[i + 1];
    const br = y[i];
    const bi = y[i + 1];
    x[i] = c * ar + sr * br + si * bi;
    x[i + 1] = c * ai + sr * bi - si * br;
    y[i] = c * br - sr * ar + si * ai;
    y[i + 1] = c * bi - sr * ai - si * ar;
  }
}

/** The eigenvalue of the last 2 × 2 block that is nearer to its last entry (Wilkinson). */
function shiftOf(a: ComplexColumns, last: number): Complex {
  const corner = entryOf(a[last], last);
  const half = stretched(plus(entryOf(a[last - 1], last - 1), stretched(corner, -1)), 0.5);
  const cross = times(entryOf(a[last], last - 1), entryOf(a[last - 1], last));
  const square = plus(times(half, half), cross);
  const larger = Math.sqrt((modulus(square) + Math.abs(square.re)) / 2);
  const smaller = square.im / (2 * larger);
  const root = square.re >= 0 ? { re: larger, im: smaller } : { re: smaller, im: larger };
  const sign = half.re * root.re + half.im * root.im < 0 ? -1 : 1;
  const step = times(cross, reciprocal(plus(half, stretched(root, sign))));
  return Number.isFinite(modulus(step)) ? plus(corner, stretched(step, -1)) : corner;
}

function sweep(a: ComplexColumns, q: ComplexColumns | undefined, first: number, last: number, shift: Complex): void {
  const rotations = zeros(3 * a.length);
  for (let k = first; k <= last; k++) setEntry(a[k], k, plus(entryOf(a[k], k), stretched(shift, -1)));
  for (let k = first; k < (q ? a.length : last + 1); k++) {
    rotateDown(a[k], rotations, first, Math.min(k, last));
    if (k >= last) continue;
    const [x, y] = [entryOf(a[k], k), entryOf(a[k], k + 1)];
    const [size, length] = [modulus(x), Math.hypot(x.re, x.im, y.re, y.im)];
    const phase = size > 0 ? { re: x.re / size, im: x.im / size } : { re: 1, im: 0 };
    const s = times(phase, { re: y.re / length, im: -y.im / length });
    rotations.set([size / length, s.re, s.im], 3 * k);
    setEntry(a[k], k, stretched(phase, length));
    a[k].fill(0, 2 * k + 2, 2 * k + 4);
  }
  for (let k = first; k < last; k++) {
    rotateAcross(a, rotations, k, q ? 0 : first, k + 2);
    if (q) rotateAcross(q, rotations, k, 0, a.length);
  }
  for (let k = first; k <= last; k++) setEntry(a[k], k, plus(entryOf(a[k], k), shift));
}

/** Makes `a` triangular, in place. Without `q`, only its diagonal is right. Returns the size of its noise. */
function toSchur(a: ComplexColumns, q?: ComplexColumns): number {
  const noise = Number.EPSILON * largest(a.map((column) => largest(moduli(column))));
  toHessenberg(a, q);
  for (let last = a.length - 1, sweeps = 0; last > 0; ) {
    let first = last;
    while (first > 0 && modulus(entryOf(a[first - 1], first)) > noise / 4) first--;
    if (first === last || ++sweeps > sweepsPerValue) {
      [last, sweeps] = [last - 1, 0];
      continue;
    }
    const kick = sweeps % 10 === 0 ? modulus(entryOf(a[last - 1], last)) : 0;
    sweep(a, q, first, last, plus(shiftOf(a, last), { re: 0.75 * kick, im: 0.4 * kick }));
  }
  return noise;
}

export function balancedEigenvalues(matrix: ComplexColumns): Complex[] {
  const d = balancingOf(matrix.map(moduli));
  const a = matrix.map((column, j) => column.map((value, k) => (value * d[j]) / d[k >> 1]));
  toSchur(a);
  return a.map(entryOf);
}

/** The vectors have length 1. Eigenvalues that differ by mere noise count as one, and get independent vectors. */
export function complexEigenpairs(matrix: ComplexColumns): { values: Complex[]; vectors: ComplexVector[] } {
  const a = matrix.map((column) => column.slice());
  const q = a.map((_, j) => unitColumn(a.length, j));
  const noise = 64 * toSchur(a, q);
  const values = a.map(entryOf);
  const triangular = values.map((value, j) => {
    const x = a[j].slice(0, 2 * j + 2);
    setEntry(x, j, { re: 1, im: 0 });
    for (let k = j - 1; k >= 0; k--) {
      const [rest, gap] = [entryOf(x, k), plus(value, stretched(values[k], -1))];
      const apart = modulus(gap) > noise ? gap : { re: Math.max(noise, Math.sqrt(noise * modulus(rest))), im: 0 };
      const weight = modulus(rest) > 0 ? times(rest, reciprocal(apart)) : rest;
      setEntry(x, k, weight);
      addComplexScaled(x, a[k].subarray(0, 2 * k), weight);
    }
    return rescale(x, 1 / norm(x));
  });
  return { values, vectors: complexProduct(q, triangular, a.length) };
}
