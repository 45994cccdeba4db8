import { largest, sum } from "../../dense/vector.js";
import type { Interval } from "../../expression/enclosure.js";
import type { Context } from "../../reduction/training.js";
import { anchoredCover } from "./anchors.js";
import { halvesOf, magnitudeOf } from "./cells.js";
import { coerciveCover } from "./coercive.js";
import type { Demands } from "./demands.js";
import { KrylovSource } from "./krylov-source.js";
import { withoutReadouts } from "./readouts.js";
import { type Reference, referenceOf } from "./reference.js";
import { isDear, isSmall, SpectralSource } from "./spectral-source.js";
import { equilibrated, isReal, sweptSystem } from "./system.js";

/** A gap is taken for an undamped resonance if it is shorter than this share of its frequency. */
const narrow = 1e-3;

export function isResonance(gap: Interval, band: Interval): boolean {
  return gap.high - gap.low < narrow * magnitudeOf(gap.low <= 0 && gap.high >= 0 ? band : gap);
}

/** The worst width over its tolerance, or over `share` of its peak if that is more. A stretch without a proof is worse than any. */
function flawOf({ gaps, widths, peaks, totals }: Reference, demands: Demands, share = 0): number {
  const lost = gaps.filter((gap) => !isResonance(gap, demands.band));
  if (lost.length > 0) return 1e100 * sum(lost.map((gap) => (gap.high - gap.low) / magnitudeOf(gap) || 1));
  const tolerances = demands.tolerancesFor(peaks);
  const isFaint = (o: number): boolean =>
    totals[o] < peaks[o] / 2 && demands.model.complex.outputs[o].tolerance === undefined;
  const flaws = widths.map(
    (width, o) => peaks[o] && width / Math.max(tolerances[o], (isFaint(o) ? 1 : share) * peaks[o]),
  );
  return Math.min(1e90, largest(flaws));
}

/** Encloses the true response, by rational Krylov or, in a small model that is not coercive, by its eigenvalues. */
export function encloseResponse(demands: Demands, context: Pick<Context, "report">): Reference {
  const { model, band } = demands;
  const reporter = (stage: string) => (message: string) => context.report({ stage, message });
  const given = sweptSystem(model);
  const system = equilibrated(given, halvesOf(band)[1].low || magnitudeOf(band) / 8);
  const { core, lifted } = withoutReadouts(system);
  const { proven, open } = coerciveCover(core, band);
  const byKrylov = (): Reference => {
    const anchored = open.length > 0 ? anchoredCover(core, open, reporter("stability")) : [];
    const pieces = [...proven, ...anchored].map(lifted).sort((a, b) => a.low - b.low);
    const stability = open.length > 0 ? `inf-sup constants on ${anchored.length} intervals` : "coercivity";
    return referenceOf(new KrylovSource(system, pieces, stability), demands, reporter("enclosing"));
  };
  if (!isSmall(given)) return byKrylov();
  const bySpectrum = (): Reference | undefined => {
    const source = SpectralSource.of(given, band);
    return source && referenceOf(source, demands, reporter("enclosing"));
  };
  const startsSparse = open.length === 0 || isDear(given);
  const first = startsSparse ? byKrylov() : bySpectrum();
  // Both ways meet the same rounding, so the second is tried only if the first falls far short, or left out a resonance
  // that may only be sharp.
  const isDoubtful = startsSparse && first !== undefined && first.gaps.length > 0 && !isReal(given);
  if (first && !isDoubtful && flawOf(first, demands, open.length > 0 ? 1e-3 : 1e-9) <= 0.5) return first;
  const second = startsSparse ? bySpectrum() : byKrylov();
  const rank = (reference: Reference): number => {
    const flaw = flawOf(reference, demands);
    return flaw <= 0.5 ? -1 / (1 + reference.gaps.length) : flaw;
  };
  const [best] = [first, second].filter((reference) => reference !== undefined).sort((a, b) => rank(a) - rank(b));
  demands.gaps = best.gaps;
  return best;
}
