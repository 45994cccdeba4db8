export type BinaryOperator = "+" | "-" | "*" | "/" | "^";

/** `min` and `max` take two or more operands, the others one. `pow(a, b)` is parsed as `a^b`. */
export const functionNames = [
  "sqrt",
  "abs",
  "min",
  "max",
  "exp",
  "log",
  "log10",
  "log2",
  "sin",
  "cos",
  "tan",
  "sinh",
  "cosh",
  "tanh",
  "asin",
  "acos",
  "atan",
] as const;

export type FunctionName = (typeof functionNames)[number];

/** A parsed formula. A variable is an index into the list of names that it was parsed with. */
export type Expression =
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "variable"; readonly index: number; readonly name: string }
  | { readonly kind: "negate"; readonly operand: Expression }
  | {
      readonly kind: "binary";
      readonly operator: BinaryOperator;
      readonly left: Expression;
      readonly right: Expression;
    }
  | { readonly kind: "call"; readonly name: FunctionName; readonly operands: readonly Expression[] };

export function constantExpression(value: number): Expression {
  return { kind: "number", value };
}

export function binary(operator: BinaryOperator, left: Expression, right: Expression): Expression {
  return { kind: "binary", operator, left, right };
}

/** The product of two coefficients, with factors of ±1 folded in. */
export function product(first: Expression | number, second: Expression): Expression {
  const left = typeof first === "number" ? constantExpression(first) : first;
  for (const [unit, other] of [
    [left, second],
    [second, left],
  ]) {
    if (unit.kind !== "number" || Math.abs(unit.value) !== 1) continue;
    if (unit.value === 1) return other;
    if (other.kind === "number") return constantExpression(-other.value);
    return other.kind === "negate" ? other.operand : { kind: "negate", operand: other };
  }
  return binary("*", left, second);
}

export function operandsOf(e: Expression): readonly Expression[] {
  if (e.kind === "negate") return [e.operand];
  if (e.kind === "binary") return [e.left, e.right];
  return e.kind === "call" ? e.operands : [];
}

/** The indices of the variables that occur, ascending. */
export function variablesOf(e: Expression): number[] {
  if (e.kind === "variable") return [e.index];
  return [...new Set(operandsOf(e).flatMap(variablesOf))].sort((a, b) => a - b);
}

const precedence = { "+": 1, "-": 1, "*": 2, "/": 2, negate: 3, "^": 4, operand: 5 } as const;

function precedenceOf(e: Expression): number {
  if (e.kind === "binary") return precedence[e.operator];
  return e.kind === "negate" || (e.kind === "number" && e.value < 0) ? precedence.negate : precedence.operand;
}

function bracketedBelow(least: number, e: Expression): string {
  return precedenceOf(e) < least ? `(${formatExpression(e)})` : formatExpression(e);
}

/** Text that parses back to the same formula. */
export function formatExpression(e: Expression): string {
  switch (e.kind) {
    case "number":
      return String(e.value);
    case "variable":
      return e.name;
    case "negate":
      return `-${bracketedBelow(precedence.negate, e.operand)}`;
    case "call":
      return `${e.name}(${e.operands.map(formatExpression).join(", ")})`;
    case "binary": {
      const own = precedence[e.operator];
      if (e.operator === "^") return `${bracketedBelow(own + 1, e.left)}^${bracketedBelow(precedence.negate, e.right)}`;
      const sign = own === precedence["+"] ? ` ${e.operator} ` : e.operator;
      return bracketedBelow(own, e.left) + sign + bracketedBelow(own + 1, e.right);
    }
  }
}

export function variable(index: number, name: string): Expression {
  return { kind: "variable", index, name };
}

export function call(name: FunctionName, ...operands: Expression[]): Expression {
  return { kind: "call", name, operands };
}

/** Puts `replacement`'s result in the place of each part for which it has one, from the root down. */
export function substitute(e: Expression, replacement: (part: Expression) => Expression | undefined): Expression {
  const replaced = replacement(e);
  if (replaced !== undefined) return replaced;
  const visit = (operand: Expression): Expression => substitute(operand, replacement);
  if (e.kind === "negate") return { ...e, operand: visit(e.operand) };
  if (e.kind === "binary") return { ...e, left: visit(e.left), right: visit(e.right) };
  return e.kind === "call" ? { ...e, operands: e.operands.map(visit) } : e;
}

export const isNumber = (e: Expression, value: number): boolean => e.kind === "number" && e.value === value;
