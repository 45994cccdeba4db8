import { existsSync, statSync, utimesSync } from "node:fs";
import { InputError } from "../compiler/input-error.js";
import { readCompiled } from "../compiler/readers/compiled.js";
import type { RuntimeModel } from "../runtime/index.js";
import { writeAtomically } from "./output-files.js";

/** Continues `model`, which came from `path`, from a state file. Gives its bytes, or nothing if there is none. */
export function restoreState(model: RuntimeModel, path: string, file: string, elapsed: number): Uint8Array | undefined {
  if (!existsSync(file)) return undefined;
  const state = readCompiled(file);
  if (model.restore(state, elapsed)) return state;
  const cure = "Remove it to start afresh, or name another file.";
  throw new InputError(`this is not a state saved from ${path}, or it is damaged. ${cure}`, { file });
}

/** The file's date becomes the time at which the state held, `age` seconds ago. */
export function saveState(file: string, state: Uint8Array, age: number): void {
  const heldAt = Date.now() / 1000 - age;
  writeAtomically({ [file]: state });
  if (statSync(file).isFile()) utimesSync(file, heldAt, heldAt);
}

/** In seconds, by the wall clock. */
export function ageOfState(file: string): number {
  const age = (Date.now() - statSync(file).mtimeMs) / 1000;
  if (age >= -1) return Math.max(0, age);
  const cure = "Set the system's clock, or give the time since it was saved with --elapsed.";
  throw new InputError(`this state is dated in the future, so its age is unknown. ${cure}`, { file });
}
