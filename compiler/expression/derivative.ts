import { evaluate } from "./evaluate.js";
import { binary, call, constantExpression, type Expression, type FunctionName, variablesOf } from "./expression.js";

const [zero, one, two, half] = [0, 1, 2, 0.5].map(constantExpression);
/** Normal in float32 too. */
export const tiny = constantExpression(1e-30);

const is = (e: Expression, value: number): boolean => e.kind === "number" && e.value === value;
const negated = (a: Expression): Expression => (is(a, 0) ? zero : { kind: "negate", operand: a });
const plus = (a: Expression, b: Expression): Expression => (is(a, 0) ? b : is(b, 0) ? a : binary("+", a, b));
const minus = (a: Expression, b: Expression): Expression => (is(b, 0) ? a : is(a, 0) ? negated(b) : binary("-", a, b));
const over = (a: Expression, b: Expression): Expression => (is(a, 0) ? zero : binary("/", a, b));
const squared = (a: Expression): Expression => binary("^", a, two);
const offZero = (a: Expression): Expression => call("max", a, tiny);
const overRoot = (a: Expression): Expression => over(call("sqrt", a), offZero(a));
const signOf = (a: Expression): Expression => over(a, offZero(call("abs", a)));

function times(a: Expression, b: Expression): Expression {
  if (is(a, 0) || is(b, 0)) return zero;
  return is(a, 1) ? b : is(b, 1) ? a : binary("*", a, b);
}

/** The derivative of f at a, where `value` is f(a). */
const slopes: Record<Exclude<FunctionName, "min" | "max">, (a: Expression, value: Expression) => Expression> = {
  sqrt: (a) => times(half, overRoot(a)),
  abs: signOf,
  exp: (_, value) => value,
  log: (a) => over(one, a),
  log10: (a) => over(constantExpression(Math.LOG10E), a),
  log2: (a) => over(constantExpression(Math.LOG2E), a),
  sin: (a) => call("cos", a),
  cos: (a) => negated(call("sin", a)),
  tan: (_, value) => plus(one, squared(value)),
  sinh: (a) => call("cosh", a),
  cosh: (a) => call("sinh", a),
  tanh: (_, value) => minus(one, squared(value)),
  asin: (a) => overRoot(minus(one, squared(a))),
  acos: (a) => negated(overRoot(minus(one, squared(a)))),
  atan: (a) => over(one, plus(one, squared(a))),
};

function ofPower(base: Expression, exponent: Expression, index: number): Expression {
  const constant = variablesOf(exponent).length === 0 ? evaluate(exponent, []) : undefined;
  if (constant === 0) return zero;
  // A negative base has a power only if the exponent is whole, and keeps its sign.
  const awayFromZero = plus(base, minus(offZero(call("abs", base)), call("abs", base)));
  const lowered =
    constant !== undefined && (constant >= 1 || Number.isInteger(constant))
      ? binary("^", base, constantExpression(constant - 1))
      : over(binary("^", base, exponent), awayFromZero);
  const throughExponent = times(binary("^", base, exponent), call("log", offZero(base)));
  return plus(
    times(times(exponent, lowered), derivative(base, index)),
    times(throughExponent, derivative(exponent, index)),
  );
}

function ofExtreme(name: "min" | "max", operands: readonly Expression[], index: number): Expression {
  const [a, ...others] = operands;
  const b = others.length === 1 ? others[0] : call(name, ...others);
  const lead = signOf(name === "max" ? minus(a, b) : minus(b, a));
  const shares = [plus(one, lead), minus(one, lead)].map((share) => times(half, share));
  return plus(times(shares[0], derivative(a, index)), times(shares[1], derivative(b, index)));
}

/**
 * ∂e/∂(variable `index`), for Jacobians. At a kink of abs, min or max it is the mean of both sides, and where a root is
 * infinitely steep it is 0. Within 1e-30 of such a point it is not exact, so no proof may rest on it.
 */
export function derivative(e: Expression, index: number): Expression {
  if (e.kind === "number") return zero;
  if (e.kind === "variable") return e.index === index ? one : zero;
  if (e.kind === "negate") return negated(derivative(e.operand, index));
  if (e.kind === "call") {
    const [a] = e.operands;
    if (e.name === "min" || e.name === "max") return ofExtreme(e.name, e.operands, index);
    return times(slopes[e.name](a, e), derivative(a, index));
  }
  const { operator, left, right } = e;
  if (operator === "^") return ofPower(left, right, index);
  const [dLeft, dRight] = [derivative(left, index), derivative(right, index)];
  if (operator === "+") return plus(dLeft, dRight);
  if (operator === "-") return minus(dLeft, dRight);
  if (operator === "*") return plus(times(dLeft, right), times(left, dRight));
  return over(minus(dLeft, times(e, dRight)), right);
}
