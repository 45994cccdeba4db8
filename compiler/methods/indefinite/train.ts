import { conjugate } from "../../complex/vector.js";
import type { Columns } from "../../dense/vector.js";
import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import { type Context, excessOf, fitsBudget, type Stop, type Trained } from "../../reduction/training.js";
import { describePoint } from "../../stability/instability.js";
import { seededRandom } from "../../verify/random.js";
import { BoundedTrainer } from "./bounded.js";
import { type Choice, choiceOf } from "./choice.js";
import { parametersAt } from "./climb.js";
import { type Cover, coverOf, unprovenOf } from "./cover.js";
import { EstimatedTrainer } from "./estimated.js";
import { grow, type Judged } from "./growth.js";
import { type Account, estimateAccount, gapsOf, heuristicAccount, percent, proofAccount, settle } from "./report.js";
import { type Resonances, resonancesOf } from "./resonances.js";
import { type Equations, equationsOf, type Setting, settingOf } from "./setting.js";
import type { ErrorModel, ProjectionKind } from "./settings.js";
import { mustBeCoercive, refuseSingular, refuseSlips } from "./slips.js";
import { TrainingSet } from "./training-set.js";

/** A proof that leaves out more of the range than this is not worth a model. */
const mostUnproven = 0.1;
const mostModes = 80;

/** What is known of a model before any basis is chosen. */
interface Study extends Resonances {
  readonly setting: Setting;
  readonly choice: Choice;
  readonly cover?: Cover;
  readonly isSingular: boolean;
}

interface Attempt {
  readonly candidate: Judged;
  readonly stop: Stop;
  readonly cases: TrainingSet;
  readonly account: Account;
}

function prove(setting: Setting, { target, report }: Context, { peaks }: Resonances, refusal?: InputError): Cover {
  const { model, system, width } = setting;
  // The device factors a matrix that has a row for each mode, and more.
  const room = Math.min(mostModes, Math.floor(0.6 * Math.sqrt(target.ram / target.precision.bytes)));
  const points = peaks.map((shares) => parametersAt(model.parameters, shares));
  const onProgress = (share: number): void =>
    report({ stage: "stability", message: `${percent(share)} of the range is covered` });
  let cover: Cover;
  try {
    cover = coverOf(setting, room, points, onProgress);
  } catch (error) {
    // The proof factors a matrix twice as large as the model's, which may be beyond the limits of memory.
    throw error instanceof InputError
      ? new InputError(`${error.message} Or ${settle}.`, system.stiffness.place)
      : error;
  }
  const { modes, factorisations, weakCells } = cover;
  if (unprovenOf(cover) > mostUnproven) {
    const point = weakCells.find(({ floor }) => floor === 0)?.box.map(({ low, high }) => low / 2 + high / 2) ?? [];
    const near = point.length > 0 ? `, as near ${describePoint(system, point)}` : "";
    const fault =
      `a proof of stability is too dear: after ${factorisations} factorisations and ${modes.length / width} modes, ` +
      `${percent(unprovenOf(cover))} of the range has none${near}. Narrow the ranges, or ${settle}.`;
    if (refusal === undefined) throw new InputError(fault, system.stiffness.place);
    refusal.message += ` If it is meant to be indefinite, then ${fault}`;
    throw refusal;
  }
  const { basis = Infinity, place } = model.method ?? {};
  if (basis * width < modes.length) {
    const fault = `"basis" is ${basis}, but the proof needs a vector for each of ${modes.length / width} resonant modes`;
    throw new InputError(`${fault}. Raise it, or remove it.`, place);
  }
  report({ stage: "stability", message: proofAccount(setting, cover).notes[0] });
  return cover;
}

async function attempt(study: Study, context: Context, projection: ProjectionKind): Promise<Attempt> {
  const { setting, cover, peaks, isSingular } = study;
  const { guarantee } = study.choice;
  const cases = new TrainingSet(setting, seededRandom(context.seed), peaks, isSingular);
  const trainer =
    guarantee === "inf-sup" || guarantee === "heuristic"
      ? new BoundedTrainer(setting, cover, projection === "least-squares")
      : new EstimatedTrainer(setting, guarantee, cases.drawn(8));
  const grown = await grow(setting, context, cases, trainer);
  const { method, notes, diagnostics } = cover
    ? proofAccount(setting, cover)
    : trainer instanceof BoundedTrainer
      ? heuristicAccount(trainer.heuristic)
      : estimateAccount(guarantee);
  const account = {
    method: `${projection === "galerkin" ? "Galerkin projection" : "least squares"} with ${method}`,
    notes,
    diagnostics: { ...diagnostics, evaluations: cases.evaluations, truthSolves: trainer.snapshots.factorisations },
  };
  return { ...grown, cases, account };
}

