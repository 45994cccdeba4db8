import { load } from "../../runtime/index.js";
import type { Guarantee } from "../../runtime/metadata.js";
import { type CompileOptions, compile } from "../compile.js";
import type { Vector } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { truthModel } from "../truth/truth-model.js";
import type { Problem } from "./problem.js";
import { rowAt } from "./rows.js";

export type Point = readonly number[];

/** How the outputs at a point are found. They stand row after row. */
export interface Evaluator {
  /** For the search. The result need only be right to the order that is differentiated, close to `centre`. */
  near(centre: Point): (point: Point) => Vector;
  /** For the verdict: the outputs, and how far the truth model's may be from each. */
  check(point: Point): { readonly outputs: Vector; readonly bounds: Vector };
  /** Of each output's bounds. `truth` is a solve of the truth model itself, in plain arithmetic. */
  readonly guarantees: readonly (Guarantee | "truth")[];
  diagnostics(): Record<string, number>;
}

/** Keeps the latest results, as several goals ask for the same points. */
export function remembering<T>(room: number, compute: (point: Point) => T): (point: Point) => T {
  const known = new Map<string, T>();
  return (point) => {
    const key = point.join();
    const result = known.get(key) ?? compute(point);
    known.set(key, result);
    if (known.size > room) known.delete(known.keys().next().value as string);
    return result;
  };
}

export const roomFor = ({ rows, model }: Problem): number =>
  Math.min(256, Math.ceil(4e6 / (rows.count * model.outputs.length)));

/** The model as the problem uses it: readings are exact, and those that are given cover only their values. */
function narrowed({ model, variables, start, rows, box, ball }: Problem): Model {
  const parameters = model.parameters.map((parameter, index) => {
    if (rows.columns.has(index)) return { ...parameter, accuracy: 0 };
    const own = { ...parameter, accuracy: 0, fixed: true, rate: Infinity };
    if (variables.some((variable) => variable.index === index)) return own;
    const radius = [...box, ...ball].find((doubt) => doubt.index === index)?.radius ?? 0;
    return { ...own, range: [start[index] - radius, start[index] + radius] as const };
  });
  const inputs = model.inputs.map((input) => ({ ...input, accuracy: 0 }));
  return {
    ...model,
    observer: undefined,
    interval: undefined,
    parameters,
    inputs,
    outputs: model.outputs.map((output) => ({ ...output, measured: undefined })),
  };
}

export async function compiledEvaluator(problem: Problem, options: CompileOptions): Promise<Evaluator> {
  const { rows } = problem;
  const reduced = load((await compile(narrowed(problem), { ...options, target: "linux" })).bytes);
  const { outputs: infos, basisSize } = reduced.metadata;
  const check = (point: Point): { outputs: Vector; bounds: Vector } => {
    const [outputs, bounds] = [0, 1].map(() => new Float64Array(rows.count * infos.length));
    reduced.inputs.set(point);
    reduced.reset();
    for (let k = 0, at = 0; k < rows.count; k++) {
      for (const [index, column] of rows.columns) reduced.inputs[index] = column[k];
      const isOk = reduced.step() === 0;
      for (let o = 0; o < infos.length; o++, at++) {
        const { guarantee } = infos[o];
        outputs[at] = reduced.values[o];
        bounds[at] = !isOk
          ? Infinity
          : guarantee === "certified"
            ? reduced.bounds[o]
            : guarantee === "none"
              ? 0
              : reduced.errors[o];
      }
    }
    return { outputs, bounds };
  };
  const outputsAt = remembering(roomFor(problem), (point) => check(point).outputs);
  return {
    near: () => outputsAt,
    check,
    guarantees: infos.map(({ guarantee }) => guarantee),
    diagnostics: () => ({ basisSize }),
  };
}

export function truthEvaluator(problem: Problem): Evaluator {
  const { model, rows } = problem;
  const truth = truthModel(model);
  let truthSolves = 0;
  const outputsAt = remembering(roomFor(problem), (point) => {
    const outputs = new Float64Array(rows.count * model.outputs.length);
    truth.reset();
    truthSolves += rows.count;
    for (let k = 0; k < rows.count; k++) outputs.set(truth.step(rowAt(rows, point, k)), k * model.outputs.length);
    return outputs;
  });
  const lenient = (point: Point): Vector => {
    try {
      return outputsAt(point);
    } catch (error) {
      // The search backs away from a design that has no solution.
      if (error instanceof InputError) return new Float64Array(rows.count * model.outputs.length).fill(Number.NaN);
      throw error;
    }
  };
  return {
    near: () => lenient,
    check(point) {
      const outputs = lenient(point);
      return { outputs, bounds: new Float64Array(outputs.length) };
    },
    guarantees: model.outputs.map(() => "truth"),
    diagnostics: () => ({ truthSolves }),
  };
}
