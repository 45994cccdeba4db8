import type { Model } from "../model/model.js";
import { horizonSteps } from "../model/site-term.js";
import { almostAll, inaccurate, type Sensors, withGaps } from "./faults.js";
import { corners, draw, hardRows, jumping, pointOf, rowsOf, type Signal, shortestHold, switching } from "./history.js";
import type { Random } from "./random.js";

/** What happens between two resets. */
export interface Run {
  /** The true parameters and inputs. */
  readonly rows: Iterable<readonly number[]>;
  /** Without them, the readings are exact. */
  readonly sensors?: Sensors;
  /** How far each unknown starts from the model's initial value. */
  readonly startError?: () => number;
}

export interface Case {
  readonly name: string;
  /** Part of the hard duty, on which tolerances are judged. */
  readonly isHardDuty: boolean;
  readonly runs: readonly Run[];
}

export const randomCase = "random points";

/** Below this many changes of parameters, cases have fewer runs, as each run starts with one. */
const fewChanges = 60;
const longHoldShare = 0.25;

/** The unseen cases for a model, with about `steps` steps in all. They respect `fixed`, `rate` and the horizon. */
export function verificationCases(model: Model, steps: number, random: Random, changes = steps): Case[] {
  const share = (fraction: number): number => Math.ceil(fraction * steps);
  const isFrugal = changes < Math.min(steps, fewChanges);
  const drawn = (lengthOf: typeof share): Case[] =>
    (model.time ? transientCases(model, lengthOf, random, isFrugal) : steadyCases(model, lengthOf, random)).filter(
      ({ runs }) => runs.length > 0,
    );
  const horizon = horizonSteps(model);
  const present = horizon < Infinity ? withinHorizon(horizon, steps, drawn) : drawn(share);
  if (changes >= steps) return present;
  const runCount = present.reduce((sum, { runs }) => sum + runs.length, 0);
  // About half of all runs move their parameters.
  const moves = Math.max(1, Math.floor((2 * (changes - runCount)) / runCount));
  const rationed = (run: Run): Run => ({ ...run, rows: movingAtMost(moves, model.parameters.length, run.rows) });
  return present.map((testCase) => ({ ...testCase, runs: testCase.runs.map(rationed) }));
}

/**
 * Runs last to the horizon, and the cases are drawn again as often as the steps allow. If they do not allow it once, only
 * the long hold may last that long.
 */
function withinHorizon(horizon: number, steps: number, drawn: (lengthOf: (share: number) => number) => Case[]): Case[] {
  const runCount = drawn(() => horizon).reduce((sum, { runs }) => sum + runs.length, 0);
  const count = Math.floor(steps / (runCount * horizon));
  const lengthOf = (share: number): number =>
    count > 0 || (share === longHoldShare && 2 * horizon <= steps) ? horizon : Math.ceil(share * steps);
  const rounds = repeat(Math.max(1, count), () => drawn(lengthOf));
  return rounds[0].map((first, c) => ({
    ...first,
    runs: rounds.flatMap((cases) => cases[c].runs).map((run) => ({ ...run, rows: firstRows(horizon, run.rows) })),
  }));
}

function* firstRows(count: number, rows: Run["rows"]): Generator<readonly number[]> {
  let left = count;
  for (const row of rows) {
    yield row;
    if (--left === 0) return;
  }
}

/** The same rows, but the parameters stay where their last permitted move left them. */
function* movingAtMost(moves: number, parameterCount: number, rows: Run["rows"]): Generator<number[]> {
  let held: number[] | undefined;
  let left = moves;
  for (const row of rows) {
    held ??= row.slice(0, parameterCount);
    if (held.some((value, i) => value !== row[i]) && left-- > 0) held = row.slice(0, parameterCount);
    yield [...held, ...row.slice(parameterCount)];
  }
}

function repeat<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

