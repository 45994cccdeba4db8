import { readFileSync } from "node:fs";
import { compile, defineModel, inspect, type Model, type ModelDefinition, truthModel } from "romlet/compiler";
import { load } from "romlet/runtime";
import { parse } from "yaml";
import type { Settings } from "../resized.js";
import { largest, mean } from "../variant.js";

export type Definition = Extract<ModelDefinition, { physics: "reaction-diffusion" }>;

/** A model file of this folder, with some of its keys replaced, and with `cells` along each axis. */
export function problem(file: string, cells: number | undefined, changes: Partial<Definition> = {}): Model {
  const text = readFileSync(new URL(file, import.meta.url), "utf8");
  const definition: Definition = parse(cells ? text.replace(/cells: \d+/g, `cells: ${cells}`) : text);
  return defineModel({ ...definition, ...changes });
}

/** The rows of a run, and the truth model's outputs after each. */
export interface Test {
  readonly rows: readonly (readonly number[])[];
  readonly outputs: readonly Float64Array[];
}

/** Runs at points that training never drew, from a sequence of low discrepancy. Inputs are square waves. */
export function testsOf(model: Model, count: number): Test[] {
  const { parameters, inputs, time } = model;
  const truth = truthModel(model, { refine: model.system.size < 1000 });
  const steps = time ? Math.round((time.horizon ?? 0) / time.step) : 1;
  return Array.from({ length: count }, (_, n) => {
    const point = parameters.map(({ range: [low, high], scale }, i) => {
      const share = (0.5 + (n + 1) * [0.7548776662, 0.569840291][i]) % 1;
      return scale === "log" ? low * (high / low) ** share : low + share * (high - low);
    });
    const rows = Array.from({ length: steps }, (_, k) => [
      ...point,
      ...inputs.map(({ range }) => range[1 - (Math.floor(k / (3 + 17 * n)) % 2)]),
    ]);
    truth.reset();
    return { rows, outputs: rows.map((row) => truth.step(row).slice()) };
  });
}

/** One output at one step. The figure is its bound, or else its estimate. */
interface Sample {
  readonly error: number;
  readonly figure: number;
  readonly isBound: boolean;
  readonly status: number;
}

export interface Trial {
  readonly size: number;
  readonly guarantee: string;
  readonly diagnostics: Readonly<Record<string, number>>;
  /** CPU seconds of the compile. */
  readonly seconds: number;
  readonly samples: readonly Sample[];
  /** The mean error over time of each test's outputs in turn. */
  readonly errors: readonly number[];
  /** Means over time, in the worst test and output. */
  readonly error: number;
  readonly figure: number;
}

export async function trialOf(model: Model, settings: Settings, tests: readonly Test[]): Promise<Trial> {
  const before = process.cpuUsage();
  const { bytes, diagnostics } = await compile({
    ...model,
    method: { place: model.place, ...model.method, ...settings },
  });
  const seconds = process.cpuUsage(before).user / 1e6;
  const device = load(bytes);
  const histories = tests.flatMap(({ rows, outputs }) => {
    device.reset();
    const steps = rows.map((row, k) => {
      device.inputs.set(row);
      const status = device.step();
      return Array.from(outputs[k], (truth, o): Sample => {
        const figure = Number.isNaN(device.errors[o]) ? device.bounds[o] : device.errors[o];
        return { error: Math.abs(device.values[o] - truth), figure, isBound: device.bounds[o] < Infinity, status };
      });
    });
    return model.outputs.map((_, o) => steps.map((step) => step[o]));
  });
  const [errors, figures] = (["error", "figure"] as const).map((key) =>
    histories.map((history) => mean(history.map((sample) => sample[key]))),
  );
  const [error, figure] = [errors, figures].map(largest);
  const { basisSize: size, outputs } = inspect(bytes);
  return {
    size,
    guarantee: outputs[0].guarantee,
    diagnostics,
    seconds,
    samples: histories.flat(),
    errors,
    error,
    figure,
  };
}

export function shareWhere({ samples }: Trial, holds: (sample: Sample) => boolean): number {
  return samples.filter(holds).length / samples.length;
}

/** The largest error over the figure of its own step. Above 1, a bound has failed. */
export const worstShare = ({ samples }: Trial): number =>
  largest(samples.map(({ error, figure }) => (figure < Infinity ? error / figure : 0)));

export const median = (values: readonly number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];
