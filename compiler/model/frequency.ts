import { z } from "zod";
import { real } from "../expression/complex.js";
import { binary, constantExpression, type Expression, product, variable } from "../expression/expression.js";
import { InputError, type Place } from "../input-error.js";
import { didYouMean } from "../readers/suggest.js";
import { listNames, quote } from "../readers/text.js";
import type { ComplexExpression, Frequency } from "./complex.js";
import type { Locate } from "./key-path.js";
import type { Model } from "./model.js";

export const frequencySchema = z
  .union([z.string(), z.number(), z.strictObject({ parameter: z.string(), angular: z.boolean().default(false) })], {
    error: "must be the name of a parameter in hertz, a number of hertz, or { parameter: NAME, angular: true }",
  })
  .optional()
  .describe("In place of time: the outputs are the complex amplitudes of the response to a sine of this frequency.");

export interface Sweep {
  /** Absent if the frequency is a constant. */
  readonly frequency?: Frequency;
  /** The angular frequency furthest from zero. */
  readonly highest: number;
  readonly reachesZero: boolean;
  /** The angular frequency. */
  readonly omega: Expression;
  readonly place: Place;
}

/** (iω)^order */
export function powerOfS({ omega }: Sweep, order: 0 | 1 | 2): ComplexExpression {
  if (order === 1) return { ...real(0), im: omega };
  return real(order === 0 ? 1 : product(-1, binary("^", omega, constantExpression(2))));
}

export function buildSweep(
  given: z.output<typeof frequencySchema>,
  { parameters, constants = [], inputs, time }: Pick<Model, "parameters" | "constants" | "inputs" | "time">,
  locate: Locate,
): Sweep | undefined {
  if (given === undefined) return undefined;
  const place = locate("frequency");
  if (time !== undefined) {
    throw new InputError('the model has both "time" and "frequency". Keep one, or write two models.', place);
  }
  const fixedAt = (omega: number): Sweep => {
    if (Number.isFinite(omega * omega))
      return { highest: omega, reachesZero: omega === 0, omega: constantExpression(omega), place };
    throw new InputError("the square of this frequency overflows. Lower it.", place);
  };
  if (typeof given === "number") return fixedAt(2 * Math.PI * given);
  const { parameter: name, angular } = typeof given === "string" ? { parameter: given, angular: false } : given;
  const toAngular = angular ? 1 : 2 * Math.PI;
  const constant = constants.find((each) => each.name === name);
  if (constant !== undefined) return fixedAt(toAngular * constant.value);
  const names = parameters.map((each) => each.name);
  const parameter = names.indexOf(name);
  if (parameter < 0) {
    const cure = inputs.some((input) => input.name === name)
      ? ' Move it from "inputs" to "parameters".'
      : didYouMean(name, names) || ` Declare it, as in "parameters: { f: { range: [1, 1e4], scale: log } }".`;
    throw new InputError(`${quote(name)} is not a parameter.${cure} The parameters are: ${listNames(names)}.`, place);
  }
  const [low, high] = parameters[parameter].range;
  return {
    ...fixedAt(toAngular * (high >= -low ? high : low)),
    frequency: { parameter, toAngular },
    reachesZero: low <= 0 && high >= 0,
    omega: product(toAngular, variable(parameter, name)),
  };
}
