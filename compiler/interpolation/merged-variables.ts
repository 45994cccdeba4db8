import { enclose, rangeOver } from "../expression/enclosure.js";
import { binary, type Expression, operandsOf, substitute, variable, variablesOf } from "../expression/expression.js";
import type { Box, SiteFunction } from "./site-function.js";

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

/** A function whose variables reach only a part of its box, which some smaller boxes cover. */
export interface CoveredFunction extends SiteFunction {
  readonly cover: readonly Box[];
}

const mostSlices = 64;

/**
 * The same for parts that share a variable, as a − t and b − t do, if there are fewer of them than of their variables.
 * Slices along the shared variables cover the values that the parts can take together.
 */
export function withSharedVariables(f: SiteFunction): CoveredFunction {
  const parts = new Map<string, Expression>();
  const isPart = (e: Expression): boolean =>
    variablesOf(e).length > 0 && variablesOf(e).every((index) => index < f.box.length);
  substitute(f.expression, (e) => (isPart(e) ? parts.set(JSON.stringify(e), e) && e : undefined));
  const [keys, list] = [[...parts.keys()], [...parts.values()]];
  const uses = list.flatMap(variablesOf);
  const indices = [...new Set(uses)];
  const shared = indices.filter((index) => uses.indexOf(index) < uses.lastIndexOf(index));
  const imageOf = (box: Box, range: typeof enclose): Box =>
    list.reduce((image, part, k) => image.with(indices[k], range(part, box)), box);
  const box = list.length < indices.length ? imageOf(f.box, rangeOver) : undefined;
  if (!box?.every(({ low, high }) => Number.isFinite(high - low))) return { ...f, cover: [f.box] };

  const count = Math.floor(mostSlices ** (1 / Math.max(1, shared.length)));
  const slices = shared.reduce(
    (boxes, index) => {
      const { low, high } = f.box[index];
      const at = (k: number): number => (k === count ? high : Math.min(high, low + ((high - low) * k) / count));
      return boxes.flatMap((whole) =>
        Array.from({ length: count }, (_, k) => whole.with(index, { low: at(k), high: at(k + 1) })),
      );
    },
    [f.box],
  );
  const expression = substitute(f.expression, (e) =>
    isPart(e) ? variable(indices[keys.indexOf(JSON.stringify(e))], "merged") : undefined,
  );
  return { ...f, expression, box, cover: slices.map((slice) => imageOf(slice, enclose)) };
}
