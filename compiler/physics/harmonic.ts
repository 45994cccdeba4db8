import { partsOf } from "../complex/vector.js";
import { dot, padded } from "../dense/vector.js";
import { complexProduct, real } from "../expression/complex.js";
import type { ComplexExpression, ComplexLoad, ComplexTerm } from "../model/complex.js";
import type { Equations } from "../model/equations.js";
import { powerOfS, type Sweep } from "../model/frequency.js";
import type { Geometry, LinearSystem, MatrixTerm, Output } from "../model/model.js";
import { placed } from "../model/rates.js";
import { multiply } from "../sparse/matrix.js";
import { gatherMatrices } from "./assembly.js";
import type { Discretised } from "./lifting.js";

/** What a physics adds to its static system under a sine. Matrices and vectors cover the held nodes too. */
export interface Dynamics {
  readonly terms: readonly ComplexTerm[];
  readonly load?: readonly ComplexLoad[];
  /** For each output, how many times it is differentiated in time. */
  readonly rates?: readonly number[];
}

/** factor · s^order times each term. */
export function harmonicTerms(
  terms: readonly MatrixTerm[],
  order: ComplexTerm["order"],
  factor: ComplexExpression = real(1),
): ComplexTerm[] {
  return gatherMatrices(terms).map((term) => ({ ...term, times: complexProduct(factor, real(term.times)), order }));
}

export function equationsOf(
  { size, stiffness, mass, load }: LinearSystem,
  outputs: readonly Pick<Output, "vector" | "direct">[],
): Equations {
  return {
    size,
    terms: [...harmonicTerms(stiffness, 0), ...harmonicTerms(mass, 1)],
    load: load.map((term) => ({ ...term, times: real(term.times) })),
    probes: outputs.map(({ vector, direct }) => ({
      vector,
      direct: direct?.map((term) => ({ ...term, times: real(term.times) })),
    })),
  };
}

/** The equations of the amplitudes. A held value that swings loads its neighbours through every term, the mass too. */
export function harmonicEquations(
  { system, outputs, lifted }: Discretised,
  dynamics: Dynamics,
  sweep: Sweep,
): Equations {
  const still = equationsOf({ ...system, mass: [] }, outputs);
  const { size } = system;
  const reactions = dynamics.terms.flatMap(({ matrix, times, order }) =>
    lifted.lifting.map((held) => ({
      ...held,
      times: complexProduct(complexProduct(times, powerOfS(sweep, order)), real(held.times)),
      vector: multiply(matrix, held.vector).map((entry) => -entry),
    })),
  );
  const terms = dynamics.terms.map((term) => ({ ...term, matrix: placed(lifted.amongFree(term.matrix), size) }));
  const load = [...(dynamics.load ?? []), ...reactions].map((term) => ({
    ...term,
    vector: padded(lifted.atFree(term.vector), size),
  }));
  return {
    ...still,
    terms: [...still.terms, ...terms.filter(({ matrix }) => matrix.values.some((entry) => entry !== 0))],
    load: [...still.load, ...load.filter(({ vector }) => vector.some((entry) => entry !== 0))],
  };
}

/** The real field at the instant of its cycle when it is largest in the mean square. Held values have the phase 0. */
export function atWidestSwing(fieldOf: Geometry["fieldOf"]): Geometry["fieldOf"] {
  return (state, row) => {
    const [re, withHeld] = partsOf(state).map((part) => fieldOf(part, row));
    const held = fieldOf(new Float64Array(state.length), row);
    const im = withHeld.map((entry, k) => entry - held[k]);
    const phase = Math.atan2(2 * dot(re, im), dot(re, re) - dot(im, im)) / 2;
    return re.map((entry, k) => entry * Math.cos(phase) + im[k] * Math.sin(phase));
  };
}
