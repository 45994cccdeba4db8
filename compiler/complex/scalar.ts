import type { Complex, ComplexVector } from "./vector.js";

export const zero: Complex = { re: 0, im: 0 };

export const modulus = ({ re, im }: Complex): number => Math.hypot(re, im);

export const plus = (a: Complex, b: Complex): Complex => ({ re: a.re + b.re, im: a.im + b.im });

export const stretched = ({ re, im }: Complex, factor: number): Complex => ({ re: factor * re, im: factor * im });

/** Off by less than three roundings of its modulus. */
export const times = (a: Complex, b: Complex): Complex => ({
  re: a.re * b.re - a.im * b.im,
  im: a.re * b.im + a.im * b.re,
});

/** Off by at most three roundings in each part. */
export function reciprocal({ re, im }: Complex): Complex {
  const square = re * re + im * im;
  return { re: re / square, im: -im / square };
}

export const entryOf = (x: ComplexVector, k: number): Complex => ({ re: x[2 * k], im: x[2 * k + 1] });

export function setEntry(x: ComplexVector, k: number, { re, im }: Complex): void {
  x[2 * k] = re;
  x[2 * k + 1] = im;
}
