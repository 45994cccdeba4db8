import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { horizonSteps } from "../model/site-term.js";
import type { Effort } from "../verify/effort.js";
import { clamp } from "../verify/history.js";
import { fewestRuns } from "./conformal.js";
import type { Forgetting } from "./forgetting.js";
import type { IntervalSettings } from "./settings.js";

/** The nominal seconds of the truth model within which the defaults try to stay. */
const allowance = 130;
const mostSteps = 2e6;

/** How many runs of the truth model an interval takes, and how long they are. */
export interface Schedule {
  readonly training: number;
  readonly calibration: number;
  readonly steps: number;
  /** The steps for which a settled start holds its row. 0 if every run starts at a reset. */
  readonly settling: number;
}

export function checkCalibration({ calibration = Infinity, level, place }: IntervalSettings): void {
  if (calibration >= fewestRuns(level)) return;
  const cure = `Raise "calibration" to ${fewestRuns(level)} or more, or lower "level".`;
  throw new InputError(`${calibration} runs cannot calibrate a level of ${level}. ${cure}`, place);
}

export function scheduleOf(
  model: Model,
  settings: IntervalSettings,
  { step, change }: Effort,
  forgetting: Forgetting | undefined,
): Schedule {
  const perMiss = Math.ceil(1 / (1 - settings.level) - 1e-9);
  const counts = (share: number, training: readonly number[], calibration: readonly number[]) => ({
    training: settings.training ?? Math.ceil(clamp(share * training[1], training[0], training[1])),
    calibration: settings.calibration ?? Math.ceil(clamp(share * calibration[1], calibration[0], calibration[1])),
  });
  if (model.time === undefined) {
    const calibration = [Math.max(40, 2 * perMiss), Math.max(1000, 5 * perMiss)];
    const share = allowance / 2 / ((300 + calibration[1]) * (step + change));
    return { ...counts(share, [40, 300], calibration), steps: 1, settling: 0 };
  }
  const horizon = horizonSteps(model);
  const settling = forgetting && horizon > 10 * forgetting.steps + 5000 ? 2 * forgetting.steps : 0;
  const wanted = Math.min(horizon, settings.steps ?? (settling > 0 ? clamp(settling, 250, 1000) : 5000));
  const calibration = [Math.max(40, 2 * perMiss), Math.max(100, 5 * perMiss)];
  const affordable = (runs: number): number => Math.floor(Math.min(allowance / step, 3e5) / runs);
  // A run that starts settled can be short, but any other is all of the time that the interval covers.
  const needed = settling > 0 ? Math.min(wanted, 300) : wanted;
  const usual = counts(affordable(32 + calibration[1]) / needed, [16, 32], calibration);
  const fewest = usual.training + usual.calibration;
  const steps = settings.steps ? wanted : Math.min(wanted, Math.max(100, affordable(fewest)));
  // The coverage of one calibration scatters about its level, and less so with more runs. Cheap ones are taken in plenty.
  const plenty = clamp(Math.floor(Math.min(allowance / 10 / step, 1.4e5) / (fewest * steps)), 1, 4);
  const runs = {
    training: settings.training ?? plenty * usual.training,
    calibration: settings.calibration ?? plenty * usual.calibration,
  };
  const count = runs.training + runs.calibration;
  if (count * steps <= mostSteps) return { ...runs, steps, settling };
  const cure = `Lower "steps", "training" or "calibration", to ${mostSteps} steps in all.`;
  throw new InputError(`${count} runs of ${steps} steps are too many. ${cure}`, settings.place);
}
