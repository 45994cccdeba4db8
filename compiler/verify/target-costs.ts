import { decodeFile } from "../../runtime/file.js";
import { type Cost, programCost } from "../program/cost.js";
import { type Target, targets } from "../program/target.js";

export interface TargetCost extends Cost {
  readonly target: Target;
  readonly fits: boolean;
  /** The file has another precision. The figures are then those of its program with reals of the target's size. */
  readonly isProjected: boolean;
}

/** What the program of a compiled file would take on every target. */
export function targetCosts(bytes: Uint8Array): TargetCost[] {
  const { program } = decodeFile(bytes);
  return Object.values(targets).map((target) => {
    const precision = target.precision.name;
    const cost = programCost({ ...program, precision }, target);
    const fits = cost.flash <= target.flash && cost.ram <= target.ram;
    return { ...cost, target, fits, isProjected: precision !== program.precision };
  });
}
