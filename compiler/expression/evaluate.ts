import type { BinaryOperator, Expression } from "./expression.js";

const operations: Record<BinaryOperator, (a: number, b: number) => number> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "^": (a, b) => a ** b,
};

/** The value in plain float64, with no bound on its rounding. NaN or infinite where it is undefined. */
export function evaluate(e: Expression, values: ArrayLike<number>): number {
  switch (e.kind) {
    case "number":
      return e.value;
    case "variable":
      return values[e.index];
    case "negate":
      return -evaluate(e.operand, values);
    case "binary":
      return operations[e.operator](evaluate(e.left, values), evaluate(e.right, values));
    case "call": {
      const apply: (...operands: number[]) => number = Math[e.name];
      return apply(...e.operands.map((operand) => evaluate(operand, values)));
    }
  }
}
