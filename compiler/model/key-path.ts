import type { Place } from "../input-error.js";

/** The keys and indices that lead to a part of a definition. */
export type KeyPath = readonly PropertyKey[];

/** Finds where the user wrote a part of the definition, or else the nearest part that holds it. */
export type Locate = (...path: KeyPath) => Place;

/** For a definition that was given in code, and so has no lines. */
export const locateByPath: Locate = (...path) => (path.length === 0 ? {} : { path: formatPath(path) });

/** As in `system.load[0].vector`. */
export function formatPath(path: KeyPath): string {
  const steps = path.map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`));
  return steps.join("").replace(/^\./, "");
}
