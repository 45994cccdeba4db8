import { balancedBases } from "../../dense/balancing.js";
import { gramianOf, multiplied, shiftedBy } from "../../dense/powers.js";
import { crossProduct } from "../../dense/products.js";
import { type Columns, largest, magnitudes, norm, scaled, transposed } from "../../dense/vector.js";
import type { Ported } from "../../reduction/analysis.js";
import { ladder } from "../../reduction/envelope.js";
import { smallestBasis } from "../../reduction/size-search.js";
import { type Candidate, type Context, excessOf, type Trained, tolerancesOf } from "../../reduction/training.js";
import { certificateOf } from "../modal/certificate.js";
import { outlooksOf, peaksOf } from "../modal/outlook.js";
import { modalProgram } from "../modal/program.js";
import type { Response } from "../modal/response.js";
import type { Drive } from "../modal/surrogate.js";
import { dampingNotes } from "./damping.js";
import { impulsesOf, type Lags, lagsFor, responseOf } from "./impulses.js";
import type { Reference } from "./reference.js";
import { inFull, inModes, type SmallModel, type Truncation } from "./small-model.js";

/** The sum of two responses over the same lags. */
function widened(response: Response, by: Response | undefined): Response {
  if (by === undefined) return response;
  const heights = response.ends.map((_, i) => response.heights[i] + by.heights[i]);
  return { ...response, heights, tail: response.tail + by.tail, rate: Math.min(response.rate, by.rate) };
}

/** How much longer the inputs and outputs are in modes than in balanced coordinates. */
function cancellationOf({ dynamics }: SmallModel, { inputs, outputs }: Truncation): number {
  const longest = (vectors: Columns): number => largest(vectors.map(norm));
  return (
    (longest(dynamics.inputs) * longest(dynamics.outputs.map(({ row }) => row))) / (longest(inputs) * longest(outputs))
  );
}

function noteOn({ isProven, loss, rate }: Reference, { stride, leaps }: Lags, coarser?: Reference): string {
  if (coarser) {
    return `The model is too large for a proof of its stability. NAME_error is the bound against a Krylov surrogate of ${loss.length} unknowns, plus that surrogate's distance from one of ${coarser.loss.length}.`;
  }
  const steps = Number((1 / rate).toPrecision(2));
  return isProven
    ? `The model is proven stable, with a time constant of at most ${steps} steps. Its impulse response is enclosed over ${stride * leaps} steps, and bounded beyond.`
    : `The matrices are too ill-conditioned to prove a time constant of ${steps} steps. NAME_error leaves out the rounding of their inverse. A longer step may allow a proof.`;
}

/** The balanced truncations of the reference, from the size 1 to `most`. */
function truncationsOf(
  { loss, inputs, outputs, rate }: Reference,
  drives: readonly Drive[],
  outputWeights: readonly number[],
): { most: number; at: (size: number) => Truncation } {
  const step = shiftedBy(1, -1, loss);
  const [columns, rows] = [inputs, outputs].map((spheres) => spheres.map(({ centre }) => centre));
  const sources = drives.map(({ reach, isImpulse }, k) =>
    scaled(columns[k], reach * (isImpulse ? Math.sqrt(rate) : 1)),
  );
  const { trials, tests } = balancedBases(
    gramianOf(step, sources),
    gramianOf(
      transposed(step, step.length),
      rows.map((row, o) => scaled(row, outputWeights[o])),
    ),
  );
  const whole = [
    crossProduct(tests, multiplied(loss, trials)),
    crossProduct(tests, columns),
    crossProduct(trials, rows),
  ];
  return {
    most: trials.length,
    at: (size) => {
      const [small, driven, read] = whole.map((part) => part.map((x) => x.slice(0, size)));
      return { loss: small.slice(0, size), inputs: driven, outputs: read };
    },
  };
}

/**
 * The smallest balanced truncation of `reference` that meets the tolerance. With `coarser`, the reference is only a
 * surrogate of the truth model. What the two differ by then stands for its error, and the result is an estimate.
 */
