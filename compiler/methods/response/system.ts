import { coefficientOf } from "../../complex/real-form.js";
import { modulus } from "../../complex/scalar.js";
import { type ComplexVector, fromParts } from "../../complex/vector.js";
import { addScaled, type Vector, zeros } from "../../dense/vector.js";
import type { ComplexSystem, Frequency } from "../../model/complex.js";
import type { Model } from "../../model/model.js";
import { absolute, isSymmetric, multiply, multiplyTransposed, type SparseMatrix } from "../../sparse/matrix.js";
import { nearestPowerOfTwo, scaled } from "../../sparse/scaling.js";
import { blossom, isNothing, polynomialOf, sumOfWeights, type Weight, weightOf } from "./weights.js";

/** A complex model whose matrices are polynomials in the frequency, of degree 2 at most. */
export type SweptModel = Model & { readonly complex: ComplexSystem & { readonly frequency: Frequency } };

/** H(f) = probesᵀ G(f)⁻¹ loads, with G(f) = Σ weight(f) · matrix. Channel o · loads + k leads from load k to probe o. */
export interface SweptSystem {
  readonly size: number;
  readonly terms: readonly { readonly matrix: SparseMatrix; readonly weight: Weight; readonly isSymmetric: boolean }[];
  readonly loads: readonly ComplexVector[];
  readonly probes: readonly ComplexVector[];
}

export function isSwept(model: Model): model is SweptModel {
  const { complex, parameters, method, nonaffine } = model;
  if (complex?.frequency === undefined || method !== undefined || nonaffine !== undefined) return false;
  const { parameter } = complex.frequency;
  return complex.terms.every((term) =>
    Object.values(coefficientOf(term, complex, parameters)).every((part) => polynomialOf(part, parameter)),
  );
}

export function sweptSystem({ complex, parameters }: SweptModel): SweptSystem {
  const terms = [...new Set(complex.terms.map(({ matrix }) => matrix))].map((matrix) => {
    const weights = complex.terms
      .filter((term) => term.matrix === matrix)
      .map((term) => weightOf(coefficientOf(term, complex, parameters), complex.frequency.parameter));
    return { matrix, weight: sumOfWeights(weights), isSymmetric: isSymmetric(matrix) };
  });
  return {
    size: complex.size,
    terms,
    loads: complex.load.map(({ vector }) => fromParts(vector)),
    probes: complex.outputs.map(({ vector }) => vector),
  };
}

/** Whether G is real at every frequency, as it is without damping. */
export const isReal = ({ terms }: SweptSystem): boolean =>
  terms.every(({ weight }) => weight.every(({ im }) => im === 0));

export const isQuadratic = ({ terms }: SweptSystem): boolean => terms.some(({ weight }) => !isNothing(weight[2]));

/** The same response from S G S, where powers of two bring the sums of the rows and columns near 1 about f (Ruiz). */
export function equilibrated({ size, terms, loads, probes }: SweptSystem, f: number): SweptSystem {
  const magnitudes = terms.map(({ matrix }) => absolute(matrix));
  const weights = terms.map(({ weight }) => modulus(blossom(weight, f, f)) + modulus(weight[0]) / 1024);
  let scales: Vector = zeros(size).fill(1);
  for (let sweep = 0; sweep < 8; sweep++) {
    const sums = zeros(size);
    for (const [q, matrix] of magnitudes.entries()) {
      addScaled(addScaled(sums, multiply(matrix, scales), weights[q]), multiplyTransposed(matrix, scales), weights[q]);
    }
    scales = scales.map((scale, i) => (sums[i] > 0 ? Math.sqrt(scale / sums[i]) : scale));
  }
  const rows = scales.map(nearestPowerOfTwo);
  const port = (x: ComplexVector): ComplexVector => x.map((value, k) => value * rows[k >> 1]);
  return {
    size,
    terms: terms.map((term) => ({ ...term, matrix: scaled(term.matrix, { rows, columns: rows }) })),
    loads: loads.map(port),
    probes: probes.map(port),
  };
}
