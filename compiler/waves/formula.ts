import { joined, type Vector, vectorOf } from "../dense/vector.js";
import { emitValues } from "../expression/emit.js";
import { enclose } from "../expression/enclosure.js";
import { evaluate } from "../expression/evaluate.js";
import { type Expression, variablesOf } from "../expression/expression.js";
import type { Builder } from "../program/builder.js";
import type { Value } from "../program/value.js";
import { margin } from "../rounding/offline.js";

/** Some coefficients that share an expression. Its variables come from a row, or else from a table with an entry for each. */
export interface Formula {
  readonly expression: Expression;
  readonly length: number;
  readonly tables: ReadonlyMap<number, Vector>;
}

export function single(expression: Expression): Formula {
  return { expression, length: 1, tables: new Map() };
}

/** The coefficients of all the formulas, one after another. */
export function valuesOf(formulas: readonly Formula[], row: ArrayLike<number>): Vector {
  return joined(
    formulas.map(({ expression, length, tables }) => {
      const variables = Array.from(row);
      return vectorOf(length, (k) => {
        for (const [index, table] of tables) variables[index] = table[k];
        return evaluate(expression, variables);
      });
    }),
  );
}

/** How far the exact value of an expression may lie from a computed one. NaN if it may be undefined. */
export function radiusOf(expression: Expression, row: readonly number[], value: number): number {
  const { low, high } = enclose(
    expression,
    row.map((x) => ({ low: x, high: x })),
  );
  return margin * Math.max(high - value, value - low);
}

/** `valuesOf` on the device. */
export function emitFormulas(p: Builder, formulas: readonly Formula[], row: Value): Value {
  const parts = formulas.map(({ expression, length, tables }) => {
    const variables: Value[] = [];
    for (const index of variablesOf(expression)) {
      const table = tables.get(index);
      variables[index] = table === undefined ? row.at(index) : p.constant(table);
    }
    const part = p.variable(length);
    if (length > 0) part.set(emitValues(p, [expression], variables)[0]);
    return part;
  });
  return p.concat(parts);
}
