import type { Metadata } from "../../runtime/metadata.js";
import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { estimatesOf, isTracked } from "../observer/settings.js";
import { listNames } from "../readers/text.js";

/** Throws if the file cannot have been compiled from the model, so that a comparison would mean nothing. */
export function checkBelonging(model: Model, metadata: Metadata, file?: string): void {
  const refuse = (what: string, inFile: string, inModel: string): never => {
    const source = model.place.file ?? "the model";
    const difference = `${what} ${inFile} here, but ${inModel} there`;
    throw new InputError(`this file does not belong to ${source}: ${difference}. Compile the model again.`, { file });
  };
  const parameters = model.parameters.filter((parameter) => !isTracked(model, parameter));
  const expected = { parameters, inputs: model.inputs, outputs: [...model.outputs, ...estimatesOf(model)] };
  for (const section of ["parameters", "inputs", "outputs"] as const) {
    const [inFile, inModel] = [metadata, expected].map((side) => side[section].map(({ name }) => name));
    if (inFile.join() !== inModel.join()) refuse(`the ${section} are`, listNames(inFile), listNames(inModel));
  }
  const { size } = model.complex ?? model.system;
  const [against, wanted] = [metadata.against, model.exact].map((is) =>
    is ? "the exact solution" : "the truth model",
  );
  if (against !== wanted) refuse("the bounds are against", against, wanted);
  if (metadata.truthSize !== size) refuse("the number of unknowns is", `${metadata.truthSize}`, `${size}`);
  const [inFile, inModel] = [metadata, model].map(({ time }) => (time ? `${time.step} (${time.scheme})` : "absent"));
  if (inFile !== inModel) refuse("the time step is", inFile, inModel);
  const covered = [...metadata.parameters, ...(metadata.tracked ?? [])];
  for (const { name, range } of model.parameters) {
    const certified = covered.find((parameter) => parameter.name === name)?.range ?? [Infinity, -Infinity];
    if (range[0] < certified[0] || range[1] > certified[1]) {
      refuse(`the range of ${name} is`, `[${certified.join(", ")}]`, `[${range.join(", ")}]`);
    }
  }
}
