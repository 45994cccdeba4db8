import { dot, type Vector } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { listNames, quote } from "../readers/text.js";
import type { Progress } from "../reduction/training.js";
import { pointOf } from "../verify/history.js";
import { statisticalGoal } from "./goal.js";
import type { Measurements } from "./measurements.js";
import { type Evaluation, fractionOf, type Problem, stretchesAt } from "./problem.js";
import { indexOfName, type RoleOptions, readingsOf } from "./roles.js";
import { type FitMethod, fitMethods, search } from "./search.js";
import { setUp } from "./setup.js";
import { type Uncertainty, uncertaintyOf } from "./uncertainty.js";

export interface FitOptions extends RoleOptions {
  /** By default the trust region, where its bounds apply and the model is large enough to gain. */
  readonly method?: FitMethod;
  /** First guesses. By default, the middle of each range. */
  readonly start?: Readonly<Record<string, number>>;
  readonly onProgress?: (progress: Progress) => void;
}

export interface FittedValue {
  readonly name: string;
  /** A `start` is an offset from the model's initial value. It and an input belong to this log alone. */
  readonly kind: "parameter" | "input" | "start";
  readonly value: number;
  readonly unit?: string;
  /** Half the width of a 95% interval. It is an estimate, and infinite if the log leaves the value free. */
  readonly uncertainty: number;
  /** That interval, on the parameter's scale and within its range. */
  readonly interval: readonly [number, number];
  readonly determined: boolean;
  /** The end of its range that the value lies at. */
  readonly limit?: "lower" | "upper";
}

export interface FittedOutput {
  readonly name: string;
  readonly unit?: string;
  /** Of the residuals. */
  readonly rms: number;
  readonly largest: number;
  /** By step. The predictions are the truth model's, and a missing reading is NaN. */
  readonly measured: Float64Array;
  readonly predicted: Float64Array;
}

export interface Fit {
  readonly values: Readonly<Record<string, number>>;
  readonly fitted: readonly FittedValue[];
  readonly outputs: readonly FittedOutput[];
  /** Groups of names whose changes make up for each other in this log. */
  readonly confounded: readonly (readonly string[])[];
  readonly converged: boolean;
  readonly method: FitMethod;
  /** Passes of the truth model over the log: states, duals and derivatives, those for the uncertainty included. */
  readonly truthSolves: number;
  readonly basisSize?: number;
  /** About how many independent readings the log is worth. */
  readonly independentReadings: number;
  /** What the user should know, in sentences. */
  readonly notes: readonly string[];
}

/** A value is not determined if its interval reaches over this share of its range each way, or of itself if positive. */
const loose = { range: 0.25, value: 0.5 };
/** Loose values are confounded if the others widen each one's interval this many times, and they are so correlated. */
const tangled = { inflation: 5, correlation: 0.3 };
const fewReadings = 10;

function startOf({ unknowns }: Problem, start: FitOptions["start"] = {}): Vector {
  const point = Float64Array.from(unknowns, (one) => (one.guess === undefined ? 0.5 : fractionOf(one, one.guess)));
  const names = unknowns.map(({ name }) => name);
  for (const [name, value] of Object.entries(start)) {
    const i = indexOfName(name, names, "start", "among the values to fit");
    const [low, high] = unknowns[i].range;
    if (!(value >= low && value <= high)) {
      throw new InputError(`--start: "${names[i]}" is ${value}. Give a number in its range, from ${low} to ${high}.`);
    }
    point[i] = Math.min(1, Math.max(0, fractionOf(unknowns[i], value)));
  }
  return point;
}

function fittedValues(problem: Problem, { values }: Evaluation, { halfWidths }: Uncertainty): FittedValue[] {
  const { model, unknowns } = problem;
  const stretches = stretchesAt(problem, values);
  return unknowns.map((unknown, i) => {
    const { name, unit, slot, range } = unknown;
    const [value, fraction, uncertainty] = [values[i], fractionOf(unknown, values[i]), halfWidths[i] * stretches[i]];
    const kind = slot < model.parameters.length ? "parameter" : slot < readingsOf(model).length ? "input" : "start";
    const isScale = kind === "parameter" && range[0] > 0;
    const determined = halfWidths[i] <= loose.range && !(isScale && uncertainty > loose.value * value);
    const interval = [pointOf(unknown, fraction - halfWidths[i]), pointOf(unknown, fraction + halfWidths[i])] as const;
    const limit = fraction <= 1e-9 ? "lower" : fraction >= 1 - 1e-9 ? "upper" : undefined;
    return {
      name,
      kind,
      value,
      ...(unit !== undefined && { unit }),
      uncertainty,
      interval,
      determined,
      ...(limit && { limit }),
    };
  });
}

function confoundedOf(fitted: readonly FittedValue[], { acts, inflations, correlations }: Uncertainty): string[][] {
  const isTangled = (i: number): boolean => acts[i] && inflations[i] > tangled.inflation;
  const isLoose = (i: number): boolean => isTangled(i) && !fitted[i].determined;
  // A partner that is well determined counts only if it is nearly the whole cause.
  const areLinked = (i: number, j: number): boolean =>
    isLoose(i) && isTangled(j) && Math.abs(correlations[i][j]) > (isLoose(j) ? tangled.correlation : 0.99);
  let groups = fitted.map((_, i) => [i]);
  for (const i of fitted.keys()) {
    const joined = groups.filter((group) => group.some((j) => j === i || areLinked(i, j)));
    groups = [...groups.filter((group) => !joined.includes(group)), joined.flat().sort((a, b) => a - b)];
  }
  return groups.filter(({ length }) => length > 1).map((group) => group.map((i) => fitted[i].name));
}

