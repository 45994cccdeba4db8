import { InputError } from "../input-error.js";
import type { Model } from "./model.js";

/** Refuses what the methods for affine models would otherwise ignore. */
export function checkAffine({ initial, method }: Model): void {
  if (initial.kind === "profile") {
    const cure = 'Start it from one number with "within", or from "steady".';
    throw new InputError(`an affine model cannot be reduced from a start that is not uniform. ${cure}`, initial.place);
  }
  if (method !== undefined) {
    const cure = 'Remove it, and steer the size with each output\'s "tolerance".';
    throw new InputError(`"method" is for models that are not affine, and this one is. ${cure}`, method.place);
  }
}
