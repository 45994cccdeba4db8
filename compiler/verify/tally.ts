import type { Output } from "../model/model.js";

export interface Sample {
  readonly value: number;
  /** The bound, or the figure in `errors` if the sample is an estimate. Infinite where there is neither. */
  readonly bound: number;
  readonly truth: number;
  readonly isEstimate: boolean;
  /** Of a complex output. `value` and `truth` are then the real parts, and `bound` is a radius. */
  readonly imaginary?: { readonly value: number; readonly truth: number };
}

/** The distance of the value from the truth, in the complex plane. */
export function errorOf({ value, truth, imaginary }: Sample): number {
  return imaginary ? Math.hypot(value - truth, imaginary.value - imaginary.truth) : Math.abs(value - truth);
}

export function magnitudeOf(sample: Sample, side: "value" | "truth"): number {
  return sample.imaginary ? Math.hypot(sample[side], sample.imaginary[side]) : Math.abs(sample[side]);
}

export interface Moment {
  readonly case: string;
  /** Counts from 1 through the runs of the case. */
  readonly step: number;
}

export interface OutputVerdict {
  readonly name: string;
  readonly unit?: string;
  /** The largest magnitude of the true output. */
  readonly peak: number;
  /**
   * The largest error and the largest bound among the steps with a finite bound, and the second over the first.
   * The error of an output without a proof is measured whether or not it has an estimate.
   * Over all cases, they leave out those with sensor errors, gaps or an uncertain start, which would drown the rest.
   */
  readonly largestError: number;
  readonly largestBound: number;
  readonly ratio: number;
  /** The largest error over the bound of the same step, in any case. Above 1, the bound was violated. */
  readonly worstShare: number;
  /** Steps whose bound was infinite. */
  readonly unbounded: number;
  /** Steps at which the truth lay outside the bound. */
  readonly violations: number;
  readonly firstViolation?: Sample & Moment;
  /** Steps that had an estimate in place of a bound, and those of them at which the error exceeded it. */
  readonly estimated: number;
  readonly exceeded: number;
  /** Those of the unbounded steps at which the output promised nothing, and only its error was measured. */
  readonly unestimated: number;
  readonly tolerance?: number;
  /** The largest bound on the hard duty, or the error where nothing is promised. Absent where tolerances are not judged. */
  readonly dutyBound?: number;
  /** Absent without a tolerance, or where it is not judged. */
  readonly toleranceHeld?: boolean;
}

/** What a step counts toward, besides the violations. */
export interface Scope {
  readonly figures: boolean;
  readonly tolerance: boolean;
}

/** The truth model rounds its coefficients and its outputs to float64. */
const truthRounding = 2 * Number.EPSILON;

/** How much of its bound the error takes up. NaN anywhere counts as a violation. */
export function shareOf(sample: Sample): number {
  const { bound } = sample;
  if (bound === Number.POSITIVE_INFINITY) return 0;
  const [error, allowed] = [errorOf(sample), bound + truthRounding * magnitudeOf(sample, "truth")];
  if (!(error >= 0 && allowed >= 0)) return Number.POSITIVE_INFINITY;
  return error === 0 ? 0 : error / allowed;
}

/** Gathers what the steps say about one output. */
export class Tally {
  private peak = 0;
  private largestError = 0;
  private largestBound = 0;
  private worstShare = 0;
  private unbounded = 0;
  private estimated = 0;
  private exceeded = 0;
  private unestimated = 0;
  private violations = 0;
  private firstViolation?: Sample & Moment;
  private dutyBound?: number;

  constructor(private readonly output: Pick<Output, "name" | "unit" | "tolerance">) {}

  add(sample: Sample, scope: Scope, moment: Moment): void {
    const { bound } = sample;
    this.peak = Math.max(this.peak, magnitudeOf(sample, "truth") || 0);
    const error = errorOf(sample);
    const isBare = sample.isEstimate && bound === Number.POSITIVE_INFINITY;
    if (scope.tolerance) this.dutyBound = Math.max(this.dutyBound ?? 0, isBare ? error : bound);
    if (bound === Number.POSITIVE_INFINITY) {
      this.unbounded++;
      if (isBare) this.unestimated++;
      if (isBare && scope.figures) this.largestError = Math.max(this.largestError, error);
      return;
    }
    if (scope.figures) {
      this.largestError = Math.max(this.largestError, error);
      this.largestBound = Math.max(this.largestBound, bound);
    }
    const share = shareOf(sample);
    this.worstShare = Math.max(this.worstShare, share);
    if (sample.isEstimate) {
      this.estimated++;
      if (share > 1) this.exceeded++;
    } else if (share > 1) {
      this.violations++;
      this.firstViolation ??= { ...sample, ...moment };
    }
  }

  verdict(): OutputVerdict {
    const { name, unit, tolerance } = this.output;
    const { peak, largestError, largestBound, unbounded, violations, firstViolation, dutyBound } = this;
    const { worstShare, estimated, exceeded, unestimated } = this;
    const toleranceHeld = tolerance === undefined || dutyBound === undefined ? undefined : dutyBound <= tolerance;
    const figures = { peak, largestError, largestBound, ratio: largestBound / largestError, unbounded, violations };
    return {
      name,
      unit,
      ...figures,
      worstShare,
      estimated,
      exceeded,
      unestimated,
      firstViolation,
      tolerance,
      dutyBound,
      toleranceHeld,
    };
  }
}
