import type { Model } from "../compiler/index.js";
import { hardDuty, pointOf } from "../compiler/verify/history.js";
import { type Random, seededRandom } from "../compiler/verify/random.js";

/** An input as a share of its range, by step. It is asked for each step once, in order. */
type Shape = (random: Random) => (step: number) => number;

const between = (low: number, high: number, random: Random): number => low * (high / low) ** random();

function held(length: (random: Random) => number, level: (random: Random, count: number) => number): Shape {
  return (random) => {
    let [until, count, value] = [0, 0, 0];
    return (step) => {
      if (step >= until) [until, value] = [step + length(random), level(random, count++)];
      return value;
    };
  };
}

const shapes: Record<string, Shape> = {
  "pulse-width modulation": (random) => {
    const [period, slow] = [Math.round(between(10, 100, random)), between(500, 3000, random)];
    return (step) => Number((step % period) / period < 0.5 + 0.4 * Math.sin((2 * Math.PI * step) / slow));
  },
  thermostat: held(
    (random) => between(50, 600, random),
    (_, count) => 1 - (count % 2),
  ),
  staircase: held(
    (random) => 20 + 300 * random(),
    (random) => random(),
  ),
  bursts: (random) => {
    const [period, length] = [between(300, 900, random), between(30, 150, random)];
    return (step) => Number(step % period < length && step % 10 < 6);
  },
  chirp: (random) => {
    const rate = between(2e-6, 4e-5, random);
    return (step) => 0.5 - 0.5 * Math.cos(2 * Math.PI * rate * step ** 2);
  },
  "random walk": (random) => {
    const stride = between(0.01, 0.2, random);
    let value = random();
    return () => {
      value = Math.min(1, Math.max(0, value + stride * (2 * random() - 1)));
      return value;
    };
  },
  "white noise": (random) => () => random(),
};

/** Runs from a reset, by kind. Only the hard duty has a generator in common with the training of an interval. */
export function unseenDuties(model: Model, runs: number, steps: number, seed: number): Record<string, number[][][]> {
  const random = seededRandom(seed);
  const runOf = (shape: Shape, run: number): number[][] => {
    const inputs = model.inputs.map(() => shape(random));
    let parameters: number[] = [];
    return Array.from({ length: steps }, (_, step) => {
      if (step === 0 || (run % 2 === 1 && step % 450 === 0)) {
        parameters = model.parameters.map((parameter) => pointOf(parameter, random()));
      }
      return [...parameters, ...model.inputs.map((input, i) => pointOf(input, inputs[i](step)))];
    });
  };
  const several = (make: (run: number) => number[][]): number[][][] => Array.from({ length: runs }, (_, r) => make(r));
  return {
    ...Object.fromEntries(Object.entries(shapes).map(([kind, shape]) => [kind, several((run) => runOf(shape, run))])),
    "hard duty": several((run) => hardDuty(model, steps, seed + run)),
  };
}
