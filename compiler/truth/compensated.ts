import type { SparseMatrix } from "../sparse/matrix.js";

const splitter = 2 ** 27 + 1;

/** What rounding took from `sum = a + b` (Knuth). */
export function sumError(a: number, b: number, sum: number): number {
  const part = sum - a;
  return a - (sum - part) + (b - part);
}

/** What rounding took from `product = a * b` (Dekker). */
export function productError(a: number, b: number, product: number): number {
  const aHigh = splitter * a - (splitter * a - a);
  const bHigh = splitter * b - (splitter * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/** A vector in twice the working precision: `high` is its nearest float64 and `low` the remainder. */
export class CompensatedVector {
  readonly high: Float64Array;
  readonly low: Float64Array;

  constructor(length: number) {
    this.high = new Float64Array(length);
    this.low = new Float64Array(length);
  }

  fill(value: number): this {
    this.high.fill(value);
    this.low.fill(0);
    return this;
  }

  copy({ high, low }: CompensatedVector): this {
    this.high.set(high);
    this.low.set(low);
    return this;
  }

  /** Adds weight · (high + low). */
  addScaled(weight: number, high: Float64Array, low?: Float64Array): this {
    for (let i = 0; i < high.length; i++) this.addAt(i, weight, high[i], low === undefined ? 0 : low[i]);
    return this;
  }

  /** Adds weight · matrixᵀ · x. */
  addTransposedProduct(weight: number, matrix: SparseMatrix, { high, low }: CompensatedVector): this {
    const { columns, columnStarts, rowIndices, values } = matrix;
    for (let j = 0; j < columns; j++) {
      let sum = 0;
      let error = 0;
      for (let k = columnStarts[j], end = columnStarts[j + 1]; k < end; k++) {
        const i = rowIndices[k];
        const product = values[k] * high[i];
        const next = sum + product;
        error += sumError(sum, product, next) + productError(values[k], high[i], product) + values[k] * low[i];
        sum = next;
      }
      if (sum !== 0 || error !== 0) this.addAt(j, weight, sum, error);
    }
    return this;
  }

  private addAt(i: number, weight: number, high: number, low: number): void {
    const product = weight * high;
    const sum = this.high[i] + product;
    const error =
      this.low[i] + sumError(this.high[i], product, sum) + productError(weight, high, product) + weight * low;
    this.high[i] = sum + error;
    this.low[i] = sumError(sum, error, sum + error);
  }
}
