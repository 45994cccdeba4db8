import { isFiniteValue } from "../../device/readings.js";
import type { Value } from "../../program/value.js";
import { CompensatedState } from "../../rounding/compensated.js";
import { ReducedEquations } from "./equations.js";
import type { Bench, Emitter, Fitted, Moment, Prover } from "./guarantee.js";
import { rangesOf } from "./program.js";
import type { Reduced, Sizes } from "./reduced.js";
import { Shadows } from "./shadows.js";
import { worstOf } from "./trial.js";

/** By output: the largest error that training measured, and the largest gap to the companion. */
interface Calibration {
  readonly errors: readonly number[];
  readonly gaps: readonly number[];
}

interface Design {
  readonly reduced: Reduced;
  readonly companion: Reduced;
  readonly peaks: readonly number[];
  /** The share by which a gap is forgotten in one step. */
  readonly fading: number;
}

/** The figure starts at this many times the measured error, and a gap up to `knee` times the measured one is no news. */
const [base, knee] = [1.25, 2];
/** On the hard duty, the gap stays below this many times the largest that training met. */
const unseenGap = 1.75;
/** Shadows move one reading at a time, and take a restart in one stride. */
const shadowMargin = 1.5;
/** Without a guarantee, a tolerance is held against this many times the measured error. */
const measuredMargin = 2;

/**
 * A smaller model runs beside the reduced one. With g the fading peak of the gap between their outputs, and E and G the
 * largest error and gap in training, the figure is E (1.25 + g/G) + 2 max(0, g − 2G), plus what the shadows show.
 * Without a calibration it is g itself.
 */
function monitorOf({ reduced, companion, peaks, fading }: Design, calibration?: Calibration): Emitter {
  return (p, model) => {
    const equations = new ReducedEquations(p, companion);
    const shadows = new Shadows(p, model, companion, equations);
    const own = new CompensatedState(p, "companion", model.time ? equations.size : 0);
    const peak = p.state("peak gap", model.time ? peaks.length : 0);
    /** Copies of an oscillation cross each other, so their distance is held as the gap is. */
    const widest = p.state("peak spread", peak.length);
    const swings = p.constant(peaks);
    const leading = (state: Value): Value =>
      p.concat(reduced.basis.fields.map(({ start }, f) => state.slice(start, start + companion.sizes.basis[f])));

    const write = (gap: Value, spread: Value): void => {
      if (calibration === undefined) return void p.errors.set(gap);
      const [errors, gaps] = [calibration.errors, calibration.gaps].map((list) => p.constant(list));
      const usual = errors.times(gap.over(gaps.max(p.precision.smallestNormal)).min(knee).plus(base));
      const rounding = p.values.abs().times(4 * p.precision.unitRoundoff);
      const news = gap.minus(gaps.times(knee)).max(0).times(2);
      const figure = usual.plus(news).plus(spread.times(shadowMargin)).plus(rounding);
      p.errors.set(p.select(isFiniteValue(p, figure), figure, Infinity));
    };

    const settle = (moment: Moment): void => {
      equations.use(moment.row);
      const { result, solved } = equations.settle();
      const outputs = equations.outputs(result);
      const gap = p.select(solved, p.values.minus(outputs).abs(), swings.plus(p.values.abs()));
      write(gap, shadows.follow(moment, { from: 0, increment: 0, outputs, time: 0, stride: Infinity }));
    };

    const step = (moment: Moment): void => {
      const { row, time, stride, state, previous } = moment;
      const from = own.high.copy();
      equations.use(row);
      const { result: increment, solved } = equations.advance(from, time, stride);
      own.add(increment);
      const outputs = equations.outputs(own.high);
      const gap = p.variable(peaks.length);
      gap.set(p.values.minus(outputs).abs());
      // A step that either model missed leaves an error of unknown size.
      p.when(solved.and(moment.solved).not(), () => {
        const rows = p.constantMatrix("dense", peaks.length, state.length, (o, j) => reduced.outputs[o].row[j]);
        gap.set(swings.plus(p.product(rows, previous).abs()));
        own.set(leading(state));
      });
      const spread = shadows.follow(moment, { from, increment, outputs, time, stride });
      const isKnown = isFiniteValue(p, spread);
      const fade = stride.times(fading).plus(1);
      widest.set(widest.over(fade).max(p.select(isKnown, spread, 0)));
      peak.set(
        peak
          .over(fade)
          .max(p.select(isFiniteValue(p, gap), gap, swings))
          .max(p.select(isKnown, 0, swings)),
      );
      write(peak, p.select(isKnown, widest, Infinity));
    };

    return {
      start: (sensed, state) => {
        equations.use(sensed.row);
        const { result, solved } = equations.start();
        own.set(p.select(solved, result, leading(state)));
        shadows.start(sensed, own.high);
      },
      step: model.time ? step : settle,
      resume: ({ most }, _, time) => {
        const row = p.constant(rangesOf(model).map(([low, high]) => low / 2 + high / 2));
        const doubts = p.constant(rangesOf(model).map(([low, high]) => high / 2 - low / 2));
        equations.use(row);
        const lead = {
          from: own.high,
          increment: 0,
          outputs: equations.outputs(own.high),
          time,
          stride: most.settled(),
        };
        const spread = shadows.follow({ row, doubts }, lead, true);
        peak.set(peak.max(p.select(isFiniteValue(p, spread), 0, swings)));
      },
    };
  };
}

function smaller({ basis, interpolation }: Sizes, vectors: number, points: number): Sizes {
  const less = (count: number, share: number): number =>
    Math.min(count, Math.max(1, Math.min(count - 1, Math.round(share * count))));
  return {
    basis: basis.map((count) => less(count, vectors)),
    // A term with few points is often exact with them, and nothing like itself with one less.
    interpolation: interpolation.map((count) => (count <= 3 || points === 1 ? count : less(count, points))),
  };
}

export const estimate: Prover = async (_, survey) => ({
  name: "an estimate from a smaller model",
  label: { guarantee: "estimate" },
  notes: ["The estimate is calibrated on the training runs, and is no proof. Verify measures how often it holds."],
  fit: (bench: Bench): Fitted => {
    const { reduced } = bench;
    const peaks = survey.peaks();
    const fading = Math.max(1e-6, 2 / survey.settling);
    const fitted = (sizes: Sizes): Fitted & { readonly isLoose: boolean } => {
      const design = { reduced, companion: bench.reducedTo(sizes), peaks, fading };
      const trial = bench.trial(monitorOf(design));
      const errors = worstOf(trial.errors);
      const gaps = worstOf(trial.figures).map((gap, o) => Math.max(gap, errors[o]));
      const isLoose = gaps.some((gap, o) => gap > 0.3 * peaks[o] && gap > 10 * errors[o]);
      const figures = errors.map((error) => (base + unseenGap) * error);
      return { emit: monitorOf(design, { errors, gaps }), figures, trial, isLoose };
    };
    // A companion that is far off in training could tell nothing new later.
    const first = fitted(smaller(reduced.sizes, 0.7, 0.75));
    return first.isLoose ? fitted(smaller(reduced.sizes, 0.9, 1)) : first;
  },
});

const silent: Emitter = () => ({ step: () => {} });

export const noGuarantee: Prover = async () => ({
  name: "no guarantee",
  label: { guarantee: "none" },
  notes: [
    "The expected figures are twice the largest errors that training measured. The device does not watch its error.",
  ],
  fit: (bench) => {
    const trial = bench.trial(silent);
    return { emit: silent, figures: worstOf(trial.errors).map((error) => measuredMargin * error), trial };
  },
});
