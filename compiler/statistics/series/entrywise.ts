import type { Vector } from "../../dense/vector.js";
import { lambert } from "./networks.js";

/* The entrywise operations of a graph. Each works on `count` entries of one array, from the given positions on. */

const [p0, p1, p2, p3] = lambert.numerator;
const [q0, q1, q2, q3] = lambert.denominator;
const { reach } = lambert;

/** y = lift + scale · tanh(scale · x), and its slope. */
export function squash(m: Vector, y: number, slope: number, x: number, count: number, scale: number): void {
  const lift = 1 - scale;
  for (let i = 0; i < count; i++) {
    const raw = scale * m[x + i];
    const z = Math.abs(raw) > reach ? Math.sign(raw) * reach : raw;
    const s = z * z;
    const reciprocal = 1 / (q0 + s * (q1 + s * (q2 + s * q3)));
    const tanh = z * (p0 + s * (p1 + s * (p2 + s * p3))) * reciprocal;
    const rest = s * s * s * z * reciprocal;
    m[y + i] = lift + scale * tanh;
    m[slope + i] = z === raw ? scale * scale * (1 - tanh * tanh + rest * rest) : 0;
  }
}

export function clamp(m: Vector, y: number, slope: number, x: number, count: number, low: number, high: number): void {
  for (let i = 0; i < count; i++) {
    const raw = m[x + i];
    const z = Math.min(high, Math.max(low, raw));
    m[y + i] = z;
    m[slope + i] = z === raw ? 1 : 0;
  }
}

export function add(m: Vector, y: number, a: number, b: number, count: number): void {
  for (let i = 0; i < count; i++) m[y + i] = m[a + i] + m[b + i];
}

export function multiply(m: Vector, y: number, a: number, b: number, count: number): void {
  for (let i = 0; i < count; i++) m[y + i] = m[a + i] * m[b + i];
}

export function addMultiplied(m: Vector, y: number, a: number, b: number, count: number): void {
  for (let i = 0; i < count; i++) m[y + i] += m[a + i] * m[b + i];
}
