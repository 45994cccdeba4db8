import { largest, sum } from "../../dense/vector.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import { DualMarch, type DualPath } from "../../reduction/dual-path.js";
import { smallestBasis } from "../../reduction/size-search.js";
import {
  type Candidate,
  type Context,
  excessOf,
  type Outlook,
  type Trained,
  tolerancesOf,
} from "../../reduction/training.js";
import { Balancing } from "./balanced.js";
import { certify, residualGain, responsesOf } from "./certificate.js";
import { modalDynamics } from "./dynamics.js";
import { slowestRate } from "./modes.js";
import { outlooksOf, peaksOf } from "./outlook.js";
import { modalProgram } from "./program.js";
import type { Response } from "./response.js";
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
  const outlooks = peaksOf(analysis, drives, whole).map((peak, o) => {
    const reduction = analysis.ports.outputs[o].unit * residual * residualGain(analysis, paths[o], surrogate.peakLoss);
    return { reduction, rounding: 0, sensors: 0, start: 0, peak };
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
    const dynamics = modalDynamics(modes, analysis.precision);
    const outlooks = outlooksOf(analysis, drives, reference.outlooks, dynamics, certificate);
    return { size: modes.loss.real.length, outlooks, program: () => modalProgram(analysis, dynamics, certificate) };
  };
  const { candidate, stop } = smallestBasis(model, context, balancing.rank + 1, "tolerance", build);
  const notes = [
    `The error's impulse response comes from a surrogate of ${surrogate.modes.loss.real.length} modes, with a proven remainder.`,
  ];
  return { method: "balanced truncation in modal form, with the impulse-response bound", candidate, stop, notes };
}
