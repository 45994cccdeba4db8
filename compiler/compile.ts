import type { Metadata, ReadingInfo } from "../runtime/metadata.js";
import { InputError } from "./input-error.js";
import type { Jobs } from "./jobs/task.js";
import { type JobOptions, withJobs } from "./jobs/with-jobs.js";
import { trainInterpolated } from "./methods/interpolated/train.js";
import { trainModal } from "./methods/modal/train.js";
import { trainNonlinear } from "./methods/nonlinear/train.js";
import { trainSteady } from "./methods/steady/train.js";
import { trainTransient } from "./methods/transient/train.js";
import { checkAffine } from "./model/affine-only.js";
import type { Model, Reading } from "./model/model.js";
import { isNonlinear } from "./model/site-term.js";
import { checkObservable, trainObserved, withEstimates } from "./observer/observer.js";
import { withBudget } from "./program/budget.js";
import { encodeModel } from "./program/encode.js";
import { type Budget, findTarget, type Target, type TargetName } from "./program/target.js";
import { type Analysis, analyse, type TransientAnalysis } from "./reduction/analysis.js";
import { type Context, excessOf, fitsBudget, type Progress, type Trained } from "./reduction/training.js";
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

/** Up to this many unknowns, a model that is refused is refused at once, and its message stands alone. */
const quickSize = 10_000;

async function reduceAffine(analysis: Analysis | TransientAnalysis, context: Context): Promise<Trained> {
  if (!("decay" in analysis)) return trainSteady(analysis, context);
  if (analysis.coercivity.stiffness.deviations.length + analysis.decay.mass.deviations.length > 0) {
    return trainTransient(analysis, context);
  }
  const modal = await trainModal(analysis, context);
  if (modal?.stop === "tolerance" || modal?.stop === "budget") return modal;
  // Modes can be too ill-conditioned for the tolerance, as under strong convection. The residual bound needs none.
  const general = await trainTransient(analysis, context);
  const rank = ({ candidate }: Trained): number =>
    fitsBudget(candidate, context.target) ? excessOf(analysis.model, candidate.outlooks) : Infinity;
  return modal !== undefined && rank(modal) <= rank(general) ? modal : general;
}

async function train(model: Model, context: Context): Promise<Trained> {
  checkObservable(model);
  if (isNonlinear(model)) return trainNonlinear(model, context);
  if (model.nonaffine !== undefined) return trainInterpolated(model, context);
  const { target, report } = context;
  const { size } = model.system;
  if (size > quickSize) report({ stage: "stability", message: `proving the constants of ${size} unknowns` });
  checkAffine(model);
  const analysis = await analyse(model, target.precision);
  report({ stage: "stability", message: `coercivity is proven by ${analysis.coercivity.method}` });
  const reduce = (within: Context): Promise<Trained> => reduceAffine(analysis, within);
  const trained = await (model.observer ? trainObserved(model, context, reduce) : reduce(context));
  return { ...trained, notes: [`Coercivity is proven by ${analysis.coercivity.method}.`, ...trained.notes] };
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
