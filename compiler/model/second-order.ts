import { norm } from "../dense/vector.js";
import { complexProduct, imaginaryUnit, real } from "../expression/complex.js";
import { evaluate } from "../expression/evaluate.js";
import { InputError } from "../input-error.js";
import type { Outline } from "../physics/build.js";
import { columnIndices, diagonal, fromTriplets, type SparseMatrix } from "../sparse/matrix.js";
import { Blocks } from "./blocks.js";
import type { ComplexTerm } from "./complex.js";
import type { Equations, Probe } from "./equations.js";
import type { Sweep } from "./frequency.js";
import type { Locate } from "./key-path.js";
import type { CheckedForm } from "./schema.js";
import type { Sources } from "./sources.js";
import { motions } from "./state-space-schema.js";
import { checkSquare, ofOrder, refuseEmptyRows } from "./system.js";

/** Reads M q'' + D q' + K q = B u. With a time step, the unknowns are (q, q'). */
export function buildSecondOrder(
  { "second-order": definition, outputs }: CheckedForm<"second-order">,
  outline: Outline,
  sweep: Sweep | undefined,
  sources: Sources,
  locate: Locate,
): Equations {
  const blocks = new Blocks("second-order", definition, outline, sources, locate);
  if (sweep === undefined && outline.time === undefined) {
    const cure = 'Add "frequency: f" with a parameter f, or "time: { step: ... }".';
    throw new InputError(`a second-order system needs a frequency or a time step. ${cure}`, blocks.at());
  }
  const [K, D, M] = (["K", "D", "M"] as const).map((key) => blocks.terms(key, definition[key]));
  if (K.length === 0) throw new InputError("K is empty. Name the stiffness matrix.", blocks.at("K"));
  if (M.length === 0) throw new InputError("M is empty. Name the mass matrix.", blocks.at("M"));
  for (const term of [...K, ...D, ...M]) checkSquare(term, K[0], "M, D and K");
  const size = K[0].matrix.rows;
  const terms = [...ofOrder(K, 0), ...ofOrder(D, 1), ...ofOrder(M, 2)];
  refuseEmptyRows(terms, size, blocks.at("K"));
  const equations = { size, terms, ...blocks.ports(size, outputs) };
  const orders = outline.outputs.map(({ name }) => motions.indexOf(outputs[name].of));
  if (sweep !== undefined) return withRates(equations, orders, outline, sweep);
  checkInTime(orders, outline);
  return firstOrderForm(equations, orders);
}

function checkInTime(orders: readonly number[], { outputs, initial }: Outline): void {
  const output = outputs[orders.indexOf(2)];
  if (output !== undefined) {
    const cure = 'Ask for its velocity, or use "frequency".';
    throw new InputError(`"${output.name}" is an acceleration, which a model in time lacks. ${cure}`, output.place);
  }
  if (initial.kind === "steady" || (initial.kind === "value" && initial.value === 0)) return;
  const cure = 'Start it from 0, or from "steady".';
  throw new InputError(`one value cannot be the start of both displacements and velocities. ${cure}`, initial.place);
}

/** `matrix` within a square of zeros, with its first entry at (row, column). */
function placed(matrix: SparseMatrix, size: number, row = 0, column = 0): SparseMatrix {
  const [is, js] = [matrix.rowIndices.map((i) => i + row), columnIndices(matrix).map((j) => j + column)];
  return fromTriplets(size, size, is, js, matrix.values);
}

function padded(vector: ArrayLike<number>, size: number, offset = 0): Float64Array {
  const whole = new Float64Array(size);
  whole.set(vector, offset);
  return whole;
}

function paddedProbe({ vector, imaginary, direct }: Probe, size: number, offset = 0): Probe {
  return { vector: padded(vector, size, offset), imaginary: imaginary && padded(imaginary, size, offset), direct };
}

/** q' − v = 0 and M v' + D v + K q = B u. */
function firstOrderForm({ size: n, terms, load, probes }: Equations, orders: readonly number[]): Equations {
  const size = 2 * n;
  const indices = Array.from({ length: n }, (_, k) => k);
  const identity = (sign: number): SparseMatrix => fromTriplets(n, n, indices, indices, new Float64Array(n).fill(sign));
  const shared = { times: real(1), place: terms[0].place };
  return {
    size,
    terms: [
      ...terms.map(
        (term): ComplexTerm => ({
          ...term,
          matrix: placed(term.matrix, size, n, term.order === 0 ? 0 : n),
          order: term.order === 2 ? 1 : 0,
        }),
      ),
      { ...shared, matrix: placed(identity(1), size), order: 1 },
      { ...shared, matrix: placed(identity(-1), size, 0, n), order: 0 },
    ],
    load: load.map((term) => ({ ...term, vector: padded(term.vector, size, n) })),
    probes: probes.map((probe, o) => paddedProbe(probe, size, orders[o] * n)),
  };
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
    if (direct.length > 0) {
      throw new InputError(`"${outline.outputs[o].name}" reads a held displacement. Ask for the displacement.`, place);
    }
    const c = vector.map((re, j) => Math.hypot(re, imaginary?.[j] ?? 0));
    const length = norm(c);
    const gain = powerOfTwoNear(omega ** order * length);
    const kappa = powerOfTwoNear(c.reduce((sum, value, j) => sum + (value / length) ** 2 * weights[j], 0));
    terms.push({ matrix: fromTriplets(size, size, [row], [row], [kappa]), times: real(1), order: 0, place });
    for (const [part, unit] of [
      [vector, real(1)],
      [imaginary, imaginaryUnit],
    ] as const) {
      if (part === undefined) continue;
      const js = [...part.keys()].filter((j) => part[j] !== 0);
      const [is, values] = [js.map(() => row), js.map((j) => (part[j] / gain) * kappa)];
      terms.push({
        matrix: fromTriplets(size, size, is, js, values),
        times: complexProduct(real(-1), unit),
        order,
        place,
      });
    }
    probes[o] = { vector: padded([gain], size, row) };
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
