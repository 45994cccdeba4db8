import { InputError } from "../input-error.js";
import type { Model, Reading } from "../model/model.js";
import { didYouMean } from "../readers/suggest.js";
import { foldName, listNames, quote } from "../readers/text.js";

/** Readings that are not to come from the log. */
export interface RoleOptions {
  /** Parameters and inputs to hold at these values. */
  readonly set?: Readonly<Record<string, number>>;
  /** Inputs to fit as constants, and parameters to fit although the log has them. */
  readonly unknown?: readonly string[];
}

export const readingsOf = ({ parameters, inputs }: Model): Reading[] => [...parameters, ...inputs];

/** The index of a name among some, in any case. `among` completes "is not …". */
export function indexOfName(name: string, names: readonly string[], option: string, among: string): number {
  const index = names.findIndex((known) => foldName(known) === foldName(name));
  if (index >= 0) return index;
  throw new InputError(
    `--${option}: ${quote(name)} is not ${among}.${didYouMean(name, names)} There are: ${listNames(names)}.`,
  );
}

/** By slot of a row: the value that is set there, or "unknown". */
export function rolesOf(model: Model, { set = {}, unknown = [] }: RoleOptions): Map<number, number | "unknown"> {
  const names = readingsOf(model).map(({ name }) => name);
  const slotOf = (name: string, option: string): number => {
    const constant = model.constants?.find((one) => foldName(one.name) === foldName(name));
    if (constant === undefined) return indexOfName(name, names, option, "a parameter or an input");
    throw new InputError(
      `"${constant.name}" has a value, so --${option} cannot take it. Remove its "value".`,
      constant.place,
    );
  };
  const roles = new Map<number, number | "unknown">(unknown.map((name) => [slotOf(name, "unknown"), "unknown"]));
  for (const [name, value] of Object.entries(set)) {
    const slot = slotOf(name, "set");
    if (!Number.isFinite(value)) throw new InputError(`--set: "${name}" is ${value}. Give a finite number.`);
    if (roles.has(slot)) throw new InputError(`"${names[slot]}" is given twice with --set or --unknown. Keep one.`);
    roles.set(slot, value);
  }
  return roles;
}