function transientCases(model: Model, share: (fraction: number) => number, random: Random, isFrugal: boolean): Case[] {
  const { parameters, inputs, initial } = model;
  const pairs = isFrugal ? 1 : 2;
  const moves = parameters.some(({ fixed, range }) => !fixed && range[0] < range[1]);
  const largestInputs = inputs.map(({ range: [low, high] }) => (-low > high ? low : high));
  const points = corners(parameters, isFrugal ? 2 : 8, random);
  const jumpingInputs = (longestHold: number): Signal => jumping(inputs, longestHold, random);
  const betweenCorners = (hold: number): Signal => {
    let ends = parameters.map(() => Number(random() < 0.5));
    const opposite = (): number[] => {
      ends = ends.map((end) => 1 - end);
      return parameters.map((parameter, i) => pointOf(parameter, ends[i]));
    };
    return switching(model, opposite, () => hold);
  };
  const anywhere = (): number[] => parameters.map((parameter) => draw(parameter, random));
  const restless = [switching(model, anywhere, () => 1), betweenCorners(1)].slice(-pairs);
  const startErrors = [() => 1, () => -1, () => (random() < 0.5 ? -1 : 1)];
  return [
    {
      name: "corners",
      isHardDuty: true,
      runs: points.map((point) => ({ rows: rowsOf(() => point, jumpingInputs(100), share(0.2 / points.length)) })),
    },
    {
      // An interpolant is exact at its training points, which include corners.
      name: "points inside",
      isHardDuty: true,
      runs: repeat(model.nonaffine && parameters.length > 0 ? 2 * pairs : 0, () => {
        const point = parameters.map((parameter) => pointOf(parameter, random()));
        return { rows: rowsOf(() => point, jumpingInputs(100), share(0.1 / pairs)) };
      }),
    },
    {
      name: "opposite-corner switches",
      isHardDuty: true,
      runs: repeat(moves ? pairs : 0, () => ({
        rows: rowsOf(
          betweenCorners(shortestHold),
          jumpingInputs(300),
          Math.max(1.2 * shortestHold, share(0.2 / pairs)),
        ),
      })),
    },
    {
      name: "jumping inputs",
      isHardDuty: true,
      runs: [
        { rows: hardRows(model, share(0.15), random) },
        {
          rows: rowsOf(
            switching(model, anywhere, () => shortestHold),
            jumpingInputs(1),
            share(0.05),
          ),
        },
      ],
    },
    {
      name: "long hold",
      isHardDuty: true,
      runs: [
        {
          rows: rowsOf(
            () => points[0],
            () => largestInputs,
            share(longHoldShare),
          ),
        },
      ],
    },
    {
      name: "parameters that move at every step",
      isHardDuty: false,
      runs: (moves ? restless : []).map((signal) => ({ rows: rowsOf(signal, jumpingInputs(30), share(0.025)) })),
    },
    ...sensorCases(model, pairs, () => hardRows(model, share(0.05), random), random),
    {
      name: "uncertain start",
      isHardDuty: false,
      runs: (initial.within > 0 ? startErrors : []).map((sign) => ({
        rows: hardRows(model, share(0.03), random),
        startError: () => sign() * almostAll * initial.within,
      })),
    },
  ];
}

function steadyCases(model: Model, share: (fraction: number) => number, random: Random): Case[] {
  const { parameters, inputs } = model;
  const rowsPerRun = 5;
  const inside = (): number[] => parameters.map((parameter) => pointOf(parameter, random()));
  const points = (): Iterable<number[]> =>
    rowsOf(
      switching(model, inside, () => 1),
      jumping(inputs, 1, random),
      rowsPerRun,
    );
  const rows = corners([...parameters, ...inputs], Math.max(2, share(0.25)), random);
  return [
    { name: "corners", isHardDuty: true, runs: rows.map((row) => ({ rows: [row] })) },
    { name: randomCase, isHardDuty: true, runs: repeat(share(0.6 / rowsPerRun), () => ({ rows: points() })) },
    ...sensorCases(model, share(0.15 / rowsPerRun), points, random),
  ];
}

function sensorCases(model: Model, runs: number, rows: () => Run["rows"], random: Random): Case[] {
  const readings = [...model.parameters, ...model.inputs];
  const sensors = (): Sensors => inaccurate(readings, random);
  return [
    {
      name: "sensor errors",
      isHardDuty: false,
      runs: repeat(readings.some(({ accuracy }) => accuracy > 0) ? runs : 0, () => ({
        rows: rows(),
        sensors: sensors(),
      })),
    },
    {
      name: "gaps",
      isHardDuty: false,
      runs: repeat(readings.length > 0 ? runs : 0, (run) => ({
        rows: rows(),
        sensors: withGaps(sensors(), run % 2 === 1, random),
      })),
    },
  ];
}
