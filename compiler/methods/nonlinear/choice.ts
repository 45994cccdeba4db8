import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import type { Precision } from "../../program/precision.js";
import { estimate, noGuarantee } from "./estimate.js";
import type { Guarantee, Prover } from "./guarantee.js";
import { spaceTimeBound } from "./space-time.js";
import type { Survey } from "./survey.js";
import { thermalBounds } from "./thermal/prover.js";

const foreign: Prover = async () => ({ refusal: "it is nonlinear" });
const named: Partial<Record<string, Prover>> = {
  none: noGuarantee,
  estimate,
  "space-time": spaceTimeBound,
  "space-time-averaged": spaceTimeBound,
};

/** The guarantee that the model asks for, or else those that it admits, from the strongest down. */
export async function* guaranteesFor(model: Model, survey: Survey, precision: Precision): AsyncGenerator<Guarantee> {
  const asked = model.method?.guarantee;
  const proofs = thermalBounds(model);
  const provers = asked === undefined ? [...proofs, estimate] : asked === "energy" ? proofs : [named[asked] ?? foreign];
  let refusal = "";
  for (const prover of provers) {
    const answer = await prover(model, survey, precision);
    if ("refusal" in answer) refusal = answer.refusal;
    else {
      const reason = prover === estimate && refusal ? [`There is no proof, as ${refusal}.`] : [];
      const isOptional = answer.isOptional && asked === undefined;
      yield { ...answer, isOptional, notes: [...reason, ...(answer.notes ?? [])] };
      refusal = "its bound was too wide to use, or did not fit the target";
    }
  }
  throw new InputError(`this model has no ${asked} bound, as ${refusal}. Remove "guarantee".`, model.method?.place);
}
