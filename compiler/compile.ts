import type { Metadata, ReadingInfo } from "../runtime/metadata.js";
import { InputError } from "./input-error.js";
import type { Jobs } from "./jobs/task.js";
import { type JobOptions, withJobs } from "./jobs/with-jobs.js";
import { trainAffine } from "./methods/affine.js";
import { trainExact } from "./methods/exact/train.js";
import { refuseSteadyKeys } from "./methods/indefinite/choice.js";
import { trainInterpolated } from "./methods/interpolated/train.js";
import { trainNonlinear } from "./methods/nonlinear/train.js";
import { residualGuaranteeOf } from "./methods/residual/scope.js";
import { trainResidual } from "./methods/residual/train.js";
import { isSwept } from "./methods/response/system.js";
import { trainResponse } from "./methods/response/train.js";
import type { Model, Reading } from "./model/model.js";
import { isNonlinear } from "./model/site-term.js";
import { checkObservable, withEstimates } from "./observer/observer.js";
import { withBudget } from "./program/budget.js";
import { encodeModel } from "./program/encode.js";
import { type Budget, findTarget, type Target, type TargetName } from "./program/target.js";
import type { Context, Progress, Trained } from "./reduction/training.js";
import { trainWithInterval } from "./statistics/interval.js";
import { verdictOf } from "./verdict.js";

/** `flash`, `ram` and `instructions` replace the target's default budget. */
export interface CompileOptions extends JobOptions, Partial<Budget> {
  /** `linux` by default. */
  readonly target?: TargetName;
  /** Picks the training cases. The same model and seed give the same bytes. */
  readonly seed?: number;
  readonly onProgress?: (progress: Progress) => void;
}

export interface Compiled {
  /** The `.romlet` file. Its bounds hold whether or not the tolerance was met. */
  readonly bytes: Uint8Array;
  /** Whether every tolerance that the model states is met, within the budget. */
  readonly toleranceMet: boolean;
  /** What was reached and why training stopped, for the user to read. */
  readonly summary: string;
  /** What the method measured of itself, by name. It is not in the file. */
  readonly diagnostics: Readonly<Record<string, number>>;
}

async function train(model: Model, context: Context): Promise<Trained> {
  if (model.exact) return trainExact(model, model.exact, context);
  checkObservable(model);
  refuseSteadyKeys(model);
  if (isSwept(model)) return trainResponse(model, context);
  const residual = residualGuaranteeOf(model);
  if (residual) return trainResidual(model, context, residual);
  if (isNonlinear(model)) return trainNonlinear(model, context);
  if (model.nonaffine !== undefined) return trainInterpolated(model, context);
  return trainAffine(model, context);
}

function readingInfo({ name, range, accuracy, unit }: Reading): ReadingInfo {
  return { name, range, accuracy, ...(unit === undefined ? {} : { unit }) };
}

function metadataOf(model: Model, target: Target, trained: Trained, notes: readonly string[]): Metadata {
  const { method, candidate, guarantees } = trained;
  return {
    name: model.name,
    target: target.name,
    precision: target.precision.name,
    method,
    ...(trained.against && { against: trained.against }),
    ...(model.time && { time: { step: model.time.step, scheme: model.time.scheme } }),
    parameters: model.parameters.map((parameter) => ({
      ...readingInfo(parameter),
      scale: parameter.scale,
      ...(parameter.fixed && { fixed: true }),
      ...(parameter.rate < Infinity && { rate: parameter.rate }),
    })),
    inputs: model.inputs.map(readingInfo),
    outputs: model.outputs.map(({ name, part, unit, tolerance, measured }, o) => {
      const { reduction, rounding, sensors, start } = candidate.outlooks[o];
      return {
        name,
        ...(part && { part }),
        ...(guarantees?.[o] ?? { guarantee: "certified" }),
        ...(unit !== undefined && { unit }),
        ...(tolerance !== undefined && { tolerance }),
        ...(measured && { measured }),
        expectedBound: { reduction, rounding, sensors, start },
      };
    }),
    truthSize: (model.complex ?? model.system).size,
    basisSize: candidate.size,
    notes,
  };
}

/** Trains a reduced model and proves its bounds. Throws an `InputError` for a model that cannot be certified. */
export function compile(model: Model, options: CompileOptions = {}): Promise<Compiled> {
  return compileBy(model, options, train);
}

/** The same by a method that the caller has chosen. */
export function compileBy(model: Model, options: CompileOptions, method: typeof train): Promise<Compiled> {
  return withJobs(options, options.onProgress ?? (() => {}), (jobs) => compileWith(jobs, model, options, method));
}

async function compileWith(jobs: Jobs, model: Model, options: CompileOptions, method: typeof train): Promise<Compiled> {
  const { seed = 1, onProgress: report = () => {} } = options;
  const target = withBudget(findTarget(options.target ?? "linux"), options);
  if (!Number.isSafeInteger(seed)) throw new InputError(`the seed is ${seed}. Give a whole number.`);
  for (const message of model.warnings ?? []) report({ stage: "warning", message });
  const excesses = new Map<number, number>();
  const record = (stage: string, size: number, excess: number): void => {
    report({ stage, message: `${size} vectors: the bound is ${Number(excess.toPrecision(3))} times the tolerance` });
    if (excess < (excesses.get(size) ?? Infinity)) excesses.set(size, Number(excess.toPrecision(3)));
  };
  const trained = await trainWithInterval(model, { target, seed, jobs, report, record }, method);
  const program = trained.candidate.program();
  const { toleranceMet, summary, reason } = verdictOf(model, target, trained, program);
  const notes = [reason, ...trained.notes];
  const convergence = [...excesses].sort(([a], [b]) => a - b);
  return {
    bytes: encodeModel(withEstimates(model, { ...metadataOf(model, target, trained, notes), convergence }), program),
    toleranceMet,
    summary,
    diagnostics: trained.diagnostics ?? {},
  };
}
