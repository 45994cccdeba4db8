import { InputError } from "../input-error.js";
import { float32, float64, type Precision } from "./precision.js";

export type TargetName = "linux" | "cortex-m4f" | "cortex-m0" | "atmega328p";

/** A kind of device, with its default budget for a model in bytes: Infinity where there is none. */
export interface Target {
  readonly name: TargetName;
  readonly precision: Precision;
  readonly flash: number;
  readonly ram: number;
}

const kilobyte = 1024;

export const targets: Readonly<Record<TargetName, Target>> = {
  linux: { name: "linux", precision: float64, flash: Infinity, ram: Infinity },
  "cortex-m4f": { name: "cortex-m4f", precision: float32, flash: 256 * kilobyte, ram: 32 * kilobyte },
  "cortex-m0": { name: "cortex-m0", precision: float32, flash: 64 * kilobyte, ram: 8 * kilobyte },
  atmega328p: { name: "atmega328p", precision: float32, flash: 20 * kilobyte, ram: 1.25 * kilobyte },
};

export function findTarget(name: string): Target {
  const target = Object.values(targets).find((candidate) => candidate.name === name);
  if (target !== undefined) return target;
  throw new InputError(`Unknown target ${JSON.stringify(name)}. Choose one of: ${Object.keys(targets).join(", ")}.`);
}
