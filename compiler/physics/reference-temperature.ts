import type { Interval } from "../expression/enclosure.js";
import { variablesOf } from "../expression/expression.js";
import { InputError } from "../input-error.js";
import type { Initial, Input, Model } from "../model/model.js";
import { isAffine, isOne, type Product } from "./separate.js";
import type { Value, Values } from "./values.js";

export type Setting = Pick<Model, "parameters" | "inputs" | "time" | "initial">;

/** Temperatures are counted from `reference`. With these origins and this start, so is everything that the device holds. */
export interface Shift {
  readonly reference: number;
  readonly inputs: readonly Input[];
  readonly initial: Initial;
  readonly warnings: readonly string[];
}

/** No temperature in °C or as a rise stays above this throughout, and hardly one in kelvin falls below it. */
const surelyKelvin = 200;

const middleOf = ([low, high]: readonly number[]): number => Math.fround((low + high) / 2);

/**
 * A uniform temperature is in the kernel of conduction, contact and flow, so counting from any reference leaves the
 * solution as it is. One among the boundary's temperatures keeps the unknowns small, and one of them exactly saves a load.
 */
export function shiftOf(temperatures: readonly Value[], values: Values, setting: Setting): Shift {
  const { initial, inputs, time } = setting;
  const ranges = temperatures
    .map((value) => values.rangeOf(value))
    .filter(({ low, high }) => Number.isFinite(high - low));
  if (initial.kind === "input") {
    const [low, high] = inputs[initial.input].range;
    ranges.push({ low, high });
  }
  const hull = [Math.min(...ranges.map(({ low }) => low)), Math.max(...ranges.map(({ high }) => high))];
  const isConstant = ({ low, high }: Interval): boolean => low === high;
  const start = time && initial.kind === "value" ? [initial.value] : [];
  const reference =
    [...start, ...ranges.filter(isConstant).map(({ low }) => low)].find((t) => t >= hull[0] && t <= hull[1]) ??
    (ranges.length > 0 ? middleOf(hull) : (start[0] ?? 0));

  const origins: (number | undefined)[] = inputs.map(() => undefined);
  if (initial.kind === "input") origins[initial.input] = reference;
  for (const temperature of temperatures) chooseOrigins(values.productsOf(temperature), reference, origins, setting);

  const warnings: string[] = [];
  if (start[0] === 0 && ranges.length > 0 && hull[0] > surelyKelvin) {
    const fault = `the body starts at 0, but its boundaries are at ${Number(hull[0].toPrecision(6))} or more`;
    warnings.push(
      new InputError(`${fault}. If that is not meant, set "initial: { value: ... }".`, initial.place).message,
    );
  }
  return {
    reference,
    inputs: inputs.map((input, index) => (origins[index] ? { ...input, origin: origins[index] } : input)),
    initial: time && initial.kind === "value" ? { ...initial, value: initial.value - reference } : initial,
    warnings,
  };
}

/** Under a sine every temperature is an amplitude, so none is shifted. A constant one is seldom meant that way. */
export function unshifted(temperatures: readonly Value[], values: Values, { inputs, initial }: Setting): Shift {
  const warnings = temperatures
    .filter((value) => variablesOf(value.expression).length === 0 && values.rangeOf(value).high !== 0)
    .map(({ place }) => {
      const fault = "in a model with a frequency, this temperature is the amplitude of a sine";
      return new InputError(`${fault}. For one that stands still, write 0.`, place).message;
    });
  return { reference: 0, inputs, initial, warnings };
}

/** Gives origins to those of a temperature's inputs that have none, so that it equals the reference at them. */
function chooseOrigins(
  products: Product[],
  reference: number,
  origins: (number | undefined)[],
  setting: Setting,
): void {
  const plain = products.filter((product) => isOne(product.times) && isOne(product.shape) && isAffine(product));
  const terms = plain.map(({ weight, input }) => {
    const typical = input === undefined ? 1 : (origins[input] ?? middleOf(setting.inputs[input].range));
    return { weight, input, typical };
  });
  const open = terms.filter(({ input }) => input !== undefined && origins[input] === undefined);
  const [largest] = open.toSorted((a, b) => Math.abs(b.weight * b.typical) - Math.abs(a.weight * a.typical));
  const others = terms.reduce((sum, term) => (term === largest ? sum : sum + term.weight * term.typical), 0);
  for (const term of open) {
    origins[term.input as number] = term === largest ? (reference - others) / term.weight : term.typical;
  }
}
