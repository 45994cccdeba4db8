import type { Program } from "../../runtime/program.js";
import { InputError } from "../input-error.js";
import { float32, float64, type Precision } from "./precision.js";

export type TargetName = "linux" | "cortex-m4f" | "cortex-m0" | "atmega328p";

/** What a model may take. Infinity is no limit. */
export interface Budget {
  /** Bytes of code and constants. */
  readonly flash: number;
  /** Bytes of state, readings, results and stack. */
  readonly ram: number;
  /** Machine instructions in the worst step. */
  readonly instructions: number;
}

/** A kind of device, with its budget for a model. */
export interface Target extends Budget {
  readonly name: TargetName;
  readonly precision: Precision;
  /** Adds to a method's program what else must fit the budget, such as an observer. */
  readonly complete?: (program: Program) => Program;
}

const kilobyte = 1024;
const instructions = Infinity;

export const targets: Readonly<Record<TargetName, Target>> = {
  linux: { name: "linux", precision: float64, flash: Infinity, ram: Infinity, instructions },
  "cortex-m4f": { name: "cortex-m4f", precision: float32, flash: 256 * kilobyte, ram: 32 * kilobyte, instructions },
  "cortex-m0": { name: "cortex-m0", precision: float32, flash: 64 * kilobyte, ram: 8 * kilobyte, instructions },
  atmega328p: { name: "atmega328p", precision: float32, flash: 20 * kilobyte, ram: 1.25 * kilobyte, instructions },
};

export function findTarget(name: string): Target {
  const target = Object.values(targets).find((candidate) => candidate.name === name);
  if (target !== undefined) return target;
  throw new InputError(`Unknown target ${JSON.stringify(name)}. Choose one of: ${Object.keys(targets).join(", ")}.`);
}