/** A real Galerkin matrix can be singular where the model is not. Least squares cannot, but takes more memory. */
async function bestAttempt(study: Study, context: Context): Promise<Attempt> {
  const { setting, choice, isSingular } = study;
  const preferred = setting.model.complex || isSingular ? "galerkin" : "least-squares";
  const first = await attempt(study, context, choice.projection ?? preferred);
  const mayGain =
    first.stop === "budget" ? preferred === "least-squares" : first.stop === "limit" || first.stop === "exhausted";
  if (choice.projection !== undefined || !mayGain) return first;
  const second = await attempt(study, context, preferred === "galerkin" ? "least-squares" : "galerkin");
  const rank = ({ candidate }: Attempt): number =>
    fitsBudget(candidate, context.target) ? Math.min(excessOf(setting.model, candidate.outlooks), 1e300) : Infinity;
  return rank(second) < rank(first) ? second : first;
}

async function trainOn(model: Model, equations: Equations, context: Context, refusal?: InputError): Promise<Trained> {
  const choice = choiceOf(model);
  refuseSingular(equations);
  const setting = settingOf(model, equations, context.target.precision);
  const resonances = resonancesOf(setting, seededRandom(context.seed));
  const { singularity } = resonances;
  const cover = choice.guarantee === "inf-sup" ? prove(setting, context, resonances, refusal) : undefined;
  const isSingular = singularity !== undefined || (cover !== undefined && unprovenOf(cover) > 0);
  const { candidate, stop, cases, account } = await bestAttempt(
    { ...resonances, setting, choice, cover, isSingular },
    context,
  );
  const guarantees = model.outputs.map(() => ({ guarantee: "estimate" as const }));
  const trained = { ...account, candidate, stop, ...(cover === undefined && { guarantees }) };
  if (!isSingular && excessOf(model, candidate.outlooks) < Infinity) return trained;
  const { sentence, ...shares } = gapsOf(setting, cases, candidate, singularity, cover);
  return { ...trained, unbounded: sentence, diagnostics: { ...account.diagnostics, ...shares } };
}

/** For a steady affine model that is complex, or that names its method. */
export function trainIndefinite(model: Model, context: Context): Promise<Trained> {
  return trainOn(model, equationsOf(model, context.target.precision), context);
}

/** Of the state, and then the richer ones. `tests` project the model's own equations, which are not conjugated. */
export type EstimateBases = readonly { readonly trials: Columns; readonly tests: Columns }[];

/** The bases that `trainIndefinite` arrives at for an estimate. */
export async function trainEstimateBases(model: Model, context: Context, kind: ErrorModel): Promise<EstimateBases> {
  const equations = equationsOf(model, context.target.precision);
  refuseSingular(equations);
  const setting = settingOf(model, equations, context.target.precision);
  const { peaks, singularity } = resonancesOf(setting, seededRandom(context.seed));
  const cases = new TrainingSet(setting, seededRandom(context.seed), peaks, singularity !== undefined);
  const trainer = new EstimatedTrainer(setting, kind, cases.drawn(8));
  const { candidate } = await grow(setting, context, cases, trainer);
  return trainer
    .vectorsOf(candidate.size)
    .map((trials) => ({ trials, tests: setting.isConjugated ? trials.map(conjugate) : trials }));
}

/** For a real steady model whose coercivity is not proven. Throws `refusal`, which says why not, if that looks like a slip. */
export function trainUnlessSlip(model: Model, context: Context, refusal: InputError): Promise<Trained> {
  if (mustBeCoercive(model) || model.observer) throw refusal;
  const equations = equationsOf(model, context.target.precision);
  refuseSlips(equations, refusal);
  const message =
    "the stiffness is not coercive, so the model is taken for an indefinite one. If it should be, check the signs of its terms.";
  context.report({ stage: "warning", message });
  return trainOn(model, equations, context, refusal);
}
