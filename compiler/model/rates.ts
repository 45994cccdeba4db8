import { norm } from "../dense/vector.js";
import { complexProduct, imaginaryUnit, real } from "../expression/complex.js";
import { evaluate } from "../expression/evaluate.js";
import type { Outline } from "../physics/build.js";
import { columnIndices, diagonal, fromTriplets, type SparseMatrix } from "../sparse/matrix.js";
import type { Equations, Probe } from "./equations.js";
import { powerOfS, type Sweep } from "./frequency.js";

/** `matrix` within a square of zeros, with its first entry at (row, column). */
export function placed(matrix: SparseMatrix, size: number, row = 0, column = 0): SparseMatrix {
  const [is, js] = [matrix.rowIndices.map((i) => i + row), columnIndices(matrix).map((j) => j + column)];
  return fromTriplets(size, size, is, js, matrix.values);
}

export function padded(vector: ArrayLike<number>, size: number, offset = 0): Float64Array {
  const whole = new Float64Array(size);
  whole.set(vector, offset);
  return whole;
}

export function paddedProbe({ vector, imaginary, direct }: Probe, size: number, offset = 0): Probe {
  return { vector: padded(vector, size, offset), imaginary: imaginary && padded(imaginary, size, offset), direct };
}

const powerOfTwoNear = (x: number): number => (x > 0 && x < Infinity ? 2 ** Math.round(Math.log2(x)) : 1);

/**
 * An output s^order · c·q gets an unknown z of its own, with the equation κ (z − s^order · c·q / g) = 0, and is g z.
 * The gain g gives z the size of a displacement, and κ gives its row the size of the rows that c reads. Both are powers
 * of two, so nothing is rounded.
 */
export function withRates(equations: Equations, orders: readonly number[], outline: Outline, sweep: Sweep): Equations {
  const rates = orders.flatMap((order, o) => (order > 0 ? [o] : []));
  if (rates.length === 0) return equations;
  const size = equations.size + rates.length;
  const omega = Math.abs(sweep.highest) || 1;
  const weights = rowWeights(equations, outline, omega);
  const terms = equations.terms.map((term) => ({ ...term, matrix: placed(term.matrix, size) }));
  const probes = equations.probes.map((probe) => paddedProbe(probe, size));
  for (const [k, o] of rates.entries()) {
    const [row, order, { place }] = [equations.size + k, orders[o] === 1 ? 1 : 2, outline.outputs[o]] as const;
    const { vector, imaginary, direct = [] } = equations.probes[o];
    const rated = direct.map((term) => ({ ...term, times: complexProduct(term.times, powerOfS(sweep, order)) }));
    const c = vector.map((re, j) => Math.hypot(re, imaginary?.[j] ?? 0));
    const length = norm(c);
    const gain = powerOfTwoNear(omega ** order * length);
    const kappa = powerOfTwoNear(c.reduce((sum, value, j) => sum + (value / (length || 1)) ** 2 * weights[j], 0));
    terms.push({ matrix: fromTriplets(size, size, [row], [row], [kappa]), times: real(1), order: 0, place });
    for (const [part, unit] of [
      [vector, real(1)],
      [imaginary, imaginaryUnit],
    ] as const) {
      if (!part?.some((value) => value !== 0)) continue;
      const js = [...part.keys()].filter((j) => part[j] !== 0);
      const [is, values] = [js.map(() => row), js.map((j) => (part[j] / gain) * kappa)];
      terms.push({
        matrix: fromTriplets(size, size, is, js, values),
        times: complexProduct(real(-1), unit),
        order,
        place,
      });
    }
    probes[o] = { vector: padded([gain], size, row), direct: rated };
  }
  return { size, terms, load: equations.load.map((term) => ({ ...term, vector: padded(term.vector, size) })), probes };
}

/** The magnitudes on the diagonal, summed over the terms, in the middle of the ranges. */
function rowWeights({ size, terms }: Equations, { parameters }: Outline, omega: number): Float64Array {
  const centre = parameters.map(({ range: [low, high] }) => low + (high - low) / 2);
  const weights = new Float64Array(size);
  for (const { matrix, times, order } of terms) {
    const weight = Math.hypot(evaluate(times.re, centre), evaluate(times.im, centre)) * omega ** order;
    for (const [j, value] of diagonal(matrix).entries()) weights[j] += weight * Math.abs(value);
  }
  return weights;
}
