import { magnitudes, scaled, sum, type Vector, vectorOf } from "../../dense/vector.js";
import type { Ported, TransientAnalysis } from "../../reduction/analysis.js";
import { type DualPath, fadingRateOf, kernelOf } from "../../reduction/dual-path.js";
import { envelope, faded, ladder } from "../../reduction/envelope.js";
import { memoryOf } from "../../reduction/memory.js";
import { energyWithin } from "../../reduction/start.js";
import { type Dynamics, modalDynamics } from "./dynamics.js";
import { type Modes, slowestRate } from "./modes.js";
import { envelopeOf, type Response, responses } from "./response.js";
import type { Surrogate } from "./surrogate.js";

/** For one output: the envelopes that act on each signal. */
export interface OutputCertificate {
  /** On the size of each drive: the error's impulse response, and the rounding of the drive's part in each step. */
  readonly errors: readonly Vector[];
  readonly rounding: readonly Vector[];
  /** On the radius of each load: the whole impulse response. */
  readonly radii: readonly Vector[];
  /** On an uncertain start. */
  readonly startWidth: Vector;
  /** How much a slip in each mode can show in the output. */
  readonly exposures: Vector;
}

/** What a surrogate of the truth model misses. */
export interface Remainder {
  /** By output, on the peak of each drive, which fades by `peakLoss`. */
  readonly remainders: readonly (readonly number[])[];
  readonly peakLoss: number;
  /** By output, on the root of the start's energy. That is `energy` per unit of width, and fades by `energyLoss`. */
  readonly gains: readonly number[];
  readonly energy: number;
  readonly energyLoss: number;
}

/** The bound from the error's impulse response. Proof: docs/certificates.md, "Models without parameters". */
export interface Certificate {
  readonly losses: readonly number[];
  /** For each mode, the fastest of the losses that is not faster than it. */
  readonly groups: readonly number[];
  readonly outputs: readonly OutputCertificate[];
  readonly remainder?: Remainder;
}

/** What a residual with a fading peak of 1 can do to an output: Σ_m g_m ε_{k−m} + gain · √H_k. */
export function residualGain({ decay }: TransientAnalysis, path: DualPath, peakLoss: number): number {
  const { loss, weight } = memoryOf(decay);
  const { ends, heights } = kernelOf(path, ({ size }) => size);
  const direct = sum(ends.map((end, i) => (heights[i] * (end - (ends[i - 1] ?? -1))) / faded(peakLoss, end)));
  return direct + path.gain * Math.sqrt(weight / -Math.expm1(Math.log1p(-loss) - 2 * Math.log1p(-peakLoss)));
}

/** The surrogate and a small model side by side, with the difference of their outputs. */
function differenceOf(large: Modes, small: Modes): Modes {
  const joined = (a: Vector, b: Vector): Vector => Float64Array.of(...a, ...b);
  const offset = large.loss.real.length;
  return {
    loss: {
      real: joined(large.loss.real, small.loss.real),
      imaginary: joined(large.loss.imaginary, small.loss.imaginary),
      partners: [...large.loss.partners, ...small.loss.partners.map((partner) => partner + offset)],
    },
    inputs: large.inputs.map((input, k) => joined(input, small.inputs[k])),
    outputs: large.outputs.map(({ row, slack }, o) => ({
      row: joined(row, scaled(small.outputs[o].row, -1)),
      slack: joined(slack, small.outputs[o].slack),
    })),
  };
}

/** By drive, then by output. */
export function responsesOf({ loss, inputs, outputs }: Modes): Response[][] {
  return inputs.map((input) => responses(loss, input, outputs));
}

/** Covers the responses, which are by drive and then by output. `startWidths` are envelopes over the same losses. */
export function certificateOf(
  { ports, precision }: Ported,
  small: Dynamics,
  losses: readonly number[],
  { errors, whole }: Record<"errors" | "whole", readonly Response[][]>,
  startWidths: readonly Vector[],
): Certificate {
  const groups = [...small.rates].map((rate) => losses.findLastIndex((loss) => loss <= rate));
  const slips = small.inputs.map((input) =>
    magnitudes(input).map((size) => precision.gamma(small.inputs.length + 6) * size + precision.smallestNormal),
  );
  const outputs = small.exposures.map((exposures, o): OutputCertificate => {
    const byGroup = (slip: Vector): Vector =>
      vectorOf(losses.length, (j) => sum(slip.map((size, i) => (groups[i] === j ? size * exposures[i] : 0))));
    return {
      errors: errors.map((byOutput) => envelopeOf(byOutput[o], losses)),
      rounding: slips.map(byGroup),
      radii: ports.loads.map((_, k) => envelopeOf(whole[k][o], losses)),
      startWidth: startWidths[o],
      exposures,
    };
  });
  return { losses, groups, outputs };
}

export function certify(
  analysis: TransientAnalysis,
  paths: readonly DualPath[],
  { modes, peakLoss, residuals }: Surrogate,
  whole: readonly Response[][],
  small: Modes,
): Certificate {
  const { ports, precision, decay } = analysis;
  const losses = ladder(Math.min(fadingRateOf(analysis, paths), slowestRate(modes.loss), slowestRate(small.loss)));
  const errors = responsesOf(differenceOf(modes, small));
  const starts = paths.map((path) => kernelOf(path, ({ mass }) => mass)).map((kernel) => envelope(kernel, losses));
  const remainder = {
    remainders: paths
      .map((path) => residualGain(analysis, path, peakLoss))
      .map((gain) => residuals.map((residual) => gain * residual)),
    peakLoss,
    gains: paths.map(({ gain }) => gain),
    energy: energyWithin(analysis, ports.uniform.vector),
    energyLoss: memoryOf(decay).loss,
  };
  return { ...certificateOf(analysis, modalDynamics(small, precision), losses, { errors, whole }, starts), remainder };
}
