import { modulus } from "../../complex/scalar.js";
import type { Complex } from "../../complex/vector.js";
import { sum } from "../../dense/vector.js";
import type { Interval } from "../../expression/enclosure.js";
import { nearestPowerOfTwo } from "../../sparse/scaling.js";
import { type Attempt, berth, complementOf, gapsRound, magnitudeOf, type Source, type Span } from "./cells.js";
import { orderOf } from "./linearised.js";
import { Spectrum } from "./spectrum.js";
import type { SweptSystem } from "./system.js";

/** Dense work grows with the cube of these. */
const limits = { unknowns: 2000, order: 1000, spectra: 4 };

export const isSmall = (system: SweptSystem): boolean =>
  system.size <= limits.unknowns && orderOf(system) <= limits.order;

/** Whether sparse factorisations are likely to be much quicker. */
export const isDear = (system: SweptSystem): boolean =>
  orderOf(system) > 450 && system.terms.every(({ matrix }) => matrix.values.length < 90 * system.size);

/** Encloses the response of a small system by its eigenvalues. A wide band may need several shifts. */
export class SpectralSource implements Source {
  readonly pieces: readonly Interval[];
  readonly wear = 0;
  private readonly tried: number[];

  static of(system: SweptSystem, band: Interval): SpectralSource | undefined {
    const top = magnitudeOf(band) || 1;
    const bottom = Math.max(band.low, -band.high, top * 1e-6);
    for (const f of [Math.sqrt(top * bottom), top / 3]) {
      const spectrum = Spectrum.about(system, nearestPowerOfTwo(f));
      if (spectrum) return new SpectralSource(system, band, [spectrum]);
    }
    return undefined;
  }

  private constructor(
    private readonly system: SweptSystem,
    band: Interval,
    private readonly spectra: Spectrum[],
  ) {
    this.tried = [spectra[0].step];
    const undamped = spectra[0]
      .poles()
      .filter(({ pole, doubt }) => Math.abs(pole.im) <= doubt && doubt < 1e-3 * berth * Math.abs(pole.re))
      .map(({ pole }) => ({ low: pole.re, high: pole.re }));
    this.pieces = complementOf(band, gapsRound(undamped, band));
  }

  get size(): number {
    return this.spectra.length;
  }

  enclose(span: Span): Attempt {
    const { spectrum, cores } = this.spectra
      .map((each) => ({ spectrum: each, cores: each.coresAt(span.centre) }))
      .reduce((a, b) => (sum(b.cores) < sum(a.cores) ? b : a));
    return { ...spectrum.enclose(span), cores, scales: this.spectra[0].scales };
  }

  enrich(f: number): boolean {
    if (f === 0 || this.tried.length >= limits.spectra) return false;
    const step = nearestPowerOfTwo(Math.abs(f));
    if (this.tried.some((other) => step < 64 * other && other < 64 * step)) return false;
    this.tried.push(step);
    const spectrum = Spectrum.about(this.system, step);
    if (spectrum) this.spectra.push(spectrum);
    return spectrum !== undefined;
  }

  /** A pole that several shifts see is taken from the one that sees it best. */
  poles(): Complex[] {
    const all = this.spectra.flatMap((spectrum) => spectrum.poles().map((found) => ({ ...found, spectrum })));
    return all
      .filter(
        ({ pole, doubt, spectrum }) =>
          !all.some(
            (other) =>
              other.spectrum !== spectrum &&
              other.doubt < doubt &&
              modulus({ re: other.pole.re - pole.re, im: other.pole.im - pole.im }) <= doubt,
          ),
      )
      .map(({ pole }) => pole);
  }

  describe(): string {
    const { length } = this.spectra;
    return `${length === 1 ? "one eigendecomposition" : `${length} eigendecompositions`} of order ${this.spectra[0].order}`;
  }
}
