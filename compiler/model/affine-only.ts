import { InputError } from "../input-error.js";
import { quote } from "../readers/text.js";
import type { Model } from "./model.js";

/** Stands before the methods that read only the affine system, so that they never drop a part of a model. */
export function checkAffine({ nonaffine = [], initial, method }: Model): void {
  const [term] = nonaffine;
  if (term !== undefined) {
    const fault =
      term.locals.length > 0 ? "depends on the field" : "depends on time, or mixes parameters with position";
    const cure = "Write it as a sum of products, each of a function of the parameters and a function of position.";
    throw new InputError(`${quote(term.key)} ${fault}, and no method can reduce this model. ${cure}`, term.place);
  }
  if (initial.kind === "profile") {
    const cure = 'Start it from one number with "within", or from "steady".';
    throw new InputError(`an affine model cannot be reduced from a start that is not uniform. ${cure}`, initial.place);
  }
  if (method !== undefined) {
    const cure = 'Remove it, and steer the size with each output\'s "tolerance".';
    throw new InputError(`"method" is for models that are not affine, and this one is. ${cure}`, method.place);
  }
}
