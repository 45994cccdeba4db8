import type { Compiled, CompileOptions } from "../compile.js";
import { addScaled, type Vector } from "../dense/vector.js";
import type { Model } from "../model/model.js";
import { type TruthModel, truthModel } from "../truth/truth-model.js";
import { type AnchorOptions, type NaturalNorms, naturalNormsOf } from "./anchors.js";
import { type BracketOptions, bracketerOf } from "./bracket-bases.js";
import type { BracketResult } from "./brackets.js";
import { compileStudy } from "./compile-study.js";
import type { ConstraintOptions } from "./constraints.js";
import { type BasisOptions, growBases } from "./greedy.js";
import { type InfSupBound, infSupOf } from "./inf-sup.js";
import { checkKeys, checkRow, defaultPoints, type Point, type Points, pointsOf } from "./points.js";
import { Evaluator, type WaveResult } from "./results.js";
import { type NormName, Setting, type SettingOptions } from "./setting.js";
import { normIn } from "./space.js";
import { certificateOf, type Stability } from "./stability.js";

export interface WaveOptions extends SettingOptions {
  /** The points that train every step. About 400 by default. */
  readonly training?: Points;
}

/** A row holds the parameters, then the inputs. */
export interface ReducedWaves {
  /** Of each basis. A complex vector counts once. */
  readonly sizes: readonly number[];
  /** The points at which the matrix was factored. */
  readonly snapshots: readonly Point[];
  /** The largest measure on the training points. */
  readonly reached: number;
  readonly toleranceMet: boolean;
  /** The samples of the stability constant. From a variation of 0.5 on, they are interpolated. */
  readonly heuristic: { readonly mean: number; readonly variation: number };
  /** The relative error that interpolation is estimated to cause. No basis lowers it, and no estimate is below it. */
  readonly interpolationError: number;
  /** Without a stability, every bound is infinite. */
  at(row: ArrayLike<number>, stability?: Stability): WaveResult;
  state(row: ArrayLike<number>): Float64Array;
  /** Solves the truth model, and returns the norms of the state's error and of the true state. */
  errorAt(row: ArrayLike<number>): { readonly error: number; readonly norm: number };
  /** These bases as a `.romlet` file, with the guarantee `estimate`. `compile(model)` gives a certified one. */
  compile(options?: CompileOptions): Promise<Compiled>;
}

export interface BracketedWaves extends Pick<ReducedWaves, "state" | "errorAt"> {
  /** Of the state's basis, and then of the richer ones. A complex vector counts once. */
  readonly sizes: readonly number[];
  /** Without a stability, the inf-sup constant is proven at this row, which costs more than a truth solve. */
  at(row: ArrayLike<number>, stability?: Stability): BracketResult;
}

export interface WaveStudy {
  /** Which norm measures the state. */
  readonly norm: NormName;
  /** The number of terms of the matrix in real form, and of sources. */
  readonly terms: number;
  readonly sources: number;
  /** By the key of each term that is not affine: the number of functions that interpolate it. */
  readonly interpolated: Readonly<Record<string, number>>;
  /** Rows to test at: points in the parameters' ranges, with each input at the top of its own. */
  rows(points: Points): number[][];
  reduce(options?: BasisOptions): ReducedWaves;
  /** Bounds the inf-sup constant by the successive constraint method. */
  infSup(options?: ConstraintOptions): InfSupBound;
  /** Places anchors between the resonances, and bounds the natural-norm constants about each. */
  naturalNorms(options?: AnchorOptions): NaturalNorms;
  /** Trains an estimate as `compile` does, and puts proven brackets around it. */
  brackets(options?: BracketOptions): Promise<BracketedWaves>;
}

/**
 * Reduced bases and error bounds for the state of a steady or harmonic linear model (Edel, "Reduced basis method for
 * parameter-dependent linear equations"). See docs/waves.md.
 */
export function studyWaves(model: Model, options: WaveOptions = {}): WaveStudy {
  checkKeys(options, ["norm", "training", "interpolation", "sourceParameters"], "options");
  const { parameters, inputs } = model;
  const setting = new Setting(model, options);
  const { axes, terms, sources, interpolated } = setting.problem;
  const training =
    options.training === undefined
      ? defaultPoints(parameters, axes, 400)
      : pointsOf(parameters, axes, options.training, "training");
  const names = [...parameters, ...inputs].map(({ name }) => name);
  const checked = (row: ArrayLike<number>): number[] => checkRow(row, names, "row");
  const certified = (stability?: Stability) => stability && certificateOf(stability, setting, "stability");
  let truth: TruthModel | undefined;
  const statesBy = (stateAt: (row: number[]) => Vector): Pick<ReducedWaves, "state" | "errorAt"> => ({
    state: (row) => stateAt(checked(row)).slice(),
    errorAt: (row) => {
      truth ??= truthModel(model);
      truth.step(checked(row));
      const error = addScaled(stateAt(checked(row)), truth.state, -1);
      return { error: normIn(setting.norm.inner, error), norm: normIn(setting.norm.inner, truth.state) };
    },
  });

  const reduce = (settings: BasisOptions = {}): ReducedWaves => {
    const { bases, reached, toleranceMet } = growBases(setting, training, settings);
    const evaluator = new Evaluator(bases);
    return {
      sizes: bases.groups.map(({ basis }) => basis.size),
      snapshots: bases.points.map((point) => [...point]),
      reached,
      toleranceMet,
      heuristic: { mean: evaluator.heuristic.mean, variation: evaluator.heuristic.variation },
      interpolationError: evaluator.hidden && evaluator.hidden / evaluator.heuristic.mean,
      at: (row, stability) => evaluator.at(checked(row), certified(stability)),
      ...statesBy((row) => evaluator.stateAt(row)),
      compile: (choices = {}) => compileStudy(evaluator, training, choices),
    };
  };
  return {
    norm: setting.normName,
    terms: terms.length,
    sources: sources.length,
    interpolated,
    rows: (points) =>
      pointsOf(parameters, [...parameters.keys()], points, "points").map((point) => [
        ...point,
        ...inputs.map(({ range }) => range[1]),
      ]),
    reduce,
    infSup: (settings = {}) => infSupOf(setting, training, settings),
    naturalNorms: (settings = {}) => naturalNormsOf(setting, training, settings),
    brackets: async (settings = {}) => {
      const { bracketer, sizes } = await bracketerOf(setting, settings);
      return {
        sizes,
        at: (row, stability) => bracketer.at(checked(row), certified(stability)),
        ...statesBy((row) => bracketer.stateAt(row)),
      };
    },
  };
}