export function reduce(
  ported: Ported,
  drives: readonly Drive[],
  context: Context,
  reference: Reference,
  coarser?: Reference,
): Trained {
  const { model, ports, precision } = ported;
  const isProof = reference.isProven && coarser === undefined;
  const lags = lagsFor(reference);
  const byPair = <T>(of: (k: number, o: number) => T): T[][] =>
    drives.map((_, k) => ports.outputs.map((_, o) => of(k, o)));
  const impulses = byPair(impulsesOf(reference, lags));
  const whole = byPair((k, o) => responseOf(lags, impulses[k][o]));
  const other = coarser && impulsesOf(coarser, lags);
  const gaps = other && byPair((k, o) => responseOf(lags, impulses[k][o], other(k, o)));
  const peaks = peaksOf(ported, drives, whole).map((peak) => ({
    peak,
    reduction: 0,
    rounding: 0,
    sensors: 0,
    start: 0,
  }));
  const tolerances = tolerancesOf(model, peaks);
  const truncations = truncationsOf(
    reference,
    drives,
    ports.outputs.map(({ unit }, o) => unit / tolerances[o]),
  );
  const spread = reference.spread * largest(magnitudes(ports.uniform.vector));
  const smallModels = new Map<Candidate, SmallModel>();

  const certified = (small: SmallModel): Candidate => {
    const { dynamics, system } = small;
    const losses = ladder(Math.min(reference.rate, system.rate, coarser?.rate ?? 1));
    const own = impulsesOf(system, lags);
    const errors = byPair((k, o) => widened(responseOf(lags, impulses[k][o], own(k, o)), gaps?.[k][o]));
    const starts = reference.outputs.map(({ centre, radius }) =>
      new Float64Array(losses.length).fill((norm(centre) + radius) * spread, 0, 1),
    );
    const certificate = certificateOf(ported, dynamics, losses, { errors, whole }, starts);
    const outlooks = outlooksOf(ported, drives, peaks, dynamics, certificate);
    const candidate = {
      size: system.loss.length,
      outlooks,
      program: () => modalProgram(ported, dynamics, certificate, isProof),
    };
    smallModels.set(candidate, small);
    return candidate;
  };
  const build = (size: number): Candidate => {
    const zeros = (list: readonly unknown[]): Float64Array[] => list.map(() => new Float64Array(1));
    const idle = { loss: [Float64Array.of(1)], inputs: zeros(drives), outputs: zeros(ports.outputs) };
    const truncation = size <= truncations.most ? truncations.at(size) : idle;
    const inModal = inModes(truncation, precision);
    const modal = inModal && certified(inModal);
    const excess = modal ? excessOf(model, modal.outlooks) : Infinity;
    const isTame =
      inModal &&
      modal &&
      cancellationOf(inModal, truncation) < 30 &&
      excessOf(model, modal.outlooks, ({ rounding }) => rounding) < 0.1 * excess;
    if (modal && (excess <= 1 || isTame)) return modal;
    const inDense = inFull(truncation, precision);
    const full = inDense && certified(inDense);
    if (full && excessOf(model, full.outlooks) < excess) return full;
    return modal ?? full ?? build(size > 1 ? size - 1 : Infinity);
  };
  const { candidate, stop } = smallestBasis(model, context, Math.max(1, truncations.most), "tolerance", build);
  const modes = smallModels.get(candidate)?.modes;
  const notes = [noteOn(reference, lags, coarser), ...(modes && model.time ? dampingNotes(modes, model.time) : [])];
  const method = `balanced truncation${modes ? " in modal form" : ""}, with the impulse-response ${isProof ? "bound" : "estimate"}`;
  if (isProof) return { method, candidate, stop, notes };
  return { method, candidate, stop, notes, guarantees: model.outputs.map(() => ({ guarantee: "estimate" })) };
}
