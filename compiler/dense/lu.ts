import type { Columns, Vector } from "./vector.js";

/** Applies the eliminations of the finished columns of a factor to x, in place, four at a time. */
function eliminate(factor: Columns, x: Vector): Vector {
  let j = 0;
  for (; j + 4 <= factor.length; j += 4) {
    const a = factor[j];
    const b = factor[j + 1];
    const c = factor[j + 2];
    const d = factor[j + 3];
    const xa = x[j];
    const xb = x[j + 1] - xa * a[j + 1];
    const xc = x[j + 2] - xa * a[j + 2] - xb * b[j + 2];
    const xd = x[j + 3] - xa * a[j + 3] - xb * b[j + 3] - xc * c[j + 3];
    x[j + 1] = xb;
    x[j + 2] = xc;
    x[j + 3] = xd;
    for (let i = j + 4; i < x.length; i++) x[i] -= xa * a[i] + xb * b[i] + (xc * c[i] + xd * d[i]);
  }
  for (; j < factor.length; j++) {
    const column = factor[j];
    const xj = x[j];
    for (let i = j + 1; i < x.length; i++) x[i] -= xj * column[i];
  }
  return x;
}

function exchange(x: Vector | Int32Array, i: number, j: number): void {
  const held = x[i];
  x[i] = x[j];
  x[j] = held;
}

/** Factors a square matrix with partial pivoting, and returns its solve. This is the inner loop of training. */
export function solverOf(columns: Columns): (b: Vector) => Vector {
  const size = columns.length;
  const factor: Vector[] = [];
  const order = new Int32Array(size).map((_, i) => i);
  const store = new Float64Array(size * size);
  for (let j = 0; j < size; j++) {
    const column = store.subarray(j * size, (j + 1) * size);
    const source = columns[j];
    for (let i = 0; i < size; i++) column[i] = source[order[i]];
    eliminate(factor, column);
    let pivot = j;
    for (let i = j + 1; i < size; i++) if (Math.abs(column[i]) > Math.abs(column[pivot])) pivot = i;
    factor.push(column);
    if (pivot !== j) for (const x of [order, ...factor]) exchange(x, j, pivot);
    for (let i = j + 1; i < size; i++) column[i] /= column[j];
  }
  return (b) => {
    const x = new Float64Array(size);
    for (let i = 0; i < size; i++) x[i] = b[order[i]];
    eliminate(factor, x);
    for (let j = size - 1; j >= 0; j--) {
      const column = factor[j];
      const xj = x[j] / column[j];
      x[j] = xj;
      for (let i = 0; i < j; i++) x[i] -= xj * column[i];
    }
    return x;
  };
}
