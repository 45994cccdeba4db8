import { splitAffine } from "../expression/affine.js";
import { evaluate } from "../expression/evaluate.js";
import {
  binary,
  constantExpression,
  type Expression,
  formatExpression,
  variablesOf,
} from "../expression/expression.js";
import { InputError, type Place } from "../input-error.js";
import type { Model } from "../model/model.js";
import { quote } from "../readers/text.js";

/** The variables of a value are the parameters, then the inputs, then the coordinates. */
export type Readings = Pick<Model, "parameters" | "inputs">;

/** times(μ) · (u[input] − origin), or times(μ) without `input`. */
export interface Strength {
  readonly times: Expression;
  readonly input?: number;
}

/** weight · strength · shape(position). */
export interface Product extends Strength {
  readonly weight: number;
  readonly shape: Expression;
}

const mostProducts = 64;

export const one = constantExpression(1);
export const isOne = (e: Expression): boolean => e.kind === "number" && e.value === 1;

export function productOf(...factors: Expression[]): Expression {
  return factors.reduce((left, right) => (isOne(left) ? right : isOne(right) ? left : binary("*", left, right)), one);
}

/** The same for strengths that differ only in the order of their sums and products. */
export function keyOf({ times, input }: Strength): string {
  const { constant, parts } = splitAffine(times);
  return [input, constant, ...parts.map(({ weight, key }) => `${weight} ${key}`).sort()].join();
}

function added(a: Product, b: Product): Product {
  if (keyOf(a) !== keyOf(b)) {
    const [left, right] = [a, b].map(({ weight, times }) => productOf(constantExpression(weight), times));
    return { ...a, weight: 1, times: binary("+", left, right) };
  }
  // An origin is chosen to cancel a constant, and what rounding leaves of that is no load.
  const weight = a.weight + b.weight;
  return { ...a, weight: Math.abs(weight) <= 2 * Number.EPSILON * Math.abs(a.weight) ? 0 : weight };
}

function merged(products: readonly Product[]): Product[] {
  const byKind = new Map<string, Product>();
  for (const product of products) {
    const key = `${product.input} ${formatExpression(product.shape)}`;
    const held = byKind.get(key);
    byKind.set(key, held ? added(held, product) : product);
  }
  return [...byKind.values()].filter(({ weight }) => weight !== 0);
}

/** Writes a value as a sum of products, each of which can be assembled once for all parameters and inputs. */
export function separate(value: Expression, { parameters, inputs }: Readings, place: Place): Product[] {
  const [firstInput, firstAxis] = [parameters.length, parameters.length + inputs.length];
  const unit: Product = { weight: 1, times: one, shape: one };
  const negated = (products: Product[]): Product[] => products.map((each) => ({ ...each, weight: -each.weight }));

  const refuse = (e: Expression): never => {
    const input = variablesOf(e).find((index) => index >= firstInput && index < firstAxis);
    const text = quote(formatExpression(e));
    if (input === undefined) {
      const cure = "Write it as a sum of products, each of a function of the parameters and a function of position.";
      throw new InputError(`${text} mixes parameters with position. ${cure}`, place);
    }
    const { name } = inputs[input - firstInput];
    const cure = `Move "${name}" to "parameters", or let an input stand for the whole of that term.`;
    throw new InputError(`inputs must enter linearly, but ${text} is not linear in them. ${cure}`, place);
  };

  const multiplied = (e: Expression, left: Product[], right: Product[]): Product[] => {
    if (left.length * right.length > mostProducts) {
      throw new InputError(`the expression expands to more than ${mostProducts} terms. Simplify it.`, place);
    }
    const pair = (a: Product, b: Product): Product => ({
      weight: a.weight * b.weight,
      times: productOf(a.times, b.times),
      shape: productOf(a.shape, b.shape),
      input: a.input !== undefined && b.input !== undefined ? refuse(e) : (a.input ?? b.input),
    });
    return merged(left.flatMap((a) => right.map((b) => pair(a, b))));
  };

  const divided = (e: Expression, left: Product[], [divisor, ...others]: Product[]): Product[] => {
    if (divisor === undefined || others.length > 0 || divisor.input !== undefined) return refuse(e);
    const over = (a: Expression, b: Expression): Expression => (isOne(b) ? a : binary("/", a, b));
    return left.map(({ weight, times, shape, input }) => ({
      weight: weight / divisor.weight,
      times: over(times, divisor.times),
      shape: over(shape, divisor.shape),
      input,
    }));
  };

  const visit = (e: Expression): Product[] => {
    const variables = variablesOf(e);
    if (variables.length === 0) return merged([{ ...unit, weight: evaluate(e, []) }]);
    if (variables[0] >= firstAxis) return [{ ...unit, shape: e }];
    if (e.kind === "variable" && e.index >= firstInput) {
      const input = e.index - firstInput;
      return merged([
        { ...unit, input },
        { ...unit, weight: inputs[input].origin ?? 0 },
      ]);
    }
    if (e.kind === "negate") return negated(visit(e.operand));
    if (e.kind !== "binary" || e.operator === "^") {
      return variables.every((index) => index < firstInput) ? [{ ...unit, times: e }] : refuse(e);
    }
    const [left, right] = [visit(e.left), visit(e.right)];
    if (e.operator === "*") return multiplied(e, left, right);
    if (e.operator === "/") return divided(e, left, right);
    return merged([...left, ...(e.operator === "+" ? right : negated(right))]);
  };
  return visit(value);
}
