import { evaluate } from "./evaluate.js";
import { type BinaryOperator, binary, type Expression, type FunctionName, operandsOf } from "./expression.js";

export type Operation = BinaryOperator | FunctionName | "negate";

/** An operation has one or two operands, which index earlier nodes. */
export type GraphNode =
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "variable"; readonly index: number }
  | { readonly kind: "operation"; readonly operation: Operation; readonly operands: readonly number[] };

export interface Graph {
  /** What the first expression needs comes first, and so on. */
  readonly nodes: readonly GraphNode[];
  /** The node of each expression. */
  readonly roots: readonly number[];
}

const largestMultipliedPower = 64;

/** The operation on variables 0 and 1, or on 0 alone. */
export function expressionOf(operation: Operation, count: number): Expression {
  const operands = Array.from({ length: count }, (_, index): Expression => ({ kind: "variable", index, name: "x" }));
  if (operation === "negate") return { kind: "negate", operand: operands[0] };
  if (operation.length === 1) return binary(operation as BinaryOperator, operands[0], operands[1]);
  return { kind: "call", name: operation as FunctionName, operands };
}

/** Straight-line code for several expressions. Equal parts occur once, constants are folded, and small powers multiplied out. */
export function graphOf(expressions: readonly Expression[]): Graph {
  const nodes: GraphNode[] = [];
  const byKey = new Map<string, number>();
  const visited = new Map<Expression, number>();

  const add = (key: string, node: GraphNode): number => {
    if (!byKey.has(key)) byKey.set(key, nodes.push(node) - 1);
    return byKey.get(key) as number;
  };
  const constant = (value: number): number => add(String(value), { kind: "number", value });
  const apply = (operation: Operation, ...operands: number[]): number => {
    const known = operands.map((id) => nodes[id]).flatMap((node) => (node.kind === "number" ? node.value : []));
    if (known.length === operands.length) return constant(evaluate(expressionOf(operation, known.length), known));
    return add(`${operation}(${operands})`, { kind: "operation", operation, operands });
  };
  const raise = (base: number, n: number): number => {
    if (n < 0) return apply("/", constant(1), raise(base, -n));
    if (!Number.isInteger(n)) return raise(apply("sqrt", base), 2 * n);
    if (n <= 1) return n === 0 ? constant(1) : base;
    return n % 2 === 1 ? apply("*", raise(base, n - 1), base) : raise(apply("*", base, base), n / 2);
  };
  const convert = (e: Expression): number => {
    if (e.kind === "number") return constant(e.value);
    if (e.kind === "variable") return add(`$${e.index}`, { kind: "variable", index: e.index });
    const operands = operandsOf(e).map(visit);
    const operation = e.kind === "negate" ? e.kind : e.kind === "call" ? e.name : e.operator;
    const exponent = operation === "^" ? nodes[operands[1]] : undefined;
    if (exponent?.kind === "number" && Number.isInteger(4 * exponent.value)) {
      if (Math.abs(exponent.value) <= largestMultipliedPower) return raise(operands[0], exponent.value);
    }
    return operands.length === 1 ? apply(operation, operands[0]) : operands.reduce((a, b) => apply(operation, a, b));
  };
  const visit = (e: Expression): number => {
    if (!visited.has(e)) visited.set(e, convert(e));
    return visited.get(e) as number;
  };
  return { nodes, roots: expressions.map(visit) };
}
