import type { Builder } from "../program/builder.js";
import type { Operand, Value } from "../program/value.js";
import { emitEnclosure } from "./device.js";
import type { Expression } from "./expression.js";
import { expressionOf, graphOf, type Operation } from "./graph.js";

const instructions: Partial<Record<Operation, (a: Value, b: Value) => Value>> = {
  "+": (a, b) => a.plus(b),
  "-": (a, b) => a.minus(b),
  "*": (a, b) => a.times(b),
  "/": (a, b) => a.over(b),
  negate: (a) => a.negated(),
  sqrt: (a) => a.sqrt(),
  abs: (a) => a.abs(),
  min: (a, b) => a.min(b),
  max: (a, b) => a.max(b),
};

/** A function that is no instruction is the middle of its enclosure, entry by entry, and so has the same bits everywhere. */
function emitFunction(p: Builder, operation: Operation, operands: readonly Value[]): Value {
  const at = (scalars: readonly Value[]): Value => {
    const box = scalars.map((x) => ({ low: x, high: x }));
    const { low, high } = emitEnclosure(p, expressionOf(operation, box.length), box);
    return low.times(0.5).plus(high.times(0.5));
  };
  const length = operands.find((operand) => operand.length !== 1)?.length ?? 1;
  if (length === 1) return at(operands);
  const result = p.variable(length);
  result.set(0);
  p.repeat(length, (i) => result.store(i, at(operands.map((x) => (x.length === 1 ? x : x.lookUp(i))))));
  return result;
}

/**
 * Emits the values of expressions, with no bound on their rounding. They work entry by entry on variables that are
 * vectors. A result that depends on none of those has length 1, and a bare variable returns itself.
 */
export function emitValues(p: Builder, expressions: readonly Expression[], variables: readonly Operand[]): Value[] {
  const { nodes, roots } = graphOf(expressions);
  const values: Value[] = [];
  for (const node of nodes) {
    if (node.kind === "operation") {
      const operands = node.operands.map((id) => values[id]);
      const instruction = instructions[node.operation];
      values.push(instruction ? instruction(operands[0], operands[1]) : emitFunction(p, node.operation, operands));
    } else {
      const operand = node.kind === "number" ? node.value : variables[node.index];
      values.push(typeof operand === "number" ? p.constant(operand) : operand);
    }
  }
  return roots.map((root) => values[root]);
}
