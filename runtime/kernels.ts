/*
 * Dense kernels on one array `m`, addressed by index. A float32 program keeps its reals in a Float64Array too, and
 * `single` rounds each operation: for + − · / √, rounding the float64 result gives the float32 one.
 *
 * No function here takes or returns a real, and the rounding is written out wherever it occurs: V8 boxes a double that
 * crosses a call that it did not inline, and a step must not allocate.
 */

/** m[y] += sign · Σ m[a + k] · m[x + k], term by term, where `sign` is 1 or −1. */
export function addRow(
  m: Float64Array,
  single: boolean,
  y: number,
  a: number,
  x: number,
  n: number,
  sign: number,
): void {
  let s = m[y];
  if (single) for (let k = 0; k < n; k++) s = Math.fround(s + Math.fround(m[a + k] * (sign * m[x + k])));
  else for (let k = 0; k < n; k++) s += m[a + k] * (sign * m[x + k]);
  m[y] = s;
}

/** `addRow` on four rows at once, whose sums do not wait for each other. The distance between rows grows by `growth`. */
function addFourRows(
  m: Float64Array,
  single: boolean,
  y: number,
  a0: number,
  distance: number,
  growth: number,
  x: number,
  n: number,
  sign: number,
): void {
  const a1 = a0 + distance;
  const a2 = a1 + distance + growth;
  const a3 = a2 + distance + 2 * growth;
  let s0 = m[y];
  let s1 = m[y + 1];
  let s2 = m[y + 2];
  let s3 = m[y + 3];
  if (single) {
    for (let k = 0; k < n; k++) {
      const factor = sign * m[x + k];
      s0 = Math.fround(s0 + Math.fround(m[a0 + k] * factor));
      s1 = Math.fround(s1 + Math.fround(m[a1 + k] * factor));
      s2 = Math.fround(s2 + Math.fround(m[a2 + k] * factor));
      s3 = Math.fround(s3 + Math.fround(m[a3 + k] * factor));
    }
  } else {
    for (let k = 0; k < n; k++) {
      const factor = sign * m[x + k];
      s0 += m[a0 + k] * factor;
      s1 += m[a1 + k] * factor;
      s2 += m[a2 + k] * factor;
      s3 += m[a3 + k] * factor;
    }
  }
  m[y] = s0;
  m[y + 1] = s1;
  m[y + 2] = s2;
  m[y + 3] = s3;
}

/** m[y + k] += sign · m[a + k] · m[x] for k < n. */
export function addMultiple(
  m: Float64Array,
  single: boolean,
  y: number,
  a: number,
  x: number,
  n: number,
  sign: number,
): void {
  const factor = sign * m[x];
  if (single) for (let k = 0; k < n; k++) m[y + k] = Math.fround(m[y + k] + Math.fround(m[a + k] * factor));
  else for (let k = 0; k < n; k++) m[y + k] += m[a + k] * factor;
}

export function addDenseProduct(
  m: Float64Array,
  single: boolean,
  y: number,
  a: number,
  x: number,
  rows: number,
  columns: number,
): void {
  let i = 0;
  for (; i + 4 <= rows; i += 4) addFourRows(m, single, y + i, a + i * columns, columns, 0, x, columns, 1);
  for (; i < rows; i++) addRow(m, single, y + i, a + i * columns, x, columns, 1);
}

export function addUpperProduct(
  m: Float64Array,
  single: boolean,
  y: number,
  a: number,
  x: number,
  rows: number,
  columns: number,
): void {
  let diagonal = a;
  for (let i = 0; i < rows; i++) {
    const length = columns - i;
    // In a group of four rows, each does the columns before the last one's diagonal alone.
    const alone = (i | 3) < rows ? 3 - (i & 3) : length;
    if (alone > 0) addRow(m, single, y + i, diagonal, x + i, alone, 1);
    else addFourRows(m, single, y + i - 3, diagonal - 3 * length - 3, length + 2, -1, x + i, length, 1);
    diagonal += length;
  }
}

/**
 * For each row i of a packed lower triangle, m[y + i] += sign · Σ a[i,k] · m[x + k] over k < i. With x = y and a
 * negative sign this is forward substitution.
 */
