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

/** The variables of a value are the parameters, then the inputs, then the coordinates, then the time and the fields. */
export type Readings = Pick<Model, "parameters" | "inputs">;

/** times(μ) · (u[input] − origin), or times(μ) without `input`. */
export interface Strength {
  readonly times: Expression;
  readonly input?: number;
}

/** weight · strength · shape(position) · rest. The rest is 1, or depends on time or the field, or does not separate. */
export interface Product extends Strength {
  readonly weight: number;
  readonly shape: Expression;
  readonly rest: Expression;
}

const mostProducts = 64;

export const one = constantExpression(1);
export const isOne = (e: Expression): boolean => e.kind === "number" && e.value === 1;

export const isAffine = ({ rest }: Product): boolean => isOne(rest);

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
    const key = `${product.input} ${formatExpression(product.shape)} ${formatExpression(product.rest)}`;
    const held = byKind.get(key);
    byKind.set(key, held ? added(held, product) : product);
  }
  return [...byKind.values()].filter(({ weight }) => weight !== 0);
}

/** Writes a value as a sum of products, each of which can be assembled once for all parameters and inputs. */
export function separate(value: Expression, readings: Readings, place: Place): Product[] {
  const products = expand(value, readings, Number.POSITIVE_INFINITY, place);
  const mixed = products.find((product) => !isAffine(product));
  if (mixed === undefined) return products;
  const cure = "Write it as a sum of products, each of a function of the parameters and a function of position.";
  throw new InputError(`${quote(formatExpression(mixed.rest))} mixes parameters with position. ${cure}`, place);
}

/** As `separate`, but keeps what does not separate as the products' rest. `time` is the first variable after the coordinates. */
export function expand(value: Expression, { parameters, inputs }: Readings, time: number, place: Place): Product[] {
  const [firstInput, firstAxis] = [parameters.length, parameters.length + inputs.length];
  const unit: Product = { weight: 1, times: one, shape: one, rest: one };
  const inputIn = (e: Expression): number | undefined =>
    variablesOf(e).find((index) => index >= firstInput && index < firstAxis);
  const isMixed = ({ rest }: Product): boolean =>
    variablesOf(rest).some((index) => index >= firstAxis && index !== time);
  const negated = (products: Product[]): Product[] => products.map((each) => ({ ...each, weight: -each.weight }));

  /** An input may hide in a function of the field, which is not linear anyway. */
  const whole = (e: Expression): Product[] =>
    inputIn(e) === undefined || variablesOf(e).some((index) => index > time) ? [{ ...unit, rest: e }] : refuse(e);

  const refuse = (e: Expression): never => {
    const input = inputIn(e) ?? firstInput;
    const text = quote(formatExpression(e));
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
      rest: productOf(a.rest, b.rest),
      input: a.input !== undefined && b.input !== undefined ? refuse(e) : (a.input ?? b.input),
    });
    return merged(left.flatMap((a) => right.map((b) => pair(a, b))));
  };

  const divided = (e: Expression, left: Product[], right: Product[], denominator: Expression): Product[] => {
    if (right.some(({ input }) => input !== undefined)) return whole(e);
    const isParametric = variablesOf(denominator).every((index) => index < firstInput);
    const [divisor] = right.length === 1 ? right : [{ ...unit, [isParametric ? "times" : "rest"]: denominator }];
    const over = (a: Expression, b: Expression): Expression => (isOne(b) ? a : binary("/", a, b));
    return left.map(({ weight, times, shape, rest, input }) => ({
      weight: weight / divisor.weight,
      times: over(times, divisor.times),
      shape: over(shape, divisor.shape),
      rest: over(rest, divisor.rest),
      input,
    }));
  };

  const visit = (e: Expression): Product[] => {
    const variables = variablesOf(e);
    if (variables.length === 0) return merged([{ ...unit, weight: evaluate(e, []) }]);
    if (variables.every((index) => index >= firstAxis && index < time)) return [{ ...unit, shape: e }];
    if (e.kind === "variable" && e.index >= time) return whole(e);
    if (e.kind === "variable" && e.index >= firstInput) {
      const input = e.index - firstInput;
      return merged([
        { ...unit, input },
        { ...unit, weight: inputs[input].origin ?? 0 },
      ]);
    }
    if (e.kind === "negate") return negated(visit(e.operand));
    if (e.kind !== "binary" || e.operator === "^") {
      return variables.every((index) => index < firstInput) ? [{ ...unit, times: e }] : whole(e);
    }
    const [left, right] = [visit(e.left), visit(e.right)];
    if (e.operator === "+" || e.operator === "-")
      return merged([...left, ...(e.operator === "+" ? right : negated(right))]);
    // Multiplying out what stays mixed would only cost work and digits.
    const isScaling = variablesOf(e.left).length === 0 || variablesOf(e.right).length === 0;
    if (!isScaling && inputIn(e) === undefined && [...left, ...right].some(isMixed)) return whole(e);
    return e.operator === "*" ? multiplied(e, left, right) : divided(e, left, right, e.right);
  };
  return visit(value);
}
