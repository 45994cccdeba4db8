import { addScaled, indexOfLargest, norm, type Vector, vectorOf } from "../../dense/vector.js";
import type { Model } from "../../model/model.js";
import { horizonSteps } from "../../model/site-term.js";
import { squaredDistance } from "../../reduction/multi-fidelity.js";
import { truthModel } from "../../truth/truth-model.js";
import { corners, hardRows, jumping, pointOf } from "../../verify/history.js";
import { seededRandom } from "../../verify/random.js";

/** The rows of a run from a reset, one after another. They are made when they are asked for. */
export type Scenario = () => Vector;

const mostCorners = 8;
/** Without a horizon, a run has at least and at most this many steps. */
const [shortest, longest] = [512, 4096];

function readingsOf({ parameters, inputs }: Model): Model["parameters" | "inputs"] {
  return [...parameters, ...inputs];
}

/** Whether any reading can change after a reset. */
export function moves({ parameters, inputs }: Model): boolean {
  return inputs.length > 0 || parameters.some(({ fixed }) => !fixed);
}

/** The horizon, or else a length over whose second half the model barely moves, with all readings at either end. */
export function trainingSteps(model: Model): number {
  if (horizonSteps(model) < Infinity) return horizonSteps(model);
  const truth = truthModel(model, { refine: false });
  const lengths = [0, 1].map((end) => {
    const row = readingsOf(model).map(({ range }) => range[end]);
    const start = truth.initialState(row.map((_, i) => readingsOf(model)[i].range[1 - end]));
    const distanceFrom = (x: Vector): number => norm(addScaled(x.slice(), truth.state, -1));
    truth.reset(start);
    let halfway = start;
    for (let k = 1, length = shortest; ; k++) {
      truth.step(row);
      if (k === length) {
        if (length === longest || distanceFrom(halfway) <= 0.02 * distanceFrom(start)) return length;
        length *= 2;
      }
      if (k === length / 2) halfway = truth.state.slice();
    }
  });
  return Math.max(...lengths);
}

function held(row: readonly number[], steps: number): Scenario {
  return () => vectorOf(steps * row.length, (k) => row[k % row.length]);
}

/** Runs of the hard duty, or random points if nothing moves. In every third, the inputs jump at each step. */
export function drawnScenarios(model: Model, steps: number, count: number, seed: number): Scenario[] {
  const { parameters, inputs } = model;
  const random = seededRandom(seed);
  return Array.from({ length: count }, (_, index) => {
    if (!moves(model))
      return held(
        parameters.map((parameter) => pointOf(parameter, random())),
        steps,
      );
    const ownSeed = Math.floor(2 ** 31 * random());
    return () => {
      const own = seededRandom(ownSeed);
      const restless = jumping(inputs, 1, own);
      const rows = [...hardRows(model, steps, own)];
      return Float64Array.from(
        rows.flatMap((row) => (index % 3 === 2 ? [...row.slice(0, parameters.length), ...restless()] : row)),
      );
    };
  });
}

/** The first row, with its inputs at their other ends in every second step. */
function alternating({ parameters, inputs }: Model, row: readonly number[], steps: number): Scenario {
  const other = row.map((value, i) => inputs[i - parameters.length]?.range.find((end) => end !== value) ?? value);
  return () => vectorOf(steps * row.length, (k) => [row, other][Math.floor(k / row.length) % 2][k % row.length]);
}

/** The highest and the lowest corner, those with alternating inputs, and other corners. Half or more are drawn runs. */
export function trainingSet(model: Model, steps: number, count: number, seed: number): Scenario[] {
  const readings = readingsOf(model);
  if (readings.length === 0) return [held([], steps)];
  const outermost = [1, 0].map((end) => readings.map(({ range }) => range[end]));
  const isNew = (row: readonly number[]): boolean => outermost.every((known) => known.join() !== row.join());
  const others = corners(readings, mostCorners, seededRandom(seed)).filter(isNew);
  const planned = [
    ...outermost.map((row) => held(row, steps)),
    ...(model.inputs.length > 0 ? outermost.map((row) => alternating(model, row, steps)) : []),
    ...others.map((row) => held(row, steps)),
  ].slice(0, Math.max(2, count / 2));
  return [...planned, ...drawnScenarios(model, steps, count - planned.length, seed)];
}

/** Held points that fill the parameters' box evenly: its corners, and then each time the farthest of many draws. */
export function spreadSet(model: Model, steps: number, count: number | undefined, seed: number): Scenario[] {
  const { parameters } = model;
  const random = seededRandom(seed);
  const wanted = parameters.length === 0 ? 1 : (count ?? Math.min(64, 4 + 12 * parameters.length ** 1.5));
  const cube = parameters.map((parameter) => ({ ...parameter, range: [0, 1] as const }));
  const chosen = corners(cube, Math.min(wanted, mostCorners), random);
  const draws = Array.from({ length: 32 * wanted }, () => parameters.map(() => random()));
  const gaps = draws.map(() => Infinity);
  for (let seen = 0; chosen.length < wanted; chosen.push(draws[indexOfLargest(gaps)])) {
    for (; seen < chosen.length; seen++) {
      for (const [i, draw] of draws.entries()) gaps[i] = Math.min(gaps[i], squaredDistance(draw, chosen[seen]));
    }
  }
  return chosen.map((point) =>
    held(
      parameters.map((parameter, i) => pointOf(parameter, point[i])),
      steps,
    ),
  );
}

/** The mean of each reading over a run, as a fraction of its range on its own scale. */
export function centreOf(model: Model, scenario: Scenario): number[] {
  const [rows, readings] = [scenario(), readingsOf(model)];
  return readings.map(({ range }, i) => {
    const scale = model.parameters[i]?.scale === "log" ? Math.log : (x: number): number => x;
    const [low, high] = range.map(scale);
    let total = 0;
    for (let k = i; k < rows.length; k += readings.length) total += scale(rows[k]) - low;
    return (total * readings.length) / rows.length / (high - low) || 0;
  });
}
