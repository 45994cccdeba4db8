import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import type { Precision } from "../../program/precision.js";
import { estimate, noGuarantee } from "./estimate.js";
import type { Guarantee, Prover } from "./guarantee.js";
import { spaceTimeBound } from "./space-time.js";
import type { Survey } from "./survey.js";

/** Those that bound the output of each step, the best first. */
const proofs: readonly Prover[] = [];

const named = { none: noGuarantee, estimate, "space-time": spaceTimeBound };

/** The guarantee that the model asks for, or else the strongest that it admits. */
export async function guaranteeFor(model: Model, survey: Survey, precision: Precision): Promise<Guarantee> {
  const asked = model.method?.guarantee;
  const refusals: string[] = [];
  for (const prover of asked === undefined ? [...proofs, estimate] : [named[asked]]) {
    const answer = await prover(model, survey, precision);
    if ("refusal" in answer) refusals.push(answer.refusal);
    else {
      const reasons = refusals.map((refusal) => `There is no proof, as ${refusal}.`);
      return { ...answer, notes: [...reasons, ...(answer.notes ?? [])] };
    }
  }
  throw new InputError(`this model has no ${asked} bound, as ${refusals[0]}. Remove "guarantee".`, model.method?.place);
}
