/**
 * A unit lower triangular matrix in strips of 4, 2 or 1 columns that share their rows, so that a substitution loads
 * each index and each entry of the vector once for a whole strip. A strip's values run row by row: first its own small
 * triangle, then the rows below.
 */
export interface Triangular {
  /** Three numbers for each strip: its width, and where its rows below start and end in `rows`. */
  readonly strips: Int32Array;
  readonly rows: Int32Array;
  readonly values: Float64Array;
}

/** `array` if it holds `length` entries, and otherwise a longer copy. */
export function withRoom(array: Float64Array, length: number): Float64Array {
  if (length <= array.length) return array;
  const longer = new Float64Array(Math.max(length, Math.ceil(1.5 * array.length)));
  longer.set(array);
  return longer;
}

/** Collects the columns of a triangular factor while the final order of its rows is still open. */
export class TriangularBuilder {
  private readonly strips: number[] = [];
  private readonly labels: number[] = [];
  private values: Float64Array;
  private count = 0;

  constructor(expectedEntries: number) {
    this.values = new Float64Array(expectedEntries);
  }

  /** Appends the `depth` lines of a panel. Line k has its unit diagonal at from + k, and ends before `to`. */
  append(panel: Float64Array, stride: number, depth: number, labels: Int32Array, from: number, to: number): void {
    const shift = this.labels.length - from;
    for (let i = from; i < to; i++) this.labels.push(labels[i]);
    let count = this.count;
    const values = withRoom(this.values, count + depth * (to - from) - (depth * (depth + 1)) / 2);
    for (let k = 0, width = 4; k < depth; k += width) {
      while (k + width > depth) width >>= 1;
      const diagonal = from + k;
      this.strips.push(width, shift + diagonal + width, shift + to);
      for (let i = diagonal + 1; i < to; i++) {
        const end = (k + Math.min(width, i - diagonal)) * stride;
        for (let p = k * stride + i; p < end; p += stride) values[count++] = panel[p];
      }
    }
    this.values = values;
    this.count = count;
  }

  /** `steps` gives the final row of each label. */
  finish(steps: Int32Array): Triangular {
    const rows = new Int32Array(this.labels);
    for (let q = 0; q < rows.length; q++) rows[q] = steps[rows[q]];
    const values = this.count === this.values.length ? this.values : this.values.slice(0, this.count);
    return { strips: new Int32Array(this.strips), rows, values };
  }
}

/** x ← L⁻¹ x */
export function substituteForward({ strips, rows, values }: Triangular, x: Float64Array): void {
  for (let s = 0, j = 0, p = 0; s < strips.length; s += 3) {
    const width = strips[s];
    const end = strips[s + 2];
    let q = strips[s + 1];
    const x0 = x[j];
    if (width === 4) {
      const x1 = x[j + 1] - values[p] * x0;
      const x2 = x[j + 2] - values[p + 1] * x0 - values[p + 2] * x1;
      const x3 = x[j + 3] - values[p + 3] * x0 - values[p + 4] * x1 - values[p + 5] * x2;
      x[j + 1] = x1;
      x[j + 2] = x2;
      x[j + 3] = x3;
      for (p += 6; q < end; q++, p += 4) {
        x[rows[q]] -= values[p] * x0 + values[p + 1] * x1 + (values[p + 2] * x2 + values[p + 3] * x3);
      }
    } else if (width === 2) {
      const x1 = x[j + 1] - values[p++] * x0;
      x[j + 1] = x1;
      for (; q < end; q++, p += 2) x[rows[q]] -= values[p] * x0 + values[p + 1] * x1;
    } else {
      for (; q < end; q++, p++) x[rows[q]] -= values[p] * x0;
    }
    j += width;
  }
}

/** x ← L⁻ᵀ x */
export function substituteBackward({ strips, rows, values }: Triangular, x: Float64Array): void {
  for (let s = strips.length - 3, j = x.length, p = values.length; s >= 0; s -= 3) {
    const width = strips[s];
    const start = strips[s + 1];
    let q = strips[s + 2] - 1;
    j -= width;
    let x0 = x[j];
    if (width === 4) {
      let x1 = x[j + 1];
      let x2 = x[j + 2];
      let x3 = x[j + 3];
      for (; q >= start; q--) {
        const known = x[rows[q]];
        p -= 4;
        x0 -= values[p] * known;
        x1 -= values[p + 1] * known;
        x2 -= values[p + 2] * known;
        x3 -= values[p + 3] * known;
      }
      p -= 6;
      x2 -= values[p + 5] * x3;
      x1 -= values[p + 4] * x3 + values[p + 2] * x2;
      x0 -= values[p + 3] * x3 + values[p + 1] * x2 + values[p] * x1;
      x[j + 1] = x1;
      x[j + 2] = x2;
      x[j + 3] = x3;
    } else if (width === 2) {
      let x1 = x[j + 1];
      for (; q >= start; q--) {
        const known = x[rows[q]];
        p -= 2;
        x0 -= values[p] * known;
        x1 -= values[p + 1] * known;
      }
      x0 -= values[--p] * x1;
      x[j + 1] = x1;
    } else {
      for (; q >= start; q--) x0 -= values[--p] * x[rows[q]];
    }
    x[j] = x0;
  }
}

/** |L| |x|, or |Lᵀ| |x| if `transposed`. */
export function absoluteProduct(
  { strips, rows, values }: Triangular,
  x: Float64Array,
  transposed: boolean,
): Float64Array {
  const product = new Float64Array(x.length);
  for (let j = 0; j < x.length; j++) product[j] = Math.abs(x[j]);
  for (let s = 0, first = 0, p = 0; s < strips.length; first += strips[s], s += 3) {
    const end = first + strips[s];
    // The rows of the strip's own triangle stand in the list just before the rows below.
    for (let q = strips[s + 1] - strips[s] + 1; q < strips[s + 2]; q++) {
      const i = rows[q];
      for (let j = first; j < end && j < i; j++, p++) {
        if (transposed) product[j] += Math.abs(values[p] * x[i]);
        else product[i] += Math.abs(values[p] * x[j]);
      }
    }
  }
  return product;
}
