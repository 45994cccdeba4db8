import { addScaled, type Vector, vectorOf } from "../../dense/vector.js";
import type { Side } from "./materials.js";
import type { Expansion } from "./terms.js";

/**
 * A quadratic form in the coefficients of a basis and then the strengths of the ports:
 * x ↦ Σ θ · xᵀ(term)x − 2 Σⱼ x[size + j] · couplings[j]·x.
 */
export interface Form {
  readonly size: number;
  /** By term, by rows. */
  readonly matrices: readonly (readonly Vector[])[];
  /** By term: √(dᵢdⱼ) bounds the error of entry ij, the device's rounding included. */
  readonly slacks: readonly Vector[];
  readonly couplings: readonly Vector[];
  readonly couplingSlacks: readonly Vector[];
}

/** The form of the stiffness is at least twice the exact energy, and that of the compliance at least minus twice. */
export interface Reduced extends Record<Side, Form> {
  /** A port's strength in the forms is this times its own. */
  readonly scales: readonly number[];
}

export type Sizes = Record<Side, number>;
export const sides = ["stiffness", "compliance"] as const;

/** The form's constant part, with the couplings in it. */
export function constantPart({ size, matrices, couplings }: Form, terms: Expansion[Side]): Vector[] {
  const length = size + couplings.length;
  return Array.from({ length }, (_, i) => {
    const row = vectorOf(length, (j) => -(couplings[i - size]?.[j] ?? 0) - (couplings[j - size]?.[i] ?? 0));
    for (const [q, { atom, sign }] of terms.entries()) if (atom === undefined) addScaled(row, matrices[q][i], sign);
    return row;
  });
}
