import type { OutputInfo } from "../../runtime/metadata.js";
import type { Program } from "../../runtime/program.js";
import { wholeOutputs } from "../complex/outputs.js";
import { InputError } from "../input-error.js";
import { inProcess } from "../jobs/task.js";
import type { Model } from "../model/model.js";
import { horizonSteps } from "../model/site-term.js";
import { trackedOf } from "../observer/settings.js";
import { describeAmounts, overruns, type Resource } from "../program/budget.js";
import { programCost } from "../program/cost.js";
import type { Budget } from "../program/target.js";
import { type Context, expected, type Trained } from "../reduction/training.js";
import { effortOf } from "../verify/effort.js";
import { seededRandom } from "../verify/random.js";
import { formatFigure } from "../verify/table.js";
import { attach } from "./attach.js";
import { type Calibration, calibrate } from "./calibration.js";
import { drawScript } from "./duty.js";
import { fitErrors, type KnownRun, type Subject } from "./fitting.js";
import { disturbances, forgettingOf } from "./forgetting.js";
import type { RegressorKind } from "./regressor.js";
import { regressors } from "./regressors.js";
import { checkCalibration, scheduleOf } from "./schedule.js";
import { findIdleOption } from "./series/settings.js";
import type { IntervalSettings } from "./settings.js";
import { channelsOf, intervalStage, type Stage } from "./stage.js";
import { runTruth, truthRuns } from "./truth-runs.js";

/** Sets these runs apart from any that the method or `verify` draws from the same seed. */
const seedOffset = 0x1a7e_57a1;

type Promised = Pick<OutputInfo, "guarantee" | "condition" | "interval">;
type Train = (model: Model, context: Context) => Promise<Trained>;

const readsDuals = ({ features }: IntervalSettings, kind: RegressorKind): boolean =>
  (features ?? kind.features).includes("dual");

/** The method's program, with dual-weighted residuals if they are wanted and it has them. */
async function programFor(settings: IntervalSettings, kind: RegressorKind, { candidate }: Trained): Promise<Program> {
  if (candidate.withDuals && readsDuals(settings, kind)) {
    return candidate.withDuals(settings.duals ?? Math.max(4, candidate.size));
  }
  if (settings.duals === undefined) return candidate.program();
  throw new InputError('only a steady, affine, coercive model has a dual basis. Remove "duals".', settings.place);
}

function checkedKind(model: Model, settings: IntervalSettings): RegressorKind {
  const { regressor = "linear", place } = settings;
  const kind = regressors[regressor];
  const refuse = (message: string): never => {
    throw new InputError(message, place);
  };
  if (trackedOf(model).length > 0) {
    refuse(
      'an interval needs a reading of every parameter, and the observer tracks some. Remove "interval" or "track".',
    );
  }
  if (model.time === undefined && kind.hasMemory) {
    refuse(`the regressor ${regressor} follows steps in time, but the model is steady. Choose another.`);
  }
  if (model.time === undefined && settings.steps !== undefined) refuse('a steady model has no steps. Remove "steps".');
  if (settings.duals !== undefined && !readsDuals(settings, kind)) {
    refuse('"duals" does nothing unless the regressor reads the feature dual. Remove it, or add that to "features".');
  }
  const idle = findIdleOption(settings);
  if (idle !== undefined) refuse(idle);
  checkCalibration(settings);
  return kind;
}

async function knownRuns(
  { model, schedule, precision }: Subject,
  { seed, jobs, report }: Context,
): Promise<KnownRun[]> {
  const { training, calibration, steps, settling } = schedule;
  const random = seededRandom(seed ^ seedOffset);
  const scripts = Array.from({ length: training + calibration }, () => drawScript(model, steps, settling > 0, random));
  const what = model.time ? `runs of ${steps} steps` : "solves";
  report({ stage: "interval", message: `${scripts.length} ${what} of the truth model` });
  const refine = precision.name === "float64" || model.time === undefined;
  const size = Math.ceil(scripts.length / 8);
  const batches = Array.from({ length: 8 }, (_, b) => scripts.slice(b * size, (b + 1) * size));
  // A function cannot be sent to a worker, or hashed for the cache.
  const truths = await (model.time?.integrator ? inProcess : jobs).map(
    truthRuns,
    runTruth(model, refine, effortOf(model, refine)),
    batches,
  );
  return truths.flat().map((truth, i) => ({ script: scripts[i], truth }));
}

function notesOn({ model, settings, schedule }: Subject, stage: Stage, calibrations: readonly Calibration[]): string[] {
  const { longest, recoveries } = stage;
  const duty = model.time ? `runs of ${schedule.steps} steps of the mixed duty` : "uniform draws of the readings";
  const figures = wholeOutputs(model.outputs).map(({ name, unit, index: o }, c) => {
    const { width, error, shown } = calibrations[c];
    const withdrawn = shown < 0.995 ? ` It was withdrawn at ${formatFigure(100 * (1 - shown))}% of the steps.` : "";
    const by = stage.outputs[o].regressor.description;
    return `The error of "${name}" is modelled by ${by}. Its interval averages ±${formatFigure(width, unit)}, and the error ${formatFigure(error, unit)}.${withdrawn}`;
  });
  const [least, most] = [recoveries[0], recoveries[disturbances.length]];
  const recovery = most < Infinity ? `for ${least} to ${most} steps, by its length` : "until a reset";
  return [
    `NAME_error is an interval at the level ${settings.level}, on average over ${duty}. ${schedule.training} trained it, and ${schedule.calibration} others calibrated it.`,
    ...figures,
    ...(model.time ? [`After a gap the interval is withdrawn ${recovery}.`] : []),
    ...(longest < horizonSteps(model)
      ? [`The model was not seen to settle, so the interval ends ${longest} steps after a reset. "steps" raises that.`]
      : []),
  ];
}

