import { withRealForm } from "../complex/real-form.js";
import { fromParts } from "../complex/vector.js";
import { complexProduct, isReal, isZero } from "../expression/complex.js";
import { InputError, type Place } from "../input-error.js";
import type { Outline } from "../physics/build.js";
import type { ComplexDrive, ComplexLoad, ComplexSystem, ComplexTerm } from "./complex.js";
import { powerOfS, type Sweep } from "./frequency.js";
import type { MatrixTerm, Model } from "./model.js";

/** `(vector + i·imaginary) · x`, plus the direct terms. */
export interface Probe {
  readonly vector: Float64Array;
  readonly imaginary?: Float64Array;
  readonly direct?: readonly ComplexDrive[];
}

/** Σ times · matrix · (d/dt)^order x = load, with one probe for each output. It may be real or complex. */
export interface Equations {
  readonly size: number;
  readonly terms: readonly ComplexTerm[];
  readonly load: readonly ComplexLoad[];
  readonly probes: readonly Probe[];
}

/** Where the first imaginary part stands, if there is one. */
export function imaginaryPlace({ terms, load, probes }: Equations, { outputs }: Outline): Place | undefined {
  const factors = [...terms, ...load, ...probes.flatMap(({ direct = [] }) => direct)];
  return factors.find(({ times }) => !isReal(times))?.place ?? outputs.find((_, o) => probes[o].imaginary)?.place;
}

/** The model of real equations of first order at most. */
export function realModel({ size, terms, load, probes }: Equations, outline: Outline): Model {
  const ofOrder = (wanted: number): MatrixTerm[] =>
    terms
      .filter(({ order }) => order === wanted)
      .map(({ matrix, times, place }) => ({ matrix, times: times.re, place }));
  return {
    ...outline,
    system: {
      size,
      mass: ofOrder(1),
      stiffness: ofOrder(0),
      load: load.map((term) => ({ ...term, times: term.times.re })),
    },
    outputs: outline.outputs.map((output, o) => {
      const { vector, direct } = probes[o];
      return {
        ...output,
        vector,
        ...(direct && { direct: direct.map((term) => ({ ...term, times: term.times.re })) }),
      };
    }),
  };
}

/** The model of the amplitudes at the frequency of `sweep`, or, without one, of steady complex equations. */
export function complexModel({ size, terms, load, probes }: Equations, outline: Outline, sweep?: Sweep): Model {
  checkComplex(outline);
  const complex: ComplexSystem = {
    size,
    terms: terms.map((term) => termAt(term, sweep)).filter(({ times }) => !(isZero(times.re) && isZero(times.im))),
    load,
    outputs: outline.outputs.map(({ name, tolerance, unit, place }, o) => {
      const { vector, imaginary, direct = [] } = probes[o];
      return {
        name,
        vector: fromParts(vector, imaginary),
        ...(direct.length > 0 && { direct }),
        tolerance,
        unit,
        place,
      };
    }),
    ...(sweep?.frequency && { frequency: sweep.frequency }),
  };
  if (complex.terms.length === 0) {
    throw new InputError("every matrix of the system is multiplied by zero. Correct one of them.", terms[0].place);
  }
  return { ...outline, ...withRealForm(complex, outline.parameters) };
}

/** At a frequency that is a constant, a power of s is a part of the coefficient. */
function termAt({ matrix, times, order, place }: ComplexTerm, sweep?: Sweep): ComplexTerm {
  if (order === 0 || sweep === undefined || sweep.frequency) return { matrix, times, order, place };
  return { matrix, times: complexProduct(times, powerOfS(sweep, order)), order: 0, place };
}

function checkComplex({ observer, outputs, place }: Outline): void {
  if (observer !== undefined) {
    throw new InputError('an observer needs real outputs, and these are complex. Remove "observer".', place);
  }
  const measured = outputs.find((output) => output.measured !== undefined);
  if (measured === undefined) return;
  const cure = `Remove it, and compare the reading with ${measured.name}_re and ${measured.name}_im.`;
  throw new InputError(`"${measured.name}" is complex, so it cannot be "measured". ${cure}`, measured.place);
}
