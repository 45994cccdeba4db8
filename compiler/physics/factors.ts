import { evaluate } from "../expression/evaluate.js";
import { binary, constantExpression, type Expression, variable, variablesOf } from "../expression/expression.js";
import type { Parameter } from "../model/model.js";
import { corners, pointOf } from "../verify/history.js";
import { seededRandom } from "../verify/random.js";
import { one, productOf } from "./separate.js";

/** weight · times(μ). */
export interface Factor {
  readonly weight: number;
  readonly times: Expression;
}

/** The factors of a map are pure numbers near 1, so this is rounding. */
const noise = 1e-12;

export const zero = constantExpression(0);
export const isZero = (e: Expression): boolean => e.kind === "number" && e.value === 0;
export const expressionOf = ({ weight, times }: Factor): Expression => productOf(constantExpression(weight), times);

/** Σ Π, without the products that hold a zero. */
export function sumOfProducts(products: readonly (readonly Expression[])[]): Expression {
  const kept = products.filter((factors) => !factors.some(isZero)).map((factors) => productOf(...factors));
  return kept.length === 0 ? zero : kept.reduce((a, b) => binary("+", a, b));
}

/** Recognises functions of the parameters that are multiples of each other, by their values, so that they share a term. */
export class Factors {
  /** Corners of the parameters' box, and points within it. */
  readonly samples: readonly (readonly number[])[];
  private readonly known: { times: Expression; values: number[] }[];

  private readonly parameters: readonly Parameter[];

  constructor(declared: readonly Parameter[]) {
    // One whose range is a single value still moves by its accuracy.
    const parameters = declared.map((parameter): Parameter => {
      const [low, high] = parameter.range;
      return low < high
        ? parameter
        : { ...parameter, scale: "linear", range: [low - parameter.accuracy, high + parameter.accuracy] };
    });
    this.parameters = parameters;
    const random = seededRandom(1);
    const within = Array.from({ length: 24 }, () => parameters.map((parameter) => pointOf(parameter, random())));
    this.samples = [...within, ...corners(parameters, 16, random)];
    this.known = [{ times: one, values: this.samples.map(() => 1) }];
  }

  of(e: Expression): Factor {
    const values = this.samples.map((sample) => evaluate(e, sample));
    const sizes = values.map(Math.abs);
    const size = Math.max(...sizes);
    if (size <= noise) return { weight: 0, times: one };
    const peak = sizes.indexOf(size);
    for (const { times, values: theirs } of this.known) {
      const ratio = values[peak] / theirs[peak];
      const weight = Math.abs(ratio - 1) <= noise ? 1 : ratio;
      if (values.every((value, k) => Math.abs(value - weight * theirs[k]) <= 4 * noise * size))
        return { weight, times };
    }
    this.known.push({ times: e, values });
    return { weight: 1, times: e };
  }

  /** The same function. If it is linear, each parameter then occurs once, which keeps its enclosures sharp. */
  tidy(e: Expression): Expression {
    const { samples, parameters } = this;
    const values = samples.map((sample) => evaluate(e, sample));
    const slack = noise * Math.max(1, ...values.map(Math.abs));
    const [origin] = samples;
    const terms = variablesOf(e).flatMap((index) => {
      const { name, range } = parameters[index];
      const rise = evaluate(e, origin.with(index, range[1])) - evaluate(e, origin.with(index, range[0]));
      return Math.abs(rise) <= slack ? [] : [[constantExpression(rise / (range[1] - range[0])), variable(index, name)]];
    });
    const constant = values[0] - evaluate(sumOfProducts(terms), origin);
    const linear = sumOfProducts([[Math.abs(constant) <= slack ? zero : constantExpression(constant)], ...terms]);
    return samples.every((sample, k) => Math.abs(evaluate(linear, sample) - values[k]) <= 4 * slack) ? linear : e;
  }
}