function guaranteeOf(own: Promised, { settings, schedule }: Subject, { runs, multiples }: Calibration): Promised {
  const { level, correct: corrected } = settings;
  const interval = { level, corrected, runs, steps: schedule.steps, settling: schedule.settling, multiples };
  if (own.guarantee === "certified") return { ...own, interval };
  return { guarantee: "statistical", condition: `at the level ${level}`, interval };
}

async function withInterval(
  model: Model,
  settings: IntervalSettings,
  kind: RegressorKind,
  trained: Trained,
  context: Context,
): Promise<Trained> {
  const { target, seed, report } = context;
  const { precision } = target;
  const program = await programFor(settings, kind, trained);
  const own = model.outputs.map((_, o) => trained.guarantees?.[o] ?? ({ guarantee: "certified" } as const));
  const forgetting = model.time && forgettingOf(model, program, target);
  const schedule = scheduleOf(model, settings, effortOf(model, precision.name === "float64"), forgetting);
  const proven = own.map(({ guarantee }) => guarantee === "certified");
  const subject = { model, settings, program, precision, proven, schedule };
  const runs = await knownRuns(subject, context);

  report({ stage: "interval", message: "training and calibrating the error models" });
  const fitted = fitErrors(subject, kind, runs.slice(0, schedule.training), seededRandom(seed));
  const longest = model.time && schedule.settling === 0 ? schedule.steps : Infinity;
  const never = [...disturbances, 0].map(() => Infinity);
  const probed = { model, ...fitted, correct: settings.correct, longest, recoveries: never };
  const calibrations = calibrate(subject, probed, runs.slice(schedule.training));
  const byOutput = channelsOf(model).flatMap((channel, c) => channel.map(() => calibrations[c]));
  const recoveries = forgetting?.recoveries(byOutput.map(({ width }) => width / 2)) ?? never;
  const lag = Math.max(...fitted.outputs.map(({ regressor }) => regressor.recovery ?? 0));
  const stage = { ...probed, recoveries: recoveries.map((_, k) => lag + Math.max(1, ...recoveries.slice(0, k + 1))) };
  const factors = calibrations.map(({ factor }) => factor);
  const whole = attach(program, precision, (p, preceding) => intervalStage(p, preceding, stage, factors));

  const notes = notesOn(subject, stage, calibrations);
  for (const message of notes) report({ stage: "interval", message });
  const outlooks = trained.candidate.outlooks.map((outlook, o) => {
    const shift = proven[o] ? Math.min(2 * byOutput[o].shift, expected(outlook)) : 0;
    return { ...outlook, reduction: outlook.reduction + shift };
  });
  return {
    ...trained,
    candidate: { ...trained.candidate, outlooks, program: () => whole },
    guarantees: own.map((guarantee, o) => guaranteeOf(guarantee, subject, byOutput[o])),
    notes: [...trained.notes, ...notes],
  };
}

function crowding(before: Budget, after: Budget, over: Resource[]): string {
  const added = { ...after };
  for (const key of over) added[key] -= before[key];
  const cure = 'Choose a smaller regressor, or remove "interval".';
  return `The interval takes about ${describeAmounts(added, over)} from the basis. ${cure}`;
}

/**
 * Trains a model by any method, and adds the interval that it asks for. If that breaks the budget, or its correction
 * breaks a tolerance, the method trains once more with room left for it.
 */
export async function trainWithInterval(model: Model, context: Context, train: Train): Promise<Trained> {
  const { interval: settings } = model;
  if (settings === undefined) return train(model, context);
  const kind = checkedKind(model, settings);
  const { target } = context;
  const bare = await train(model, context);
  const first = await withInterval(model, settings, kind, bare, context);

  const [before, after] = [bare, first].map(({ candidate }) => programCost(candidate.program(), target));
  const misses = ({ candidate }: Trained, o: number): boolean =>
    expected(candidate.outlooks[o]) > (model.outputs[o].tolerance ?? Infinity);
  const isSpoilt = (trained: Trained): boolean => model.outputs.some((_, o) => misses(trained, o) && !misses(bare, o));
  const over = overruns(before, target).length === 0 ? overruns(after, target) : [];
  if (over.length === 0 && !isSpoilt(first)) return first;

  const room = (["flash", "ram", "instructions"] as const).map((key) => {
    return Math.max(1, Math.floor(target[key] - 1.05 * (after[key] - before[key])));
  });
  const tightened = <T extends { tolerance?: number }>(output: T, o: number): T => {
    const widening = expected(first.candidate.outlooks[o]) / expected(bare.candidate.outlooks[o]);
    if (!(output.tolerance && widening > 1)) return output;
    return { ...output, tolerance: output.tolerance / Math.min(2, 1.2 * widening ** 2) };
  };
  const { outputs, complex } = model;
  const stricter = {
    ...model,
    outputs: outputs.map(tightened),
    ...(complex && { complex: { ...complex, outputs: complex.outputs.map((output, c) => tightened(output, 2 * c)) } }),
  };
  const [flash, ram, instructions] = room;
  const again = await train(stricter, { ...context, target: { ...target, flash, ram, instructions } });
  const second = await withInterval(model, settings, kind, again, context);
  if (second.stop === "tolerance" && isSpoilt(second)) return { ...second, stop: "exhausted" };
  return over.length === 0 ? second : { ...second, crowded: crowding(before, after, over) };
}
