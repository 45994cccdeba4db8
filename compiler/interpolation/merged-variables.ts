import { rangeOver } from "../expression/enclosure.js";
import { binary, type Expression, operandsOf, substitute, variable, variablesOf } from "../expression/expression.js";
import type { SiteFunction } from "./site-function.js";

type Summand = { readonly sign: "+" | "-"; readonly of: Expression };

function summandsOf(e: Expression, sign: Summand["sign"] = "+"): Summand[] {
  if (e.kind !== "binary" || (e.operator !== "+" && e.operator !== "-")) return [{ sign, of: e }];
  return [...summandsOf(e.left, sign), ...summandsOf(e.right, e.operator === sign ? "+" : "-")];
}

function totalOf([first, ...rest]: readonly Summand[]): Expression {
  const start: Expression = first.sign === "+" ? first.of : { kind: "negate", operand: first.of };
  return rest.reduce((total, { sign, of }) => binary(sign, total, of), start);
}

function partsOf(e: Expression): Expression[] {
  return [e, ...operandsOf(e).flatMap(partsOf)];
}

/**
 * The same values with fewer variables. Where several act only through one part of the expression, as speed and t do in
 * x − start − speed·t, that part becomes a variable over its range. The cost of a proof is exponential in their number.
 */
export function withMergedVariables(f: SiteFunction): SiteFunction {
  const isFree = (e: Expression): boolean => variablesOf(e).every((index) => index < f.box.length);
  const gathered = (e: Expression): Expression | undefined => {
    const summands = summandsOf(e);
    const free = summands.filter(({ of }) => isFree(of) && variablesOf(of).length > 0);
    if (isFree(e) || free.length < 2) return undefined;
    const others = summands.filter((summand) => !free.includes(summand));
    return binary("+", totalOf(others.map(({ sign, of }) => ({ sign, of: substitute(of, gathered) }))), totalOf(free));
  };
  let [expression, box] = [substitute(f.expression, gathered), f.box];
  const merged = new Set<number>();
  for (const part of partsOf(expression).filter(isFree)) {
    const indices = variablesOf(part);
    if (indices.length < 2 || indices.some((index) => merged.has(index))) continue;
    const key = JSON.stringify(part);
    const replaced = (by: Expression): Expression =>
      substitute(expression, (e) => (JSON.stringify(e) === key ? by : undefined));
    if (variablesOf(replaced({ kind: "number", value: 0 })).some((index) => indices.includes(index))) continue;
    const range = rangeOver(part, box);
    if (!Number.isFinite(range.high - range.low)) continue;
    [expression, box] = [replaced(variable(indices[0], "merged")), box.with(indices[0], range)];
    for (const index of indices) merged.add(index);
  }
  return { ...f, expression, box };
}
