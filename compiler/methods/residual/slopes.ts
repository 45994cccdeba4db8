import { derivative, tiny } from "../../expression/derivative.js";
import {
  binary,
  call,
  constantExpression,
  type Expression,
  substitute,
  variablesOf,
} from "../../expression/expression.js";

/** The same function, written so that its derivative holds no rounded constant. */
function unrounded(e: Expression): Expression {
  return substitute(e, (part) => {
    if (part.kind === "call" && (part.name === "log2" || part.name === "log10")) {
      const base = constantExpression(part.name === "log2" ? 2 : 10);
      return binary("/", call("log", unrounded(part.operands[0])), call("log", base));
    }
    if (part.kind !== "binary" || part.operator !== "^") return undefined;
    const { left, right } = part;
    const isPlain = (right.kind === "negate" ? right.operand : right).kind === "number";
    if (isPlain || variablesOf(right).length > 0 || variablesOf(left).length === 0) return undefined;
    return call("exp", binary("*", right, call("log", unrounded(left))));
  });
}

const guardedBy = (e: Expression): Expression | undefined =>
  e.kind === "call" && e.name === "max" && e.operands[1] === tiny ? e.operands[0] : undefined;

/**
 * An expression whose enclosure over a box, with `sign` in [−1, 1], holds every difference quotient of e along one
 * variable. It is the derivative without its guards: a kink may lean either way, and an infinite slope is undefined.
 */
export function slopeOf(e: Expression, index: number, sign: Expression): Expression {
  const unguarded = (part: Expression): Expression =>
    substitute(part, (inner) => {
      if (inner.kind === "binary" && inner.operator === "/") {
        const size = guardedBy(inner.right);
        if (size?.kind === "call" && size.name === "abs" && size.operands[0] === inner.left) return sign;
      }
      const guarded = guardedBy(inner);
      return guarded && unguarded(guarded);
    });
  return unguarded(derivative(unrounded(e), index));
}
