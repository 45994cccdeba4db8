import { nextDown, nextUp } from "../../program/precision.js";
import { type Expression, type FunctionName, variablesOf } from "../expression.js";
import {
  add,
  divide,
  integerPower,
  magnitude,
  maximum,
  minimum,
  multiply,
  negate,
  squareRoot,
  subtract,
} from "./algebraic.js";
import type { Arithmetic } from "./arithmetic.js";
import { cosh, exp, log, realPower, sinh, tanh } from "./exponential.js";
import { host, numberOf } from "./host.js";
import { constantEnclosure, type Enclosure } from "./rounding.js";
import { acos, asin, atan, cos, sin, tan } from "./trigonometric.js";

type Extension = (a: Arithmetic, ...operands: Enclosure[]) => Enclosure;

function scaledLog(factor: number): Extension {
  return (a, x) => multiply(a, log(a, x), constantEnclosure(a, nextDown(factor), nextUp(factor)));
}

const operators = { "+": add, "-": subtract, "*": multiply, "/": divide };

const functions: Record<FunctionName, Extension> = {
  sqrt: squareRoot,
  abs: (_, x) => magnitude(x),
  min: (_, ...operands) => operands.reduce(minimum),
  max: (_, ...operands) => operands.reduce(maximum),
  log10: scaledLog(Math.LOG10E),
  log2: scaledLog(Math.LOG2E),
  exp,
  log,
  sin,
  cos,
  tan,
  sinh,
  cosh,
  tanh,
  asin,
  acos,
  atan,
};

/** The functions whose domain includes its edge, where outward rounding may leave it. */
const closedDomain: ReadonlySet<FunctionName> = new Set(["sqrt", "asin", "acos"]);

/** Beyond this, repeated squaring is longer than exp and log, and no tighter. */
const largestMultipliedPower = 65536;

/** The ends of an expression without variables. */
function fold(e: Expression): [number, number] | undefined {
  if (variablesOf(e).length > 0) return undefined;
  const { low, high } = extend(host, e, []);
  return [numberOf(low), numberOf(high)];
}

/**
 * The natural interval extension: encloses e at every point of the box, in the arithmetic `a`.
 * `narrow` may tighten an operand that must stay within a closed domain, from what its caller knows.
 */
export function extend(
  a: Arithmetic,
  root: Expression,
  box: readonly Enclosure[],
  narrow: (operand: Expression, x: Enclosure) => Enclosure = (_, x) => x,
): Enclosure {
  const withinDomain = (e: Expression): Enclosure => narrow(e, visit(e));

  const power = (base: Expression, exponent: Expression): Enclosure => {
    const [y, high] = fold(exponent) ?? [Number.NaN, Number.NaN];
    if (y !== high || !Number.isInteger(4 * y) || Math.abs(y) > largestMultipliedPower) {
      return realPower(a, withinDomain(base), visit(exponent));
    }
    if (Number.isInteger(y)) return integerPower(a, visit(base), y);
    const root = squareRoot(a, withinDomain(base));
    return Number.isInteger(2 * y) ? integerPower(a, root, 2 * y) : integerPower(a, squareRoot(a, root), 4 * y);
  };

  const visit = (e: Expression): Enclosure => {
    const folded = a === host ? undefined : fold(e);
    if (folded !== undefined) return constantEnclosure(a, ...folded);
    switch (e.kind) {
      case "number":
        return constantEnclosure(a, e.value);
      case "variable":
        return box[e.index];
      case "negate":
        return negate(visit(e.operand));
      case "binary":
        return e.operator === "^" ? power(e.left, e.right) : operators[e.operator](a, visit(e.left), visit(e.right));
      case "call":
        return functions[e.name](a, ...e.operands.map(closedDomain.has(e.name) ? withinDomain : visit));
    }
  };

  return visit(root);
}
