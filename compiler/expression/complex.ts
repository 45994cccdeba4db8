import type { ComplexExpression } from "../model/complex.js";
import { evaluate } from "./evaluate.js";
import {
  binary,
  call,
  constantExpression,
  type Expression,
  type FunctionName,
  operandsOf,
  product,
  variablesOf,
} from "./expression.js";

type Refuse = (fault: string) => never;

/** The parts of a complex product repeat its operands, so nesting multiplies the size of a formula. */
const mostOperations = 5000;

const [zero, one, two] = [0, 1, 2].map(constantExpression);

export const isZero = (e: Expression): boolean => e.kind === "number" && e.value === 0;
export const isReal = ({ im }: ComplexExpression): boolean => isZero(im);

export function real(value: Expression | number): ComplexExpression {
  return { re: typeof value === "number" ? constantExpression(value) : value, im: zero };
}

export const imaginaryUnit: ComplexExpression = { re: zero, im: one };

const times = (a: Expression, b: Expression): Expression => (isZero(a) || isZero(b) ? zero : product(a, b));
const negative = (a: Expression): Expression => times(constantExpression(-1), a);
const plus = (a: Expression, b: Expression): Expression => (isZero(a) ? b : isZero(b) ? a : binary("+", a, b));
const minus = (a: Expression, b: Expression): Expression =>
  isZero(b) ? a : isZero(a) ? negative(b) : binary("-", a, b);
const over = (a: Expression, b: Expression): Expression => (isZero(a) ? zero : binary("/", a, b));
const square = (a: Expression): Expression => (isZero(a) ? zero : binary("^", a, two));

export function complexProduct(a: ComplexExpression, b: ComplexExpression): ComplexExpression {
  if (isReal(a) && isReal(b)) return real(product(a.re, b.re));
  return { re: minus(times(a.re, b.re), times(a.im, b.im)), im: plus(times(a.re, b.im), times(a.im, b.re)) };
}

export function complexQuotient(a: ComplexExpression, b: ComplexExpression): ComplexExpression {
  if (isReal(b)) return { re: binary("/", a.re, b.re), im: over(a.im, b.re) };
  if (isZero(b.re)) return { re: over(a.im, b.im), im: negative(over(a.re, b.im)) };
  const { re, im } = complexProduct(a, { re: b.re, im: negative(b.im) });
  return { re: over(re, squaredModulus(b)), im: over(im, squaredModulus(b)) };
}

const squaredModulus = ({ re, im }: ComplexExpression): Expression => plus(square(re), square(im));
const modulus = (z: ComplexExpression): Expression =>
  isZero(z.re) ? call("abs", z.im) : call("sqrt", squaredModulus(z));

function wholePower(z: ComplexExpression, n: number): ComplexExpression {
  if (n < 0) return complexQuotient(real(1), wholePower(z, -n));
  if (n <= 1) return n === 0 ? real(1) : z;
  if (n % 2 === 1) return complexProduct(wholePower(z, n - 1), z);
  const { re, im } = wholePower(z, n / 2);
  return { re: minus(square(re), square(im)), im: times(two, times(re, im)) };
}

/** f(a) · g(b), where a function at zero is folded. */
function both(f: FunctionName, a: Expression, g: FunctionName, b: Expression): Expression {
  const at = (name: FunctionName, e: Expression): Expression =>
    isZero(e) ? constantExpression(evaluate(call(name, e), [])) : call(name, e);
  return times(at(f, a), at(g, b));
}

type ComplexFunction = (z: ComplexExpression) => ComplexExpression;

const exp: ComplexFunction = ({ re, im }) => ({ re: both("exp", re, "cos", im), im: both("exp", re, "sin", im) });
const sin: ComplexFunction = ({ re, im }) => ({ re: both("sin", re, "cosh", im), im: both("cos", re, "sinh", im) });
const cos: ComplexFunction = ({ re, im }) => ({
  re: both("cos", re, "cosh", im),
  im: negative(both("sin", re, "sinh", im)),
});
const sinh: ComplexFunction = ({ re, im }) => ({ re: both("sinh", re, "cos", im), im: both("cosh", re, "sin", im) });
const cosh: ComplexFunction = ({ re, im }) => ({ re: both("cosh", re, "cos", im), im: both("sinh", re, "sin", im) });

/** The principal value. Like the root's, its formula is undefined on the cut along the negative real axis. */
const log: ComplexFunction = (z) =>
  isReal(z)
    ? real(call("log", z.re))
    : { re: call("log", modulus(z)), im: times(two, call("atan", over(z.im, plus(modulus(z), z.re)))) };

const sqrt: ComplexFunction = (z) => {
  const re = call("sqrt", over(plus(modulus(z), z.re), two));
  return { re, im: over(z.im, times(two, re)) };
};

const functions: Partial<Record<FunctionName, ComplexFunction>> = {
  abs: (z) => real(modulus(z)),
  sqrt,
  exp,
  log,
  sin,
  cos,
  tan: (z) => complexQuotient(sin(z), cos(z)),
  sinh,
  cosh,
  tanh: (z) => complexQuotient(sinh(z), cosh(z)),
};

function power(base: ComplexExpression, exponent: ComplexExpression): ComplexExpression {
  const n = isReal(exponent) && variablesOf(exponent.re).length === 0 ? evaluate(exponent.re, []) : Number.NaN;
  return Number.isSafeInteger(n) ? wholePower(base, n) : exp(complexProduct(exponent, log(base)));
}

function operate(e: Expression, operands: readonly ComplexExpression[], refuse: Refuse): ComplexExpression {
  const [a, b] = operands;
  if (e.kind === "call") {
    const cure = `Those that do are: ${Object.keys(functions).join(", ")}.`;
    return functions[e.name]?.(a) ?? refuse(`${e.name} takes no complex number. ${cure}`);
  }
  if (e.kind !== "binary") return { re: negative(a.re), im: negative(a.im) };
  if (e.operator === "+") return { re: plus(a.re, b.re), im: plus(a.im, b.im) };
  if (e.operator === "-") return { re: minus(a.re, b.re), im: minus(a.im, b.im) };
  return { "*": complexProduct, "/": complexQuotient, "^": power }[e.operator](a, b);
}

function withOperands(e: Expression, operands: readonly Expression[]): Expression {
  if (e.kind === "negate") return { ...e, operand: operands[0] };
  if (e.kind === "binary") return { ...e, left: operands[0], right: operands[1] };
  return e.kind === "call" ? { ...e, operands } : e;
}

/** The real and imaginary parts of a formula in which the variable at index `unit` is i, and all others are real. */
export function splitComplex(formula: Expression, unit: number, refuse: Refuse): ComplexExpression {
  const sizes = new Map<Expression, number>();
  const sizeOf = (e: Expression): number => {
    const size = sizes.get(e) ?? operandsOf(e).reduce((sum, operand) => sum + sizeOf(operand), 1);
    sizes.set(e, size);
    return size;
  };
  const visit = (e: Expression): ComplexExpression => {
    if (e.kind === "variable" && e.index === unit) return imaginaryUnit;
    const operands = operandsOf(e).map(visit);
    if (operands.every(isReal)) {
      const parts = operands.map(({ re }) => re);
      return real(withOperands(e, parts));
    }
    const z = operate(e, operands, refuse);
    if (sizeOf(z.re) + sizeOf(z.im) <= mostOperations) return z;
    return refuse(`its real and imaginary parts take over ${mostOperations} operations. Simplify it.`);
  };
  return visit(formula);
}
