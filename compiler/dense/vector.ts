export type Vector = Float64Array;

/** A matrix by its columns. A column shorter than the others continues with zeros. */
export type Columns = readonly Vector[];

/** Short vectors share slabs of this many entries, as a buffer of its own costs a vector more than most sums on it. */
const slabEntries = 8192;
const longestShared = 512;
let slab = new ArrayBuffer(0);
let slabUsed = slabEntries;

/** A new vector. It may be a view of a larger buffer, which must not be transferred or read as a whole. */
export function zeros(length: number): Vector {
  if (length > longestShared) return new Float64Array(length);
  if (slabUsed + length > slabEntries || slabUsed === slabEntries) {
    slab = new ArrayBuffer(8 * slabEntries);
    slabUsed = 0;
  }
  const vector = new Float64Array(slab, 8 * slabUsed, length);
  slabUsed += vector.length;
  return vector;
}

export function copyOf(x: Vector): Vector {
  return x.length > longestShared ? x.slice() : padded(x, x.length);
}

/** Long sums are added up in runs of this length, which keeps their rounding small. */
const run = 128;

/** The most roundings that a term of `dot` or `coordinates` meets, for vectors of this length. */
export function dotRoundings(length: number): number {
  return Math.min(length, run) + Math.ceil(length / run) + 1;
}

export function dot(a: Vector, b: Vector): number {
  const length = Math.min(a.length, b.length);
  let total = 0;
  for (let start = 0; start < length; start += run) {
    let sum = 0;
    for (let i = start, end = Math.min(length, start + run); i < end; i++) sum += a[i] * b[i];
    total += sum;
  }
  return total;
}

/** Σ weight · |x|. */
export function weighedSize(weights: Vector, x: Vector): number {
  let total = 0;
  for (let i = 0; i < x.length; i++) total += weights[i] * Math.abs(x[i]);
  return total;
}

export function norm(a: Vector): number {
  return Math.sqrt(dot(a, a));
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

/** The largest of some nonnegative numbers: 0 if there is none, and NaN if any is. */
export function largest(values: ArrayLike<number>): number {
  let most = 0;
  for (let i = 0; i < values.length; i++) most = Math.max(most, values[i]);
  return most;
}

export function indexOfLargest(values: readonly number[]): number {
  return values.reduce((best, value, i) => (value > values[best] ? i : best), 0);
}

export function magnitudes(x: Vector): Vector {
  const result = zeros(x.length);
  for (let i = 0; i < x.length; i++) result[i] = Math.abs(x[i]);
  return result;
}

export function scaled(x: Vector, factor: number): Vector {
  const result = zeros(x.length);
  // Adding zero keeps negative zeros out.
  for (let i = 0; i < x.length; i++) result[i] = 0 + factor * x[i];
  return result;
}

/** x ← factor · x, in place. */
export function rescale(x: Vector, factor: number): Vector {
  for (let i = 0; i < x.length; i++) x[i] *= factor;
  return x;
}

/** target += factor · x, in place. */
export function addScaled(target: Vector, x: Vector, factor: number): Vector {
  for (let i = 0; i < x.length; i++) target[i] += factor * x[i];
  return target;
}

/** target += factor · |x|, in place. */
export function addMagnitudes(target: Vector, x: Vector, factor: number): Vector {
  for (let i = 0; i < x.length; i++) target[i] += factor * Math.abs(x[i]);
  return target;
}

export function padded(x: Vector, length: number): Vector {
  const result = zeros(length);
  result.set(x);
  return result;
}

/** The entries of some vectors, one after another. */
export function joined(parts: Columns): Vector {
  const result = zeros(parts.reduce((length, part) => length + part.length, 0));
  for (let k = 0, at = 0; k < parts.length; at += parts[k++].length) result.set(parts[k], at);
  return result;
}

export function vectorOf(length: number, entry: (index: number) => number): Vector {
  const result = zeros(length);
  for (let i = 0; i < length; i++) result[i] = entry(i);
  return result;
}

export function identity(size: number, count: number = size): Vector[] {
  return Array.from({ length: count }, (_, j) => vectorOf(size, (i) => (i === j ? 1 : 0)));
}

export function transposed(columns: Columns, rows: number): Vector[] {
  return Array.from({ length: rows }, (_, i) => vectorOf(columns.length, (j) => columns[j][i] ?? 0));
}

/** Cᵀx. */
export function coordinates(columns: Columns, x: Vector): Vector {
  const result = zeros(columns.length);
  let j = 0;
  for (; j + 4 <= columns.length; j += 4) {
    const a = columns[j];
    const b = columns[j + 1];
    const c = columns[j + 2];
    const d = columns[j + 3];
    if (Math.min(a.length, b.length, c.length, d.length) < x.length) break;
    for (let start = 0; start < x.length; start += run) {
      let sa = 0;
      let sb = 0;
      let sc = 0;
      let sd = 0;
      for (let i = start, end = Math.min(x.length, start + run); i < end; i++) {
        const xi = x[i];
        sa += a[i] * xi;
        sb += b[i] * xi;
        sc += c[i] * xi;
        sd += d[i] * xi;
      }
      result[j] += sa;
      result[j + 1] += sb;
      result[j + 2] += sc;
      result[j + 3] += sd;
    }
  }
  for (; j < columns.length; j++) result[j] = dot(columns[j], x);
  return result;
}

/** target += factor · Cw, in place. A term meets at most two roundings more than there are columns. */
export function addProduct(target: Vector, columns: Columns, weights: ArrayLike<number>, factor = 1): Vector {
  const count = Math.min(columns.length, weights.length);
  let j = 0;
  for (; j + 4 <= count; j += 4) {
    const a = columns[j];
    const b = columns[j + 1];
    const c = columns[j + 2];
    const d = columns[j + 3];
    const wa = factor * weights[j];
    const wb = factor * weights[j + 1];
    const wc = factor * weights[j + 2];
    const wd = factor * weights[j + 3];
    const shared = Math.min(a.length, b.length, c.length, d.length);
    for (let i = 0; i < shared; i++) target[i] += wa * a[i] + wb * b[i] + (wc * c[i] + wd * d[i]);
    for (let i = shared; i < a.length; i++) target[i] += wa * a[i];
    for (let i = shared; i < b.length; i++) target[i] += wb * b[i];
    for (let i = shared; i < c.length; i++) target[i] += wc * c[i];
    for (let i = shared; i < d.length; i++) target[i] += wd * d[i];
  }
  for (; j < count; j++) addScaled(target, columns[j], factor * weights[j]);
  return target;
}

export function product(columns: Columns, weights: ArrayLike<number>, rows: number): Vector {
  return addProduct(zeros(rows), columns, weights);
}
