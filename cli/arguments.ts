import { InvalidArgumentError } from "commander";
import { parseDecimal } from "../compiler/readers/decimal.js";

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = parseDecimal(text);
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

/** A number with one of some suffixes, in any case, rounded down. */
function amount(multiples: Readonly<Record<string, number>>, cure: string): (text: string) => number {
  return (text) => {
    const [, digits = "", suffix = ""] = /^(.*?)\s*([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
    // A decimal fraction times its multiple may fall just short of the whole number that it stands for.
    const value = Math.floor(Number((parseDecimal(digits) * multiples[suffix]).toPrecision(15)));
    if (value >= 1) return value;
    throw new InvalidArgumentError(cure);
  };
}

export const byteSize = amount(
  { "": 1, b: 1, k: 1024, kb: 1024, kib: 1024, m: 1024 ** 2, mb: 1024 ** 2, mib: 1024 ** 2 },
  "Give a size in bytes, KB or MB, such as 65536 or 64KB.",
);

export const largeCount = amount({ "": 1, k: 1e3, m: 1e6 }, "Give a count, such as 30000, 30k or 1.5M.");

/** Gathers names, which commas may join. */
export function addNames(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...text.split(",").map((name) => name.trim())];
}

/** Gathers pairs NAME=NUMBER, which commas may join. */
export function addAssignments(text: string, earlier: Readonly<Record<string, number>> = {}): Record<string, number> {
  const pairs = text.split(",").map((pair) => {
    const [, name, digits = ""] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    const value = parseDecimal(digits.trim());
    if (Number.isFinite(value)) return [name.trim(), value];
    throw new InvalidArgumentError("Give NAME=NUMBER with a decimal point, such as t_air=21.5.");
  });
  return { ...earlier, ...Object.fromEntries(pairs) };
}

export function duration(text: string): number {
  const value = parseDecimal(text);
  if (value >= 0 && Number.isFinite(value)) return value;
  throw new InvalidArgumentError("Give a number, 0 or more, in the unit of the model's time step.");
}
