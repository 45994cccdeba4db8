import { largest, norm, type Vector } from "../../dense/vector.js";
import { isFiniteValue } from "../../device/readings.js";
import { variablesOf } from "../../expression/expression.js";
import type { Model } from "../../model/model.js";
import type { Builder } from "../../program/builder.js";
import type { Precision } from "../../program/precision.js";
import type { Value } from "../../program/value.js";
import { euclidean } from "../../stability/inner-product.js";
import { corners, pointOf } from "../../verify/history.js";
import { seededRandom } from "../../verify/random.js";
import { emitFactors } from "../nonlinear/equations.js";
import type { Emitter, Moment } from "../nonlinear/guarantee.js";
import { Shadows } from "../nonlinear/shadows.js";
import { type DualDesign, deviceDual } from "./device-dual.js";
import { boundedDual, pairedDuals } from "./dual-spaces.js";
import type { Estimator } from "./estimator.js";
import { ResidualFactor } from "./factor.js";
import { emitSources, exactBall, type Factors, stepPieces, stepWeights } from "./pieces.js";
import { fitRatios, probeOf, theoremShares } from "./ratios.js";
import type { Watched } from "./spaces.js";
import { StepMatrix } from "./step-matrix.js";

export interface OneStepOptions {
  readonly isCorrected: boolean;
  readonly isInfSupFree: boolean;
  /** Of a run in training. */
  readonly steps: number;
  /** By output: what the estimate must allow for besides the reduction. */
  readonly floors: readonly number[];
}

/** What the copies of the model show of uncertain readings is taken this many times. */
const shadowMargin = 1.5;
const usualProbes = 10;
/** Of an output's peak. The rounding of the truth model may outlast a solution that decays. */
const noiseShare = 1e-12;

function dualPoints({ parameters, system }: Model): number[][] {
  const random = seededRandom(1);
  const middle = parameters.map((parameter) => pointOf(parameter, 0.5));
  const used = new Set([...system.mass, ...system.stiffness].flatMap(({ times }) => variablesOf(times))).size;
  const drawn = Array.from({ length: Math.min(96, 32 * used) }, () => parameters.map((one) => pointOf(one, random())));
  return used === 0 ? [middle] : [middle, ...drawn, ...corners(parameters, 16, random)];
}

/** The residual of a step on the device: its weights, and its norm. */
function residualOf(watched: Watched, factor: ResidualFactor) {
  return (p: Builder, moment: Moment): { factors: Factors; weights: Value; length: Value } => {
    const values = emitFactors(p, watched.reduced, moment.row);
    const [mass, stiffness, strengths] = [values.mass, values.stiffness, values.strengths].map((x) => exactBall(p, x));
    const factors = { mass, stiffness, strengths };
    const weights = stepWeights(p, watched.reduced, moment, factors, emitSources(p, watched, moment, factors)).centre;
    return { factors, weights, length: factor.norm(p, weights) };
  };
}

/**
 * Estimates from one steady dual ψ, with Sᵀψ = c. The output's error is exactly ψ·r̃, where r̃ = S e, and so at most
 * (‖ψ − ψ̃‖ + ‖ψ̃‖) ‖r̃‖. The device takes ρ ‖r‖ for ‖r̃‖, with a ratio ρ that is fitted to runs of the truth model.
 * See docs/estimates.md.
 */
export function oneStepEstimate(model: Model, precision: Precision, options: OneStepOptions): Estimator {
  const { isCorrected, isInfSupFree, steps, floors } = options;
  const step = new StepMatrix(model);
  const points = dualPoints(model);
  const inverseNorms = isInfSupFree ? [] : points.map((point) => step.inverseNorm(point));
  const designs = model.outputs.map(({ vector: c }): DualDesign => {
    const spaces = isInfSupFree ? pairedDuals(step, c, points) : boundedDual(step, c, points, inverseNorms);
    const size = norm(step.factorAt(points[0]).solveTransposed(c));
    return { ...spaces, c, size, inverseNorm: largest(inverseNorms) };
  });
  const fading = (model.time?.horizon === undefined ? 4 : 1) / steps;

  const fit: Estimator["fit"] = (watched, runs) => {
    const { reduced } = watched;
    const pieces = stepPieces(watched);
    const residual = residualOf(watched, new ResidualFactor(euclidean(model.system.size), pieces));
    const bench = { model, reduced, step, probe: probeOf(reduced, pieces.length, residual, precision) };
    const { whole: ratio, unseen } = fitRatios(bench, runs, isCorrected ? pieces.map(({ value }) => value) : []);
    const onSize = isCorrected ? unseen : ratio;
    const duals = designs.map((design) => deviceDual(reduced, design, isCorrected ? pieces : []));
    const swings = model.outputs.map((_, o) => largest(runs.map(({ peaks }) => peaks[o])));

    const least = floors.map((floor, o) => floor + noiseShare * swings[o]);

    const emit: Emitter = (p, read, equations) => {
      const shadows = new Shadows(p, read, reduced, equations);
      /** What a failed step or a restart may have done, and the recent peak of what uncertain readings do. */
      const doubt = p.state("doubt", swings.length);
      const lose = (): void => doubt.set(doubt.max(p.constant(swings).times(2)));
      return {
        start: (sensed, state) => shadows.start(sensed, state),
        resume: lose,
        step: (moment) => {
          const { factors, weights, length } = residual(p, moment);
          const figures = duals.map((dual) => dual(p, factors));
          const gains = p.concat(figures.map(({ size, error }) => error.times(ratio).plus(size.times(onSize))));
          const { previous: from, increment, time } = moment;
          const spread = shadows.follow(moment, { from, increment, outputs: p.values, time, stride: 1 });
          const isKnown = isFiniteValue(p, spread);
          doubt.set(doubt.over(1 + fading).max(p.select(isKnown, spread.times(shadowMargin), 0)));
          p.when(isKnown.not().sum().or(moment.solved.not()), lose);
          if (isCorrected) p.values.set(p.values.plus(p.concat(figures.map(({ row }) => row.dot(weights)))));
          const rounding = p.values.abs().times(4 * precision.unitRoundoff);
          const estimate = gains.times(length).plus(p.constant(least)).plus(doubt).plus(rounding);
          p.errors.set(p.select(isFiniteValue(p, estimate), estimate, Infinity));
          p.offer("residual", length);
        },
      };
    };

    const diagnose = (rows: Vector): Record<string, number> => {
      const { singularValues } = step;
      const { shares, followed } = theoremShares(bench, designs, rows, steps);
      const [shareByDualError, shareByInverseNorm] = shares;
      const dualSize = largest(designs.map(({ dual }) => dual.length));
      return {
        ratio,
        dualSize,
        singularValues,
        followed,
        shareByDualError,
        ...(!isInfSupFree && { shareByInverseNorm }),
      };
    };
    return { emit, diagnose };
  };

  return {
    name: `the ${isInfSupFree ? "inf-sup-free " : ""}one-step estimate${isCorrected ? " of corrected outputs" : ""}`,
    label: { guarantee: "estimate" },
    notes: [
      "The estimate rests on a ratio that is fitted in training, and is no proof. Verify measures how often it holds.",
    ],
    probes: model.method?.probes ?? usualProbes,
    fit,
  };
}
