import { wholeOutputs } from "../complex/outputs.js";
import { largest } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { horizonSteps } from "../model/site-term.js";
import { truthModel } from "../truth/truth-model.js";
import { allowanceOf, type Effort, effortOf } from "./effort.js";
import { clamp, corners, jumping } from "./history.js";
import { type Random, seededRandom } from "./random.js";
import { sweepCases } from "./sweeps.js";
import type { VerifyOptions } from "./verify.js";

/** An error of the truth model itself. It is an estimate, and no certificate covers it. */
export type ErrorEstimate =
  | {
      /** Completes "compared with …". */
      readonly description: string;
      /** The errors are this times the largest change of each output. */
      readonly factor: number;
      readonly errors: readonly number[];
    }
  | { /** Why there is none, as a sentence. */ readonly absent: string };

export interface Discretisation {
  readonly timeStep: ErrorEstimate;
  readonly mesh: ErrorEstimate;
  /** How many steps were compared. */
  readonly steps: number;
}

type Rows = readonly (readonly number[])[];

/** A finer mesh is tried up to this size, which factorises in under a minute in any dimension. */
function mostUnknowns(dimension: number): number {
  return dimension < 3 ? 400_000 : 80_000;
}

/**
 * Runs with parameters that stand at corners of their box, lowest and highest first. In a transient model all inputs
 * jump from one end to the other, hold, and then jump by themselves; in a steady one they visit corners too.
 */
function comparisonRuns(model: Model, efforts: readonly Effort[], random: Random): Rows[] {
  const { parameters, inputs, time } = model;
  const seconds = allowanceOf(model);
  const [step, change] = (["step", "change"] as const).map((key) => efforts.reduce((sum, of) => sum + of[key], 0));
  const points = corners(parameters, clamp(Math.floor(seconds / 2 / (change + step)), 2, time ? 2 : 16), random);
  if (time === undefined) {
    const loads = corners(inputs, 4, random);
    const atCorners = points.map((point) => loads.map((load) => [...point, ...load]));
    if (!(model.complex && parameters.length > 0)) return atCorners;
    // A mesh moves the resonances, so its error is largest there.
    const sweeps = sweepCases(model, clamp(Math.floor(seconds / 2 / (change + step)), 6, 40), { step, change }, random);
    return [...atCorners, ...sweeps.flatMap(({ runs }) => runs.map(({ rows }) => [...rows]))];
  }
  const length = Math.min(horizonSteps(model), clamp(Math.floor(seconds / 2 / step / points.length), 12, 400));
  return points.map((point) => {
    const later = jumping(inputs, length / 4, random);
    const inputsAt = (k: number): readonly number[] =>
      k > length / 2 ? later() : inputs.map(({ range }) => range[Math.min(k, 1)]);
    return Array.from({ length }, (_, k) => [...point, ...inputsAt(k)]);
  });
}

/** The outputs at the end of each row, which is held for `substeps` steps. */
function outputsOver(model: Model, runs: readonly Rows[], substeps = 1): Float64Array[] {
  const truth = truthModel(model, { refine: false });
  return runs.flatMap((rows) => {
    truth.reset();
    return rows.map((row) => {
      for (let k = 1; k < substeps; k++) truth.step(row);
      return truth.step(row);
    });
  });
}

/** Compares the truth model with itself at half the time step, and on another mesh, after Richardson. */
export function estimateDiscretisation(model: Model, { seed = 1, onProgress }: VerifyOptions = {}): Discretisation {
  const { time, geometry } = model;
  const announce = (message: string): void => onProgress?.({ stage: "discretisation", message });
  let timeStep: ErrorEstimate = { absent: "A steady model has no time step to judge." };
  let mesh: ErrorEstimate = {
    absent: geometry
      ? "There is no estimate of the mesh error: the mesh is too large to refine, or does not allow it. Mesh it again at half the size, and compare the outputs."
      : model.unknownNames
        ? "A network has no mesh to judge."
        : "The model is given as matrices, so there is no mesh to judge. Refine it in the tool that exported them.",
  };
  const unlessRefused = <T>(act: () => T): T | undefined => {
    try {
      return act();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      mesh = { absent: `The model could not be solved on another mesh: ${error.message}` };
      return undefined;
    }
  };
  if (geometry) announce("building the model on another mesh");
  const other = unlessRefused(() => geometry?.refined(mostUnknowns(geometry.nodes[0].length)));
  if (time === undefined && other === undefined) return { timeStep, mesh, steps: 0 };

  const own = effortOf(model, false);
  const efforts = [own, ...(time ? [own, own] : []), ...(other ? [effortOf(other.model, false)] : [])];
  const runs = comparisonRuns(model, efforts, seededRandom(seed));
  const base = model.complex ? unlessRefused(() => outputsOver(model, runs)) : outputsOver(model, runs);
  if (base === undefined) return { timeStep, mesh, steps: 0 };
  const estimate = (description: string, factor: number, outputs: readonly Float64Array[]): ErrorEstimate => {
    const errors = wholeOutputs(model.outputs).map(({ index: o, isComplex }) => {
      const change = (k: number, i: number): number => base[k][i] - outputs[k][i];
      const distances = base.map((_, k) => Math.hypot(change(k, o), isComplex ? change(k, o + 1) : 0));
      return factor * largest(distances);
    });
    return { description, factor, errors };
  };
  if (time) {
    announce("halving the time step");
    const order = time.scheme === "crank-nicolson" ? 2 : 1;
    const halved = { ...model, time: { ...time, step: time.step / 2 } };
    timeStep = estimate("half the time step", 1 / (1 - 2 ** -order), outputsOver(halved, runs, 2));
  }
  if (other) {
    announce(`comparing with ${other.description}`);
    const outputs = unlessRefused(() => outputsOver(other.model, runs));
    if (outputs) mesh = estimate(other.description, other.factor, outputs);
  }
  return { timeStep, mesh, steps: base.length };
}
