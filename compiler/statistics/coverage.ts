import type { RuntimeModel } from "../../runtime/index.js";
import type { IntervalInfo } from "../../runtime/metadata.js";
import { wholeOutputs } from "../complex/outputs.js";
import { sum } from "../dense/vector.js";
import type { Model } from "../model/model.js";
import type { Random } from "../verify/random.js";
import { drawScript, type Script } from "./duty.js";
import { outputsOfRuns } from "./truth-runs.js";

/** What an output's interval did on unseen runs of the duty that its level refers to. */
export interface Coverage {
  readonly name: string;
  readonly unit?: string;
  readonly level: number;
  /** The runs in which it was shown, and the share of all steps at which it was withdrawn. */
  readonly runs: number;
  readonly withdrawn: number;
  /** The mean over those runs of the share of shown steps that it covered. NaN if there are none. */
  readonly measured: number;
  readonly standardError: number;
  /** Means over the shown steps. */
  readonly width: number;
  readonly error: number;
  /** For some levels, the coverage of the multiple of the interval that the file gives for each. */
  readonly curve: readonly (readonly [level: number, measured: number])[];
  /** False if it falls shorter of its level than chance can explain. */
  readonly held: boolean;
}

const fewestRuns = 4;
/** A sound interval fails with about this chance at most. */
const falseAlarm = 1e-4;

interface Step {
  readonly error: number;
  readonly width: number;
}

/**
 * Hoeffding's bound, for shares in [0, 1] with a mean of `expected` at most. The calibration was a sample too, so that
 * allows for three of its standard errors.
 */
function isPlausible(missed: number, runs: number, { level, runs: calibration }: IntervalInfo): boolean {
  const expected = Math.min(0.999, 1 - level + 3 * Math.sqrt((level * (1 - level)) / calibration));
  if (!(missed > expected)) return true;
  const covered = missed < 1 ? (1 - missed) * Math.log((1 - missed) / (1 - expected)) : 0;
  return Math.exp(-runs * (missed * Math.log(missed / expected) + covered)) > falseAlarm;
}

function coverageOf(interval: IntervalInfo, all: readonly (readonly Step[])[]): Omit<Coverage, "name" | "unit"> {
  const mean = (values: readonly number[]): number => sum(values) / values.length;
  const runs = all.map((run) => run.filter(({ width }) => width >= 0)).filter(({ length }) => length > 0);
  const sharesAt = (multiple: number): number[] =>
    runs.map((run) => mean(run.map(({ error, width }) => Number(error <= multiple * width))));
  const [shares, shown] = [sharesAt(1), runs.flat()];
  const measured = mean(shares);
  return {
    level: interval.level,
    runs: runs.length,
    withdrawn: 1 - shown.length / sum(all.map(({ length }) => length)),
    measured,
    standardError: Math.sqrt(mean(shares.map((share) => (share - measured) ** 2)) / (runs.length - 1)),
    width: mean(shown.map(({ width }) => width)),
    error: mean(shown.map(({ error }) => error)),
    curve: interval.multiples.map(([level, multiple]) => [level, mean(sharesAt(multiple))]),
    held: isPlausible(1 - measured, runs.length, interval),
  };
}

/** Steps the file beside the truth model, for about `steps` steps in all. Empty if it has no interval. */
export function measureCoverage(
  model: Model,
  device: RuntimeModel,
  { steps, refine }: { readonly steps: number; readonly refine: boolean },
  random: Random,
): Coverage[] {
  const outputs = wholeOutputs(device.metadata.outputs).flatMap(({ interval, ...output }) =>
    interval ? [{ ...output, interval }] : [],
  );
  if (outputs.length === 0) return [];
  const { steps: length, settling } = outputs[0].interval;
  const count = Math.max(fewestRuns, Math.ceil(steps / length));
  const scripts = Array.from({ length: count }, () => drawScript(model, length, settling > 0, random));
  const follow = ({ readings, held }: Script, truth: Float64Array): Step[][] => {
    const seen = outputs.map((): Step[] => []);
    device.reset();
    device.inputs.fill(Number.NaN);
    if (held) device.inputs.set(held.reading);
    for (let k = 0; held && k < settling; k++) device.step();
    for (let k = 0, at = 0; at < truth.length; k++, at += model.outputs.length) {
      device.inputs.set(readings[k]);
      device.step();
      const missAt = (o: number): number => truth[at + o] - device.values[o];
      for (const [c, { index, isComplex }] of outputs.entries()) {
        seen[c].push({
          error: Math.hypot(missAt(index), isComplex ? missAt(index + 1) : 0),
          width: device.errors[index],
        });
      }
    }
    return seen;
  };
  const runs = outputsOfRuns({ model, refine }, scripts).map((truth, r) => follow(scripts[r], truth));
  return outputs.map(({ name, unit, interval }, c) => ({
    name,
    unit,
    ...coverageOf(
      interval,
      runs.map((run) => run[c]),
    ),
  }));
}
