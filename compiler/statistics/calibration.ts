import type { Program } from "../../runtime/program.js";
import { wholeOutputs } from "../complex/outputs.js";
import { largest, sum } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import { attach } from "./attach.js";
import { conformalFactor, fewestRuns, leastFactor } from "./conformal.js";
import { follow, type KnownRun, type Subject } from "./fitting.js";
import { channelsOf, intervalStage, type Stage } from "./stage.js";

const otherLevels = [0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99];

/** What the held-out runs say of one channel. */
export interface Calibration {
  readonly factor: number;
  /** The runs in which the interval was shown at all. */
  readonly runs: number;
  /** Means over the steps at which it was shown, before clipping, and the share of those steps. */
  readonly width: number;
  readonly error: number;
  readonly shown: number;
  /** The largest correction. */
  readonly shift: number;
  /** For some levels, the multiple of the interval that reaches each. */
  readonly multiples: readonly (readonly [number, number])[];
}

/** What reaches the level on each kind of duty alone, so that an easy kind does not pay for a hard one. */
function factorsByKind(runs: readonly KnownRun[], scores: readonly number[][], level: number): number[] {
  const kinds = new Set(runs.map(({ script }) => script.kind));
  return [...kinds]
    .map((kind) => scores.filter(({ length }, r) => length > 0 && runs[r].script.kind === kind))
    .filter(({ length }) => length >= fewestRuns(level))
    .map((some) => leastFactor(some, (1 - level) * some.length));
}

/** Finds each channel's factor, from what the device itself computes on runs that training has not seen. */
export function calibrate(subject: Subject, stage: Stage, runs: readonly KnownRun[]): Calibration[] {
  const { model, settings, program, precision } = subject;
  const { level, place } = settings;
  const probeWith = (correct: boolean): Program =>
    attach(program, precision, (p, preceding) => intervalStage(p, preceding, { ...stage, correct }));
  const seen = follow(subject, probeWith(stage.correct), runs);
  const uncorrected = stage.correct ? follow(subject, probeWith(false), runs).flat() : [];
  return channelsOf(model).map((channel, c) => {
    const shown = seen.map((run) =>
      run
        .map(({ offered, errors }) => {
          return {
            base: offered[2 * c],
            scale: offered[2 * c + 1],
            error: Math.hypot(...channel.map((o) => errors[o])),
          };
        })
        .filter(({ scale }) => !Number.isNaN(scale)),
    );
    // The device rounds a product and a sum, which must not turn a hit into a miss.
    const slack = 1 + 8 * precision.unitRoundoff;
    const scores = shown.map((run) => run.map(({ base, scale, error }) => (slack * error - base / slack) / scale || 0));
    const factor = precision.up(Math.max(conformalFactor(scores, level), ...factorsByKind(runs, scores, level)));
    const [count, steps] = [shown.filter(({ length }) => length > 0).length, shown.flat()];
    if (!Number.isFinite(factor)) {
      const fault = `the interval of "${wholeOutputs(model.outputs)[c].name}" is shown in ${count} held-out runs, and its level needs ${fewestRuns(level)}`;
      throw new InputError(`${fault}. Raise "calibration" and "training", or choose another "regressor".`, place);
    }
    const widthOf = ({ base, scale }: (typeof steps)[0]): number => Math.max(0, base + factor * scale);
    const shares = shown.map((run) => run.map((step) => step.error / widthOf(step) || 0));
    const others = otherLevels
      .filter((other) => other !== level)
      .map((other) => [other, Number(conformalFactor(shares, other).toPrecision(4))] as const);
    return {
      factor,
      runs: count,
      width: sum(steps.map(widthOf)) / steps.length,
      error: sum(steps.map(({ error }) => error)) / steps.length,
      shown: steps.length / sum(seen.map(({ length }) => length)),
      shift: largest(uncorrected.map(({ offered }) => offered[2 * c] || 0)),
      multiples: [...others.filter(([, multiple]) => multiple < Infinity), [level, 1] as const].sort(
        ([a], [b]) => a - b,
      ),
    };
  });
}
