import { expect } from "vitest";
import { inspect } from "../../compiler/index.js";
import { missingTools } from "../tools.js";
import { armCompiler, emulatedCounts, type Figures, growth, programCounts, readTable } from "./counts.js";

/**
 * Fails if a model that was compiled for the Cortex-M4F takes more than counts.json says, or if `inspect` is 15% off.
 * Returns the emulated counts, where the tools are there.
 */
export function expectCountsHeld(name: string, bytes: Uint8Array): Figures | undefined {
  const { compiler, models } = readTable();
  const cure = `${name} has grown. If that is intended, run npm run counts -- ${name}`;
  expect(growth(programCounts(bytes), models[name]?.program), cure).toEqual([]);
  if (!process.env.CI && missingTools("cortexM").length > 0) return undefined;
  const emulated = emulatedCounts(bytes);
  if (armCompiler() === compiler) expect(growth(emulated, models[name].emulated), cure).toEqual([]);
  const { cost } = inspect(bytes);
  for (const key of ["flash", "ram", "instructions"] as const) {
    expect(Math.abs(cost[key] / emulated[key] - 1), `the error in the ${key} of ${name}`).toBeLessThanOrEqual(0.15);
  }
  return emulated;
}
