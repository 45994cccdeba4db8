import { enclose, findUndefined, type Interval } from "../expression/enclosure.js";
import { InputError, type Place } from "../input-error.js";
import type { Model, Reading } from "../model/model.js";
import { nextDown, nextUp, type Precision } from "../program/precision.js";

/** Refuses a quantity that would overflow, or lose its digits to underflow, in the target's arithmetic. */
export function checkRepresentable(what: string, { low, high }: Interval, precision: Precision, place: Place): void {
  const size = Math.max(Math.abs(low), Math.abs(high));
  const limit = precision.name === "float32" ? 1e30 : 1e100;
  if (size === 0 || (size <= limit && size >= 1 / limit)) return;
  const fault = `${what} reaches ${size.toPrecision(3)}, but ${precision.name} needs sizes from ${1 / limit} to ${limit}`;
  throw new InputError(`${fault}. Choose units that bring it nearer to 1.`, place);
}

/** Every true value that can lie behind a reading which, as the target holds it, is in range. */
export function widened({ range: [low, high], accuracy }: Reading, precision: Precision): Interval {
  const reach = (end: number): number => accuracy + 8 * precision.unitRoundoff * (Math.abs(end) + accuracy);
  return { low: low - reach(low), high: high + reach(high) };
}

/**
 * The parameter ranges, widened. An end stays where it is if a coefficient is undefined just beyond it, as sqrt(h) is
 * below 0: there is no truth model there.
 */
export function certifiedBox(model: Model, precision: Precision): Interval[] {
  const { stiffness, mass, load } = model.system;
  const expressions = [...stiffness, ...mass, ...load, ...model.outputs.flatMap(({ direct = [] }) => direct)].map(
    ({ times }) => times,
  );
  let box = model.parameters.map(({ range: [low, high] }): Interval => ({ low, high }));
  for (const [i, parameter] of model.parameters.entries()) {
    for (const [end, beyond] of [["low", nextDown] as const, ["high", nextUp] as const]) {
      const wider = box.with(i, { ...box[i], [end]: widened(parameter, precision)[end] });
      const edge = beyond(box[i][end]);
      const outside = box.with(i, { low: edge, high: edge });
      const undefinedOnes = expressions.filter((expression) => findUndefined(expression, wider) !== undefined);
      if (undefinedOnes.length === 0) box = wider;
      else if (!undefinedOnes.some((expression) => Number.isNaN(enclose(expression, outside).low))) {
        const fault = `a coefficient is undefined or unbounded within the accuracy of the ${end} end of "${parameter.name}"`;
        throw new InputError(`${fault}. Narrow its range.`, parameter.place);
      }
    }
  }
  return box;
}
