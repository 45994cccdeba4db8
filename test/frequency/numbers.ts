import { truthModel } from "../../compiler/index.js";

/** Complex arithmetic for closed forms. A number is [re, im], or real. */
const pair = (z) => (typeof z === "number" ? [z, 0] : z);
const binary = (operation) => (a, b) => operation(pair(a), pair(b));

export const plus = binary(([a, b], [c, d]) => [a + c, b + d]);
export const mul = binary(([a, b], [c, d]) => [a * c - b * d, a * d + b * c]);
export const div = binary((z, [c, d]) => mul(z, [c / (c * c + d * d), -d / (c * c + d * d)]));
export const abs = (z) => Math.hypot(...pair(z));
export const exp = ([a, b]) => mul(Math.exp(a), [Math.cos(b), Math.sin(b)]);
export const sqrt = (z) => exp([Math.log(abs(z)) / 2, Math.atan2(pair(z)[1], pair(z)[0]) / 2]);
export const cosh = (z) => mul(0.5, plus(exp(z), exp(mul(z, -1))));
export const sinh = (z) => plus(exp(z), mul(cosh(z), -1));

/** The truth model's complex outputs. */
export function outputsAt(model, row) {
  const parts = truthModel(model).step(row);
  return model.complex.outputs.map((_, o) => [parts[2 * o], parts[2 * o + 1]]);
}