function addStrictlyLower(
  m: Float64Array,
  single: boolean,
  y: number,
  a: number,
  x: number,
  n: number,
  sign: number,
): void {
  let row = a;
  let shared = 0;
  for (let i = 0; i < n; i++) {
    if ((i & 3) === 0 && i > 0) {
      shared = i + 4 <= n ? i : 0;
      if (shared > 0) addFourRows(m, single, y + i, row, i + 1, 1, x, i, sign);
    }
    if (i > shared) addRow(m, single, y + i, row + shared, x + shared, i - shared, sign);
    row += i + 1;
  }
}

export function addSymmetricProduct(
  m: Float64Array,
  single: boolean,
  y: number,
  a: number,
  x: number,
  n: number,
): void {
  addStrictlyLower(m, single, y, a, x, n, 1);
  // Row i of the triangle is column i of the matrix, down to the diagonal.
  for (let i = 0, row = a; i < n; row += ++i) addMultiple(m, single, y, row, x + i, i + 1, 1);
}

export function factorSymmetric(m: Float64Array, single: boolean, a: number, n: number): void {
  for (let i = 0, row = a; i < n; row += ++i) {
    addStrictlyLower(m, single, row, a, row, i, -1);
    let d = m[row + i];
    for (let j = 0, diagonal = a; j < i; diagonal += ++j + 1) {
      const u = m[row + j];
      const l = single ? Math.fround(u * m[diagonal]) : u * m[diagonal];
      d = single ? Math.fround(d - Math.fround(u * l)) : d - u * l;
      m[row + j] = l;
    }
    m[row + i] = single ? Math.fround(1 / d) : 1 / d;
  }
}

/** In place on y. */
export function solveSymmetric(m: Float64Array, single: boolean, y: number, a: number, n: number): void {
  addStrictlyLower(m, single, y, a, y, n, -1);
  let row = a;
  for (let i = 0; i < n; row += ++i) m[y + i] = single ? Math.fround(m[y + i] * m[row + i]) : m[y + i] * m[row + i];
  for (let i = n - 1; i > 0; i--) {
    row -= i + 1;
    addMultiple(m, single, y, row, y + i, i, -1);
  }
}

function swap(m: Float64Array, a: number, b: number, n: number): void {
  for (let k = 0; k < n; k++) {
    const kept = m[a + k];
    m[a + k] = m[b + k];
    m[b + k] = kept;
  }
}

/** The real at `index` as a whole number below `count`. */
export function clampedIndex(m: Float64Array, index: number, count: number): number {
  return Math.min(Math.max(m[index], 0), count - 1) | 0;
}

export function factorGeneral(m: Float64Array, single: boolean, a: number, pivots: number, n: number): void {
  for (let k = 0; k < n; k++) {
    let p = k;
    for (let i = k + 1; i < n; i++) if (Math.abs(m[a + i * n + k]) > Math.abs(m[a + p * n + k])) p = i;
    m[pivots + k] = p;
    swap(m, a + k * n, a + p * n, n);
    const pivot = a + k * n + k;
    m[pivot] = single ? Math.fround(1 / m[pivot]) : 1 / m[pivot];
    for (let below = pivot + n; below < a + n * n; below += n) {
      m[below] = single ? Math.fround(m[below] * m[pivot]) : m[below] * m[pivot];
      addMultiple(m, single, below + 1, pivot + 1, below, n - k - 1, -1);
    }
  }
}

/** In place on y. */
export function solveGeneral(m: Float64Array, single: boolean, y: number, a: number, pivots: number, n: number): void {
  for (let k = 0; k < n; k++) swap(m, y + k, y + clampedIndex(m, pivots + k, n), 1);
  for (let i = 1; i < n; i++) addRow(m, single, y + i, a + i * n, y, i, -1);
  for (let i = n - 1; i >= 0; i--) {
    const diagonal = a + i * n + i;
    addRow(m, single, y + i, diagonal + 1, y + i + 1, n - i - 1, -1);
    m[y + i] = single ? Math.fround(m[y + i] * m[diagonal]) : m[y + i] * m[diagonal];
  }
}
