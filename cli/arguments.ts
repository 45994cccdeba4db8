import { InvalidArgumentError } from "commander";
import { parseDecimal } from "../compiler/readers/decimal.js";

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = parseDecimal(text);
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

export function duration(text: string): number {
  const value = parseDecimal(text);
  if (value >= 0 && Number.isFinite(value)) return value;
  throw new InvalidArgumentError("Give a number, 0 or more, in the unit of the model's time step.");
}
