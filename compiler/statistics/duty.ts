import { sum } from "../dense/vector.js";
import type { Model, Reading } from "../model/model.js";
import { clamp, draw, jumping, pointOf, rowsOf, type Signal, shortestHold, switching } from "../verify/history.js";
import type { Random } from "../verify/random.js";

/** The kinds of history of the inputs. Each stands as often as it is drawn. */
const kinds = ["jumps", "jumps", "jumps", "pulses", "pulses", "pulses", "waves", "waves", "held"] as const;

export type DutyKind = (typeof kinds)[number];

/** What happens between two resets. In a steady model it is one row. */
export interface Script {
  readonly kind: DutyKind;
  /** The true parameters and inputs at each step. */
  readonly rows: readonly (readonly number[])[];
  /** What the device reads of them. */
  readonly readings: readonly (readonly number[])[];
  /** How far every unknown starts from the model's initial value. */
  readonly startError: number;
  /** Present if the run starts settled: this row was held, and read so, until the start was forgotten. */
  readonly held?: { readonly row: readonly number[]; readonly reading: readonly number[] };
}

/** Spread evenly over the scales from `shortest` to `longest`. */
const anyScale = (shortest: number, longest: number, random: Random): number =>
  shortest * (longest / shortest) ** random();

function inputSignal(input: Reading, kind: DutyKind, steps: number, random: Random): () => number {
  const [phase, width] = [random(), 0.1 + 0.8 * random()];
  const period = anyScale(4, Math.max(8, 2 * steps), random);
  const ends = [draw(input, random), draw(input, random)];
  const [low, high] = random() < 0.5 || ends[0] === ends[1] ? input.range : ends;
  let step = 0;
  const cycle = (): number => (phase + step++ / period) % 1;
  const within = (share: number): number => clamp(low + share * (high - low), ...input.range);
  if (kind === "jumps") {
    const signal = jumping([input], period, random);
    return () => signal()[0];
  }
  if (kind === "held") return () => high;
  if (kind === "pulses") return () => within(Number(cycle() < width));
  if (random() < 0.5) return () => within(0.5 + 0.5 * Math.sin(2 * Math.PI * cycle()));
  return () => within(Math.abs(2 * cycle() - 1));
}

/** Half of all runs hold their parameters. The others move them now and then, as far as their declarations allow. */
function parameterSignal(model: Model, steps: number, random: Random): Signal {
  const favoursEnds = random() < 0.5;
  const targets = (): number[] =>
    model.parameters.map((each) => (favoursEnds ? draw(each, random) : pointOf(each, random())));
  const hold = random() < 0.5 ? steps : Math.max(Math.min(shortestHold, steps / 2), steps / 6);
  return switching(model, targets, () => Math.ceil(hold * (1 + random())));
}

/** Each sensor is off by a share of its accuracy: in part for the whole run, in part anew at every step. */
function misreading(readings: readonly Reading[], random: Random): (row: readonly number[]) => readonly number[] {
  if (readings.every(({ accuracy }) => accuracy === 0)) return (row) => row;
  const biases = readings.map(() => 2 * random() - 1);
  return (row) =>
    readings.map(({ accuracy, range }, i) => {
      const noise = (1 - Math.abs(biases[i])) * (2 * random() - 1);
      return clamp(row[i] + accuracy * (biases[i] + noise), ...range);
    });
}

/**
 * One run of the mixed duty, which the level of an interval refers to: docs/intervals.md. Runs are independent and
 * identically distributed. A steady model's row is uniform over the ranges, each on its own scale.
 */
export function drawScript(model: Model, steps: number, maySettle: boolean, random: Random): Script {
  const all = [...model.parameters, ...model.inputs];
  const misread = misreading(all, random);
  if (model.time === undefined) {
    const row = all.map((reading) => pointOf(reading, random()));
    return { kind: "held", rows: [row], readings: [misread(row)], startError: 0 };
  }
  const anyKind = (): DutyKind => kinds[Math.floor(random() * kinds.length)];
  const kind = model.inputs.length > 0 ? anyKind() : "held";
  const kindOfInput = (): DutyKind => (model.inputs.length > 1 && random() < 0.4 ? anyKind() : kind);
  const inputs = model.inputs.map((input) => inputSignal(input, kindOfInput(), steps, random));
  const rows = [...rowsOf(parameterSignal(model, steps, random), () => inputs.map((next) => next()), steps)];
  const readings = rows.map(misread);
  if (!maySettle || random() < 0.5)
    return { kind, rows, readings, startError: model.initial.within * (2 * random() - 1) };
  // At the mean of its inputs, the run is like a stretch of a long one. Anywhere else, it follows a change of load.
  const count = model.parameters.length;
  const meanOf = (i: number): number => sum(rows.map((row) => row[count + i])) / steps;
  const levels = model.inputs.map((input, i) =>
    random() < 0.5 ? clamp(meanOf(i), ...input.range) : draw(input, random),
  );
  const row = [...rows[0].slice(0, count), ...levels];
  return { kind, rows, readings, startError: 0, held: { row, reading: misread(row) } };
}