function outputsOf({ model, sensors }: Problem, { predicted }: Evaluation): FittedOutput[] {
  return sensors.map(({ output, readings }, s) => {
    const { name, unit } = model.outputs[output];
    const residuals = readings.map((reading, k) => reading - predicted[s][k]).filter((one) => !Number.isNaN(one));
    return {
      name,
      ...(unit !== undefined && { unit }),
      rms: Math.sqrt(dot(residuals, residuals) / residuals.length),
      largest: residuals.reduce((most, one) => Math.max(most, Math.abs(one)), 0),
      measured: readings,
      predicted: predicted[s],
    };
  });
}

const noSpare = "The log has no reading to spare, so the uncertainty is not known. Repeat the measurements.";
const excite = "Record a log in which the inputs take steps, and are held until the outputs respond.";

/** Refuses a log whose response is lost in its residuals, so that each value would stay open were the others known. */
function checkExcitation(
  sought: readonly FittedValue[],
  outputs: readonly FittedOutput[],
  { acts, alone }: Uncertainty,
): void {
  const names = listNames(sought.map(({ name }) => name));
  if (sought.every((_, i) => !acts[i])) {
    throw new InputError(
      `the log has no excitation: the measured outputs would be the same for any ${names}. ${excite}`,
    );
  }
  const isFlat = outputs.every(({ predicted, rms }) =>
    predicted.every((value) => Math.abs(value - predicted[0]) <= 3 * rms),
  );
  if (isFlat && sought.every((_, i) => !acts[i] || (alone[i] > loose.range && alone[i] < Infinity))) {
    const fault = `the log has too little excitation: its residuals hide the effect of ${names}`;
    throw new InputError(
      `${fault}. ${excite} If they did, check that the model, its start and its units match the log.`,
    );
  }
}

function findingsOf(fitted: readonly FittedValue[], uncertainty: Uncertainty): string[] {
  const groups = confoundedOf(fitted, uncertainty);
  const namesOf = (is: (value: FittedValue, i: number) => boolean): string[] =>
    fitted.filter(is).map(({ name }) => name);
  const idle = namesOf((_, i) => !uncertainty.acts[i]);
  const vague = namesOf(
    ({ name, determined }, i) => uncertainty.acts[i] && !determined && !groups.flat().includes(name),
  );
  return [
    ...groups.map(
      (group) =>
        `The log cannot tell ${listNames(group)} apart: a change of one is made up for by the rest. Hold one with --set, or add a sensor.`,
    ),
    ...(idle.length > 0
      ? [`The measured outputs do not depend on ${listNames(idle)} in this log, which does not excite that part.`]
      : []),
    ...(vague.length > 0 ? [`The log says little about ${listNames(vague)}.`] : []),
    ...fitted.flatMap(({ name, limit, kind }, i) =>
      limit && uncertainty.acts[i]
        ? [
            `"${name}" lies at the ${limit} limit of its range. Widen ${kind === "start" ? "initial.within" : "that"}, or look for what the model lacks.`,
          ]
        : [],
    ),
  ];
}

/**
 * Fits the parameters that the log has no column for, by least squares within their ranges. It finds a local minimum.
 * Throws an `InputError` if the log is too short, or says nothing about any of them.
 */
export async function fit(model: Model, log: Measurements, options: FitOptions = {}): Promise<Fit> {
  const { method, onProgress = () => {} } = options;
  if (method !== undefined && !fitMethods.includes(method)) {
    throw new InputError(`there is no method ${quote(String(method))}. There are: ${listNames(fitMethods)}.`);
  }
  const { problem, readings, notes } = setUp(model, log, options);
  const names = problem.unknowns.map(({ name }) => name);
  // In time, a reading or two say nothing of the noise. A steady test may well have one sensor for each value.
  const least = model.time ? Math.max(fewReadings, 2 * names.length) : names.length;
  if (readings < least) {
    const fault = `the log has too few rows: ${readings} measurement${readings === 1 ? "" : "s"} cannot determine ${listNames(names)}`;
    throw new InputError(`${fault}. Record at least ${least}, or hold some values with --set.`);
  }
  const tally = { solves: 0 };
  const goal = statisticalGoal(problem, readings);
  const report = (message: string): void => onProgress({ stage: "fit", message });
  const found = await search(problem, { method, start: startOf(problem, options.start), goal, tally, report });
  const { evaluation, converged, basisSize } = found;
  const uncertainty = uncertaintyOf(problem, evaluation);
  const fitted = fittedValues(problem, evaluation, uncertainty);
  const sought = fitted.filter(({ kind }) => kind !== "start");
  const outputs = outputsOf(problem, evaluation);
  checkExcitation(sought, outputs, uncertainty);
  const { independent } = uncertainty;
  const isCorrelated = independent < readings / 3 && evaluation.cost > 1e-10;
  const correlated = `The residuals are correlated in time: the ${readings} readings are worth about ${Math.max(1, Math.round(independent))} independent ones, and the intervals are widened for that. They do not cover what the model lacks.`;
  return {
    values: Object.fromEntries(sought.map(({ name, value }) => [name, value])),
    fitted,
    outputs,
    confounded: confoundedOf(fitted, uncertainty),
    converged,
    method: found.method,
    truthSolves: tally.solves,
    ...(basisSize !== undefined && { basisSize }),
    independentReadings: independent,
    notes: [
      ...(converged
        ? []
        : ["The search did not converge. These are the best values that it found: try others with --start."]),
      ...(readings === names.length ? [noSpare] : []),
      ...findingsOf(fitted, uncertainty),
      ...(isCorrelated ? [correlated] : []),
      ...notes,
      ...found.notes,
    ],
  };
}
