import { evaluate } from "../../expression/evaluate.js";
import { binary, type Expression, formatExpression, variablesOf } from "../../expression/expression.js";
import { InputError, type Place } from "../../input-error.js";
import { one, productOf, type Readings } from "../../physics/separate.js";
import { quote } from "../../readers/text.js";
import { ballOf, exactBall, isZero, negated, over, plus, times } from "./ball.js";
import { highestDegree, type Shape } from "./problem.js";

type Factors = ReadonlyMap<string, { readonly base: Expression; readonly power: number }>;

/** A shape, times powers of functions of the parameters, times at most one input less its origin. */
export interface Monomial extends Shape {
  readonly factors: Factors;
  readonly input?: number;
}

const unit: Monomial = { weight: exactBall(1), axes: [], factors: new Map() };

/** a · b, or a / b. */
function multiplied(a: Monomial, b: Monomial, sign = 1): Monomial {
  const factors = new Map(a.factors);
  for (const [key, { base, power }] of b.factors) {
    factors.set(key, { base, power: (factors.get(key)?.power ?? 0) + sign * power });
    if (factors.get(key)?.power === 0) factors.delete(key);
  }
  const weight = (sign > 0 ? times : over)(a.weight, b.weight);
  return { weight, factors, axes: [...a.axes, ...b.axes].sort(), input: a.input ?? b.input };
}

/** A function of the parameters, with its numbers gathered in the weight. */
export function factored(e: Expression): Monomial {
  if (variablesOf(e).length === 0) return { ...unit, weight: ballOf(e) };
  if (e.kind === "negate") return multiplied({ ...unit, weight: exactBall(-1) }, factored(e.operand));
  if (e.kind === "binary" && (e.operator === "*" || e.operator === "/")) {
    return multiplied(factored(e.left), factored(e.right), e.operator === "*" ? 1 : -1);
  }
  return { ...unit, factors: new Map([[formatExpression(e), { base: e, power: 1 }]]) };
}

/** The product of the factors. Equal products give equal formulas. */
export function atomOf({ factors }: Monomial): Expression {
  const sorted = [...factors].sort(([a], [b]) => (a < b ? -1 : 1));
  const [above, below] = [1, -1].map((sign) =>
    productOf(...sorted.flatMap(([, { base, power }]) => Array(Math.max(0, sign * power)).fill(base))),
  );
  return below === one ? above : binary("/", above, below);
}

export const strengthKeyOf = (term: Monomial): string => `${term.input} ${formatExpression(atomOf(term))}`;

function merged(terms: readonly Monomial[]): Monomial[] {
  const byKey = new Map<string, Monomial>();
  for (const term of terms) {
    const key = `${strengthKeyOf(term)} ${term.axes}`;
    byKey.set(key, { ...term, weight: plus(term.weight, byKey.get(key)?.weight ?? exactBall(0)) });
  }
  return [...byKey.values()].filter(({ weight }) => !isZero(weight));
}

/** Multiplies out a value that is linear in the inputs. Unlike `separate`, it encloses every weight that rounds. */
export function monomialsOf(value: Expression, readings: Readings, scale: number, place: Place): Monomial[] {
  const [firstInput, firstAxis] = [readings.parameters.length, readings.parameters.length + readings.inputs.length];
  const isParametric = (e: Expression): boolean => variablesOf(e).every((index) => index < firstInput);
  const refuse = (e: Expression): never => {
    const needs = `"exact" needs data that are polynomials in the position, of degree ${highestDegree - 2} at most, and linear in the inputs`;
    const cure = "Fit such a polynomial on each region or boundary";
    throw new InputError(`${needs}, but ${quote(formatExpression(e))} is not. ${cure}, or remove "exact".`, place);
  };
  const product = (e: Expression, left: Monomial[], right: Monomial[]): Monomial[] => {
    const isLinear = [left, right].some((terms) => terms.every(({ input }) => input === undefined));
    const terms = merged(left.flatMap((a) => right.map((b) => multiplied(a, b))));
    return isLinear && terms.every(({ axes }) => axes.length <= highestDegree - 2) ? terms : refuse(e);
  };
  const opposite = (terms: Monomial[]): Monomial[] => terms.map((term) => ({ ...term, weight: negated(term.weight) }));
  const visit = (e: Expression): Monomial[] => {
    if (isParametric(e)) return merged([factored(e)]);
    if (e.kind === "negate") return opposite(visit(e.operand));
    if (e.kind === "variable" && e.index >= firstAxis) {
      return [{ ...unit, weight: over(unit.weight, exactBall(scale)), axes: [e.index - firstAxis] }];
    }
    if (e.kind === "variable") {
      const input = e.index - firstInput;
      return merged([
        { ...unit, input },
        { ...unit, weight: exactBall(readings.inputs[input].origin ?? 0) },
      ]);
    }
    if (e.kind !== "binary") return refuse(e);
    const left = visit(e.left);
    if (e.operator === "+") return merged([...left, ...visit(e.right)]);
    if (e.operator === "-") return merged([...left, ...opposite(visit(e.right))]);
    if (e.operator === "*") return product(e, left, visit(e.right));
    if (e.operator === "/") {
      return isParametric(e.right) ? left.map((term) => multiplied(term, factored(e.right), -1)) : refuse(e);
    }
    const isWhole = variablesOf(e.right).length === 0 && ballOf(e.right).radius === 0;
    const power = isWhole ? evaluate(e.right, []) : -1;
    if (!Number.isInteger(power) || power < 0 || power > highestDegree) return refuse(e);
    return Array.from({ length: power }).reduce((terms: Monomial[]) => product(e, terms, left), [unit]);
  };
  return visit(value);
}
