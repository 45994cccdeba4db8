import type { Columns, Vector } from "./vector.js";

/** Applies the row exchanges and eliminations of the finished columns of a factor to x, in place. */
function eliminate(factor: Columns, pivots: readonly number[], x: Vector): Vector {
  for (let j = 0; j < pivots.length; j++) {
    const column = factor[j];
    const xj = x[pivots[j]];
    x[pivots[j]] = x[j];
    x[j] = xj;
    for (let i = j + 1; i < x.length; i++) x[i] -= xj * column[i];
  }
  return x;
}

/** Factors a square matrix with partial pivoting, and returns its solve. This is the inner loop of training. */
export function solverOf(columns: Columns): (b: Vector) => Vector {
  const factor: Vector[] = [];
  const pivots: number[] = [];
  for (const [j, source] of columns.entries()) {
    const column = eliminate(factor, pivots, source.slice());
    let pivot = j;
    for (let i = j + 1; i < column.length; i++) if (Math.abs(column[i]) > Math.abs(column[pivot])) pivot = i;
    [column[j], column[pivot]] = [column[pivot], column[j]];
    for (let i = j + 1; i < column.length; i++) column[i] /= column[j];
    factor.push(column);
    pivots.push(pivot);
  }
  return (b) => {
    const x = eliminate(factor, pivots, b.slice());
    for (let j = x.length - 1; j >= 0; j--) {
      const column = factor[j];
      const xj = x[j] / column[j];
      x[j] = xj;
      for (let i = 0; i < j; i++) x[i] -= xj * column[i];
    }
    return x;
  };
}
