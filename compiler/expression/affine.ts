import { isExactProduct, isExactQuotient, isExactSum } from "./exact.js";
import { binary, constantExpression, type Expression, operandsOf } from "./expression.js";

export interface AffinePart {
  readonly weight: number;
  readonly atom: Expression;
  /** The same for atoms that differ only in the order of the operands of + and *. */
  readonly key: string;
}

/** constant + Σ weight·atom. No weight is 0, and no key occurs twice. */
export interface AffineForm {
  readonly constant: number;
  readonly parts: readonly AffinePart[];
}

function keyOf(e: Expression): string {
  if (e.kind === "number") return String(e.value);
  if (e.kind === "variable") return `$${e.index}`;
  const head = e.kind === "negate" ? "-" : e.kind === "call" ? e.name : e.operator;
  const keys = operandsOf(e).map(keyOf);
  return `${head}(${head === "+" || head === "*" ? keys.sort() : keys})`;
}

/** While a form is built, its constant is the weight of this atom. */
const one = constantExpression(1);
const oneKey = keyOf(one);

function part(weight: number, atom: Expression): AffinePart {
  return { weight, atom, key: keyOf(atom) };
}

function whole({ weight, atom, key }: AffinePart): Expression {
  if (key === oneKey) return constantExpression(weight);
  return weight === 1 ? atom : binary("*", constantExpression(weight), atom);
}

function gather(parts: readonly AffinePart[]): AffinePart[] {
  const byKey = new Map<string, AffinePart>();
  const add = (next: AffinePart): void => {
    const held = byKey.get(next.key);
    if (held === undefined) byKey.set(next.key, next);
    else if (isExactSum(held.weight, next.weight)) byKey.set(next.key, { ...held, weight: held.weight + next.weight });
    else {
      byKey.delete(next.key);
      add(part(1, binary("+", whole(held), whole(next))));
    }
  };
  parts.forEach(add);
  return [...byKey.values()].filter(({ weight }) => weight !== 0);
}

function scale(parts: readonly AffinePart[], factor: number): AffinePart[] {
  return gather(
    parts.map((each) =>
      isExactProduct(each.weight, factor) ? { ...each, weight: each.weight * factor } : part(factor, whole(each)),
    ),
  );
}

/** Writes `e`, whose parts are given, as one weight times one atom. */
function factored(e: Expression, parts: readonly AffinePart[]): AffinePart {
  if (parts.length === 0) return part(0, one);
  return parts.length === 1 ? parts[0] : part(1, e);
}

function splitProduct(left: Expression, right: Expression): AffinePart[] {
  const [leftParts, rightParts] = [split(left), split(right)];
  const [a, b] = [factored(left, leftParts), factored(right, rightParts)];
  if (a.key === oneKey) return scale(rightParts, a.weight);
  if (b.key === oneKey) return scale(leftParts, b.weight);
  return scale([part(a.weight, binary("*", a.atom, b.atom))], b.weight);
}

function splitQuotient(left: Expression, right: Expression): AffinePart[] {
  const leftParts = split(left);
  const [a, b] = [factored(left, leftParts), factored(right, split(right))];
  if (b.key === oneKey && b.weight !== 0 && leftParts.every(({ weight }) => isExactQuotient(weight, b.weight))) {
    return leftParts.map((each) => ({ ...each, weight: each.weight / b.weight }));
  }
  if (isExactQuotient(a.weight, b.weight)) return gather([part(a.weight / b.weight, binary("/", a.atom, b.atom))]);
  return gather([part(a.weight, binary("/", a.atom, whole(b)))]);
}

function split(e: Expression): AffinePart[] {
  if (e.kind === "number") return gather([part(e.value, one)]);
  if (e.kind === "negate") return scale(split(e.operand), -1);
  if (e.kind !== "binary" || e.operator === "^") return [part(1, e)];
  if (e.operator === "*") return splitProduct(e.left, e.right);
  if (e.operator === "/") return splitQuotient(e.left, e.right);
  return gather([...split(e.left), ...scale(split(e.right), e.operator === "+" ? 1 : -1)]);
}

/**
 * Writes e = constant + Σ weight·atom, exactly in real arithmetic wherever e is defined. Numbers whose sum, product or
 * quotient would round stay inside an atom, so an atom may be free of variables.
 */
export function splitAffine(e: Expression): AffineForm {
  const parts = split(e);
  return {
    constant: parts.find(({ key }) => key === oneKey)?.weight ?? 0,
    parts: parts.filter(({ key }) => key !== oneKey),
  };
}
