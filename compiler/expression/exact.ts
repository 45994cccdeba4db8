/** Whether a float64 operation rounds. A `false` may be cautious near overflow and underflow; a `true` is certain. */

/** Knuth's two-sum. */
export function isExactSum(a: number, b: number): boolean {
  const sum = a + b;
  const part = sum - a;
  return a - (sum - part) + (b - part) === 0;
}

function upperHalf(x: number): number {
  const scaled = x * 134217729;
  return scaled - (scaled - x);
}

function isModerate(x: number): boolean {
  return Math.abs(x) > 1e-270 && Math.abs(x) < 1e290;
}

/** Dekker's two-product. */
export function isExactProduct(a: number, b: number): boolean {
  const product = a * b;
  if (a === 0 || b === 0 || Math.abs(a) === 1 || Math.abs(b) === 1) return Number.isFinite(product);
  if (!(isModerate(a) && isModerate(b) && isModerate(product))) return false;
  const aHigh = upperHalf(a);
  const bHigh = upperHalf(b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow === 0;
}

export function isExactQuotient(a: number, b: number): boolean {
  const quotient = a / b;
  return quotient * b === a && isExactProduct(quotient, b);
}
