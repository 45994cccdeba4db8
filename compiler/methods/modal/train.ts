import { radiiAt } from "../../affine/sensitivity.js";
import { dot, largest, sum, type Vector, vectorOf } from "../../dense/vector.js";
import { outputRounding, withFeeds } from "../../device/results.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import { DualMarch, type DualPath } from "../../reduction/dual-path.js";
import { gainOf } from "../../reduction/envelope.js";
import { smallestBasis } from "../../reduction/size-search.js";
import { energyWithin, startWidth } from "../../reduction/start.js";
import {
  type Candidate,
  type Context,
  excessOf,
  type Outlook,
  type Trained,
  tolerancesOf,
} from "../../reduction/training.js";
import { centreOf } from "../../stability/coercivity.js";
import { Balancing } from "./balanced.js";
import { type Certificate, certify, residualGain, responsesOf, slipWeights } from "./certificate.js";
import { decayRates, type Modes, pairLengths, slowestRate } from "./modes.js";
import { modalProgram } from "./program.js";
import { type Response, weighedResponse } from "./response.js";
import { type Drive, drivesOf, KrylovSpace, type Surrogate } from "./surrogate.js";

/** The duals only weigh the surrogate's residual and the start, so a coarse path serves. */
const resolution = 0.3;
/** What the surrogate misses should stay below this share of the tolerance. */
const remainderShare = 0.003;
const largestSurrogate = 400;

interface Reference {
  readonly surrogate: Surrogate;
  /** Its impulse responses, by drive and then by output. */
  readonly whole: readonly Response[][];
  /** With its remainder as the bound. */
  readonly outlooks: readonly Outlook[];
}

function referenceOf(
  analysis: TransientAnalysis,
  drives: readonly Drive[],
  paths: readonly DualPath[],
  surrogate: Surrogate,
): Reference {
  const whole = responsesOf(surrogate.modes);
  const residual = sum(drives.map(({ reach }, k) => reach * surrogate.residuals[k]));
  const outlooks = analysis.ports.outputs.map(({ unit }, o) => {
    const peaks = (isImpulse: boolean): number =>
      sum(
        drives.map((drive, k) =>
          drive.isImpulse === isImpulse ? drive.reach * weighedResponse(whole[k][o], 0, isImpulse ? "peak" : "sum") : 0,
        ),
      );
    const reduction = unit * residual * residualGain(analysis, paths[o], surrogate.peakLoss);
    return { reduction, rounding: 0, sensors: 0, start: 0, peak: unit * Math.max(peaks(false), peaks(true)) };
  });
  return { surrogate, whole, outlooks };
}

/** Grows the Krylov space until what it misses is a small part of the tolerance, or has stopped falling. */
async function growReference(
  analysis: TransientAnalysis,
  { report, jobs }: Context,
  drives: readonly Drive[],
  paths: readonly DualPath[],
): Promise<Reference | undefined> {
  const { model } = analysis;
  const krylov = new KrylovSpace(analysis, drives);
  let best: Reference | undefined;
  let allowance = 1e-9;
  for (let stalls = 0; stalls < 2 && (await krylov.sweep(largestSurrogate, jobs)); ) {
    const surrogate = krylov.surrogate(allowance);
    const reference = surrogate && referenceOf(analysis, drives, paths, surrogate);
    const [excess, before] = [reference, best].map((one) => (one ? excessOf(model, one.outlooks) : Infinity));
    const message = `${krylov.space.size} vectors leave ${Number(excess.toPrecision(2))} times the tolerance unproven`;
    report({ stage: "Krylov", message });
    if (excess < before) best = reference;
    stalls = excess < before / 2 ? 0 : stalls + 1;
    if (excess <= remainderShare || (stalls > 0 && before <= 0.1)) break;
    if (surrogate && excess < Infinity) allowance = (0.1 * remainderShare * largest(surrogate.residuals)) / excess;
  }
  return best;
}

function outlooksOf(
  analysis: TransientAnalysis,
  drives: readonly Drive[],
  { outlooks }: Reference,
  modes: Modes,
  certificate: Certificate,
): Outlook[] {
  const { system, ports, precision } = analysis;
  const { losses, groups } = certificate;
  const rates = decayRates(modes.loss);
  const lengths = modes.inputs.map((input) => pairLengths(modes.loss, input));
  const sizes = vectorOf(rates.length, (i) =>
    sum(drives.map(({ reach, isImpulse }, k) => (reach * lengths[k][i]) / (isImpulse ? 1 : rates[i]))),
  );
  const slips = slipWeights(modes, analysis).map((weight, i) => (weight * sizes[i]) / losses[groups[i]]);
  const driven = (envelopes: readonly Vector[], strengthOf: (k: number) => number): number =>
    sum(envelopes.map((weights, k) => strengthOf(k) * (drives[k].isImpulse ? sum(weights) : gainOf(weights, losses))));
  const reachOf = (k: number): number => drives[k].reach;
  const { strengths } = radiiAt(system, ports.loads, [], centreOf(system));
  return certificate.outputs.map((output, o) => {
    const { unit } = ports.outputs[o];
    const reading = driven(output.radii, (k) => ports.loads[k].rounding);
    const stepping =
      driven(output.rounding, reachOf) +
      dot(output.exposures, slips) +
      dot(outputRounding(modes.outputs[o], precision), sizes);
    return {
      reduction: 1.001 * (unit * driven(output.errors, reachOf) + outlooks[o].reduction),
      rounding: unit * (reading + stepping),
      sensors: unit * driven(output.radii, (k) => strengths[k]),
      start:
        unit *
        startWidth(analysis) *
        (sum(output.startWidth) + output.gain * energyWithin(analysis, ports.uniform.vector)),
      peak: outlooks[o].peak,
    };
  });
}

/** For a transient model whose matrices are constant. Undefined if it has no usable modes. */
export async function trainModal(analysis: TransientAnalysis, context: Context): Promise<Trained | undefined> {
  const { model, ports, decay } = analysis;
  const drives = drivesOf(analysis);
  const march = new DualMarch(analysis, resolution);
  const paths = ports.outputs.map(({ vector }) => march.path(vector));
  const reference = await growReference(analysis, context, drives, paths);
  if (reference === undefined) return undefined;
  const { surrogate, whole } = reference;
  const tolerances = tolerancesOf(model, reference.outlooks);
  const balancing = new Balancing(
    surrogate.modes,
    drives.map(({ reach, isImpulse }) => reach * (isImpulse ? Math.sqrt(Math.min(1, decay.rate)) : 1)),
    ports.outputs.map(({ unit }, o) => unit / tolerances[o]),
  );
  const build = (size: number): Candidate => {
    const truncated = size <= balancing.rank ? balancing.truncated(size) : undefined;
    const isUsable =
      truncated &&
      slowestRate(truncated.loss) > 1e-13 &&
      truncated.inputs.every((input) => Number.isFinite(sum(input)));
    const modes = isUsable ? truncated : surrogate.modes;
    const certificate = certify(analysis, paths, surrogate, whole, modes);
    const outlooks = withFeeds(analysis, outlooksOf(analysis, drives, reference, modes, certificate));
    return { size: modes.loss.real.length, outlooks, program: () => modalProgram(analysis, modes, certificate) };
  };
  const { candidate, stop } = smallestBasis(model, context, balancing.rank + 1, "tolerance", build);
  const notes = [
    `The error's impulse response comes from a surrogate of ${surrogate.modes.loss.real.length} modes, with a proven remainder.`,
  ];
  return { method: "balanced truncation in modal form, with the impulse-response bound", candidate, stop, notes };
}
