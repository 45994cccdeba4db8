import { InputError } from "../input-error.js";
import { withJobs } from "../jobs/with-jobs.js";
import { type ErrorModel, errorModels } from "../methods/indefinite/settings.js";
import { trainEstimateBases } from "../methods/indefinite/train.js";
import { findTarget } from "../program/target.js";
import { Bracketer } from "./brackets.js";
import { checkChoice, checkCount, checkKeys } from "./points.js";
import type { Setting } from "./setting.js";

/** Each replaces the same key of the model's `method`. */
export interface BracketOptions {
  /** `output-error`, unless the model names another of these. */
  readonly guarantee?: ErrorModel;
  /** The size of the state's basis. By default it follows the outputs' tolerances. */
  readonly basis?: number;
}

const mostVectors = 200;

/** On the bases that `compile` trains with its default target and seed. */
export async function bracketerOf(
  setting: Setting,
  options: BracketOptions,
): Promise<{ bracketer: Bracketer; sizes: number[] }> {
  checkKeys(options, ["guarantee", "basis"], "options");
  const { model } = setting;
  const [term] = model.nonaffine ?? [];
  if (term !== undefined) {
    const cure = "Use the estimate of reduce, or compile the model.";
    throw new InputError(`"${term.key}" is not affine, and brackets need an affine model. ${cure}`, term.place);
  }
  const own = errorModels.find((name) => name === model.method?.guarantee) ?? "output-error";
  const guarantee = checkChoice(options.guarantee ?? own, errorModels, "guarantee");
  const basis = options.basis === undefined ? model.method?.basis : checkCount(options.basis, 1, mostVectors, "basis");
  const asked = { ...model, method: { place: model.place, ...model.method, guarantee, basis } };
  const ignore = (): void => {};
  const bases = await withJobs({}, ignore, (jobs) =>
    trainEstimateBases(
      asked,
      { target: findTarget("linux"), seed: 1, jobs, report: ignore, record: ignore },
      guarantee,
    ),
  );
  return {
    bracketer: new Bracketer(setting, guarantee, bases),
    sizes: bases.map(({ trials }) => Math.ceil(trials.length / (model.complex ? 2 : 1))),
  };
}
