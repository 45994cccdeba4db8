import { ballOf, productOf } from "../../device/coefficients.js";
import { ComplexValue } from "../../device/complex.js";
import type { Ball, Readings } from "../../device/readings.js";
import { emitEnclosure } from "../../expression/device.js";
import { enclose, type Interval } from "../../expression/enclosure.js";
import { type Expression, isNumber, variablesOf } from "../../expression/expression.js";
import type { ComplexDrive } from "../../model/complex.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import { Upper } from "../../rounding/upper.js";

/** Each true strength lies within its radius of its centre. `sizes` bounds the moduli of the centres. */
export interface Strengths {
  readonly centres: ComplexValue;
  readonly radii: Upper;
  readonly sizes: Upper;
}

/** times(μ) · u[input] for each drive. */
export function emitDrives(
  p: Builder,
  drives: readonly ComplexDrive[],
  { parameters, inputs }: Readings,
  box: readonly Interval[],
): Strengths {
  const sides = box.map((_, i) => ({ low: parameters.low.at(i), high: parameters.high.at(i) }));
  const gathered = (of: Value, otherwise: number): Value =>
    drives.length === of.length && drives.every(({ input }, k) => input === k)
      ? of
      : p.concat(drives.map(({ input }) => (input === undefined ? otherwise : of.at(input))));
  const amplitudes = { centre: gathered(inputs.centre, 1), radius: new Upper(p, gathered(inputs.radius.settled(), 0)) };
  const coefficients = (parts: readonly Expression[]): Ball => {
    const { down, up } = p.precision;
    const ends = parts.map((part) => {
      if (variablesOf(part).length > 0) return emitEnclosure(p, part, sides, box);
      const { low, high } = enclose(part, box);
      return { low: down(low), high: up(high) };
    });
    const [low, high] = [ends.map((end) => end.low), ends.map((end) => end.high)].map((side) =>
      side.every((end) => typeof end === "number") ? p.constant(side) : p.concat(side),
    );
    return ballOf(p, { low, high });
  };
  const [re, im] = (["re", "im"] as const).map((part) => {
    const parts = drives.map(({ times }) => times[part]);
    if (parts.every((each) => isNumber(each, 0))) return undefined;
    return parts.every((each) => isNumber(each, 1)) ? amplitudes : productOf(p, coefficients(parts), amplitudes);
  });
  const none = p.constant(drives.map(() => 0));
  const present = [re, im].filter((part) => part !== undefined);
  const total = (parts: Upper[]): Upper => (parts.length > 0 ? Upper.total(p, parts) : new Upper(p, none));
  const magnitudes = present.map(({ centre }) => Upper.magnitude(p, centre));
  return {
    centres: new ComplexValue(re?.centre ?? none, im?.centre ?? none),
    radii: total(present.map(({ radius }) => radius)),
    sizes: magnitudes.length === 2 ? lengthAbove(magnitudes[0], magnitudes[1]) : total(magnitudes),
  };
}

/** Bounds √(a² + b²) to within 9%, and squares nothing, so it neither overflows nor underflows. */
export function lengthAbove(a: Upper, b: Upper): Upper {
  return a.max(b).plus(a.min(b).times(0.4143));
}
