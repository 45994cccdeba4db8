import { productError, sumError } from "../truth/compensated.js";
import { evaluate } from "./evaluate.js";
import type { Expression } from "./expression.js";

/**
 * The exact value less what `evaluate` gives, to first order in the rounding. It follows sums, products, quotients and
 * squares. A function or another power counts as exact.
 */
export function remainderOf(e: Expression, values: ArrayLike<number>): number {
  if (e.kind === "negate") return -remainderOf(e.operand, values);
  if (e.kind !== "binary") return 0;
  const [a, b, result] = [e.left, e.right, e].map((part) => evaluate(part, values));
  const [da, db] = [remainderOf(e.left, values), remainderOf(e.right, values)];
  const remainder = {
    "+": () => sumError(a, b, result) + da + db,
    "-": () => sumError(a, -b, result) + da - db,
    "*": () => productError(a, b, result) + a * db + b * da,
    "/": () => (a - result * b - productError(result, b, result * b) + da - result * db) / b,
    "^": () => (b === 2 ? productError(a, a, result) + 2 * a * da : 0),
  }[e.operator]();
  return Number.isFinite(remainder) ? remainder : 0;
}
