import { enclose } from "../expression/enclosure.js";
import {
  binary,
  call,
  constantExpression,
  type Expression,
  type FunctionName,
  variablesOf,
} from "../expression/expression.js";
import {
  clampedRange,
  expRange,
  extremeRange,
  powerRange,
  productRange,
  type Ranges,
  rangeBySite,
  sumRange,
} from "./ranges.js";

/** A step of a formula, in the terms that Taylor arithmetic needs. Equal steps are one object. */
export type Step =
  | { readonly kind: "leaf"; readonly of: Expression }
  | (Operation & { readonly kind: "sum"; readonly sign: 1 | -1 })
  | (Operation & { readonly kind: "product" })
  /** The larger operand, or with `sign` −1 the smaller. */
  | (Operation & { readonly kind: "extreme"; readonly sign: 1 | -1 })
  /** A function of the first operand, whose derivative there is factor · slope. */
  | (Operation & { readonly kind: "function"; readonly factor: number; readonly slope: () => Step })
  /** It has the derivatives of another step, and a range of its own. */
  | (Operation & { readonly kind: "like"; readonly other: Step });

interface Operation {
  readonly operands: readonly Step[];
  readonly range: (...operands: Ranges[]) => Ranges;
}

const [zero, one] = [0, 1].map(constantExpression);
const [first, second] = [0, 1].map((index): Expression => ({ kind: "variable", index, name: `${index}` }));
const raised = (u: Expression, exponent: number): Expression => binary("^", u, constantExpression(exponent));
const negated = (u: Expression): Expression => binary("-", zero, u);
const logSlope = (u: Expression, base: number): Expression =>
  raised(binary("*", u, call("log", constantExpression(base))), -1);
const arcSlope = (u: Expression): Expression => raised(binary("-", one, raised(u, 2)), -0.5);

/** Exact derivatives. Unlike those for a Jacobian, they are unbounded where the function is infinitely steep. */
const slopes: Record<Exclude<FunctionName, "min" | "max" | "abs" | "sqrt">, (u: Expression) => Expression> = {
  exp: (u) => call("exp", u),
  log: (u) => raised(u, -1),
  log10: (u) => logSlope(u, 10),
  log2: (u) => logSlope(u, 2),
  sin: (u) => call("cos", u),
  cos: (u) => negated(call("sin", u)),
  tan: (u) => binary("+", one, raised(call("tan", u), 2)),
  sinh: (u) => call("cosh", u),
  cosh: (u) => call("sinh", u),
  tanh: (u) => binary("-", one, raised(call("tanh", u), 2)),
  asin: arcSlope,
  acos: (u) => negated(arcSlope(u)),
  atan: (u) => raised(binary("+", one, raised(u, 2)), -1),
};

const largestMultipliedPower = 64;

/** A root, or a power with a whole exponent. */
function asPower(e: Expression): { base: Expression; exponent: number } | undefined {
  if (e.kind === "call" && e.name === "sqrt") return { base: e.operands[0], exponent: 0.5 };
  if (e.kind !== "binary" || e.operator !== "^" || variablesOf(e.right).length > 0) return undefined;
  const { low, high } = enclose(e.right, []);
  return low === high && Number.isInteger(low) ? { base: e.left, exponent: low } : undefined;
}

/** The steps of an expression. Those of its derivatives join them when they are first asked for. */
export function formulaOf(root: Expression): Step {
  const known = new Map<string, Step>();

  const power = (base: Expression, exponent: Expression): Step => {
    const { low, high } =
      variablesOf(exponent).length === 0 ? enclose(exponent, []) : { low: -Infinity, high: Infinity };
    if (low === high && (low === 0 || low === 1)) return stepOf(low === 0 ? one : base);
    // A power of a power is one step, whose series costs far less. Both are equal wherever the first is defined.
    const inner = low === high && Number.isInteger(low) ? asPower(base) : undefined;
    if (inner !== undefined) return stepOf(raised(inner.base, inner.exponent * low));
    if (low === high && Number.isInteger(2 * low) && Math.abs(low) <= largestMultipliedPower) {
      const slope = (): Step => stepOf(raised(base, low - 1));
      return { kind: "function", operands: [stepOf(base)], range: (x) => powerRange(x, low), factor: low, slope };
    }
    const least = Math.ceil(low) > high ? 0 : -Infinity;
    return {
      kind: "like",
      operands: [base, exponent].map(stepOf),
      range: (x, y) => rangeBySite(binary("^", first, second), [clampedRange(x, least, Infinity), y]),
      other: stepOf(call("exp", binary("*", exponent, call("log", base)))),
    };
  };

  const called = (name: FunctionName, [u, ...others]: readonly Expression[]): Step => {
    if (name === "sqrt") return stepOf(raised(u, 0.5));
    if (name === "abs") {
      const other = stepOf(call("max", u, negated(u)));
      return { kind: "like", operands: [other], range: (x) => clampedRange(x, 0, Infinity), other };
    }
    if (name === "min" || name === "max") {
      const operands = [u, others.length === 1 ? others[0] : call(name, ...others)].map(stepOf);
      return {
        kind: "extreme",
        sign: name === "max" ? 1 : -1,
        operands,
        range: (x, y) => extremeRange(x, y, Math[name]),
      };
    }
    const limit = name === "asin" || name === "acos" ? 1 : Infinity;
    const bySite = (x: Ranges): Ranges => rangeBySite(call(name, first), [clampedRange(x, -limit, limit)]);
    const slope = (): Step => stepOf(slopes[name](u));
    return { kind: "function", operands: [stepOf(u)], range: name === "exp" ? expRange : bySite, factor: 1, slope };
  };

  const made = (e: Expression): Step => {
    if (e.kind === "number" || e.kind === "variable" || variablesOf(e).length === 0) return { kind: "leaf", of: e };
    if (e.kind === "negate") return stepOf(negated(e.operand));
    if (e.kind === "call") return called(e.name, e.operands);
    if (e.operator === "^") return power(e.left, e.right);
    if (e.operator === "/") return stepOf(binary("*", e.left, raised(e.right, -1)));
    const operands = [e.left, e.right].map(stepOf);
    if (e.operator === "*") {
      return operands[0] === operands[1]
        ? stepOf(raised(e.left, 2))
        : { kind: "product", operands, range: productRange };
    }
    const sign = e.operator === "+" ? 1 : -1;
    return { kind: "sum", sign, operands, range: (x, y) => sumRange(x, y, sign) };
  };

  function stepOf(e: Expression): Step {
    const key = JSON.stringify(e);
    let step = known.get(key) ?? made(e);
    if (!known.has(key) && step.kind === "function") {
      const { slope } = step;
      let derived: Step | undefined;
      step = { ...step, slope: () => (derived ??= slope()) };
    }
    known.set(key, step);
    return step;
  }

  return stepOf(root);
}
