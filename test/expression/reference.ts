import { Decimal } from "decimal.js";
import fc from "fast-check";
import { binary, constantExpression, functionNames } from "../../compiler/expression/expression.js";

const Precise = Decimal.clone({ precision: 70 });

/** A finite float64 times 2¹⁰⁷⁴, which is an integer. */
export function scaledInteger(x) {
  let shift = 1074n;
  let whole = x;
  for (; !Number.isInteger(whole); shift--) whole *= 2;
  return BigInt(whole) << shift;
}

export const precise = (x) => new Precise(Number.isFinite(x) ? x.toPrecision(100) : x);

const tooLarge = new Precise(Number.NaN);
const exp = (x) => (x.abs().gt(1e5) ? tooLarge : x.exp());
const periodic = (name) => (x) => (x.abs().gt(1e15) ? tooLarge : x[name]());
const sinh = (x) => (x.abs().lt(1) ? x.sinh() : exp(x).minus(exp(x.neg())).div(2));
const cosh = (x) => exp(x).plus(exp(x.neg())).div(2);
const [sin, cos] = [periodic("sin"), periodic("cos")];
const atan = (x) => (x.abs().lt(0.1) ? x.atan() : atan(x.div(x.pow(2).plus(1).sqrt().plus(1))).times(2));
const asin = (x) => atan(x.div(x.neg().plus(1).times(x.plus(1)).sqrt().plus(1))).times(2);
const whereNumber = (f) => (x) => (x.isFinite() ? f(x) : tooLarge);

const operations = {
  "+": (x, y) => x.plus(y),
  "-": (x, y) => x.minus(y),
  "*": (x, y) => x.times(y),
  "/": (x, y) => x.div(y),
  "^": (x, y) => (y.abs().gt(1e5) ? tooLarge : x.pow(y)),
  min: (...xs) => Precise.min(...xs),
  max: (...xs) => Precise.max(...xs),
  sqrt: (x) => x.sqrt(),
  abs: (x) => x.abs(),
  log: (x) => x.ln(),
  log10: (x) => x.ln().div(Precise.ln(10)),
  log2: (x) => x.ln().div(Precise.ln(2)),
  tan: (x) => sin(x).div(cos(x)),
  tanh: (x) => sinh(x).div(cosh(x)),
  atan: whereNumber(atan),
  asin: whereNumber((x) => (x.abs().gt(1) ? tooLarge : asin(x))),
  acos: whereNumber((x) => (x.abs().gt(1) ? tooLarge : asin(x.neg().plus(1).div(2).sqrt()).times(2))),
  exp,
  sin,
  cos,
  sinh,
  cosh,
};

/** The value to 70 digits. Not finite where it is undefined, or too large to work out. */
export function preciseValue(e, point) {
  if (e.kind === "number") return precise(e.value);
  if (e.kind === "variable") return precise(point[e.index]);
  if (e.kind === "negate") return preciseValue(e.operand, point).neg();
  const operands = (e.operands ?? [e.left, e.right]).map((operand) => preciseValue(operand, point));
  return operands.every((x) => x.isFinite()) ? operations[e.name ?? e.operator](...operands) : tooLarge;
}

/** Compares at 45 digits, far below the reference's own error and far above a float's. */
export function contains({ low, high }, value) {
  const [a, x, b] = [precise(low), value, precise(high)].map((each) => each.toSignificantDigits(45));
  return a.lte(x) && x.lte(b);
}

export const names = ["x", "y"];

/** Random formulas in x and y, with the given functions and operators. */
export function expressions(functions = functionNames, operators = ["+", "-", "*", "/", "^"]) {
  const leaf = fc.oneof(
    fc.constantFrom(0, 1, 2, 3, 0.1, 0.25, 0.5, 0.8, 1.5, 7, 1e-3, 1e3).map(constantExpression),
    fc.constantFrom(...names.map((name, index) => ({ kind: "variable", index, name }))),
  );
  const tree = (depth) => {
    if (depth === 0) return leaf;
    const operand = tree(depth - 1);
    const pair = fc.tuple(fc.constantFrom(...operators), operand, operand).map((parts) => binary(...parts));
    const call = fc
      .tuple(fc.constantFrom(...functions), operand, operand)
      .map(([name, a, b]) => ({ kind: "call", name, operands: /^m/.test(name) ? [a, b] : [a] }));
    return fc.oneof(
      leaf,
      pair,
      pair,
      pair,
      call,
      call,
      operand.map((inner) => ({ kind: "negate", operand: inner })),
    );
  };
  return tree(3);
}
