import type { Place } from "../input-error.js";

/** The keys and indices that lead to a part of a definition. */
export type KeyPath = readonly PropertyKey[];

/** Finds where the user wrote a part of the definition, or else the nearest part that holds it. */
export type Locate = (...path: KeyPath) => Place;

/** As in `system.load[0].vector`. */
export function formatPath(path: KeyPath): string {
  const steps = path.map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`));
  return steps.join("").replace(/^\./, "");
}
