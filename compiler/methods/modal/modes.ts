import { eigenpairs } from "../../dense/eigen.js";
import { solverOf } from "../../dense/lu.js";
import { symmetricEigenpairs } from "../../dense/symmetric-eigen.js";
import { type Columns, largest, type Vector, vectorOf } from "../../dense/vector.js";
import type { OutputRow } from "../../device/results.js";
import { gamma } from "../../rounding/offline.js";

/**
 * A block-diagonal matrix of complex numbers in real form: (Dx)_i = real_i · x_i + imaginary_i · x_partner(i).
 * A complex pair takes two neighbouring entries, with opposite imaginary parts. A real entry is its own partner.
 */
export interface Blocks {
  readonly real: Vector;
  readonly imaginary: Vector;
  readonly partners: readonly number[];
}

/** a_k = a_{k−1} − loss · a_{k−1} + inputs · β_k, and y_k = outputs · a_k. These float64 numbers define it exactly. */
export interface Modes {
  readonly loss: Blocks;
  readonly inputs: Columns;
  readonly outputs: readonly OutputRow[];
}

export function times({ real, imaginary, partners }: Blocks, x: Vector): Vector {
  const result = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) result[i] = real[i] * x[i] + imaginary[i] * x[partners[i]];
  return result;
}

/** The product of two matrices with the same pairs. */
export function composed(a: Blocks, b: Blocks): Blocks {
  return {
    real: a.real.map((x, i) => x * b.real[i] - a.imaginary[i] * b.imaginary[i]),
    imaginary: a.real.map((x, i) => x * b.imaginary[i] + a.imaginary[i] * b.real[i]),
    partners: a.partners,
  };
}

/** shift · I + factor · D. */
export function shifted(shift: number, factor: number, { real, imaginary, partners }: Blocks): Blocks {
  return { real: real.map((x) => shift + factor * x), imaginary: imaginary.map((x) => factor * x), partners };
}

export function conjugate(blocks: Blocks): Blocks {
  return { ...blocks, imaginary: blocks.imaginary.map((x) => -x) };
}

export function inverse({ real, imaginary, partners }: Blocks): Blocks {
  const squares = real.map((x, i) => x * x + imaginary[i] ** 2);
  return { real: real.map((x, i) => x / squares[i]), imaginary: imaginary.map((x, i) => -x / squares[i]), partners };
}

export function moduli({ real, imaginary }: Blocks): Vector {
  return real.map((x, i) => Math.hypot(x, imaginary[i]));
}

/** The length of a row over each pair, at both of its entries. It bounds the row's product with a vector that turns. */
export function pairLengths({ partners }: Blocks, row: Vector): Vector {
  return row.map((x, i) => (partners[i] === i ? Math.abs(x) : Math.hypot(x, row[partners[i]])));
}

/** Lower bounds on 1 − |1 − loss|: the share that each mode loses in a step. */
export function decayRates({ real, imaginary }: Blocks): Vector {
  return real.map((x, i) => {
    const [kept, turned] = [x * (2 - x), imaginary[i] ** 2];
    const rounding = gamma(8) * (Math.abs(kept) + turned);
    return (kept - turned - rounding) / (1 + Math.hypot(1 - x, imaginary[i]));
  });
}

export function slowestRate(loss: Blocks): number {
  return 1 - largest(decayRates(loss).map((rate) => 1 - rate)) - Number.EPSILON;
}

/** The eigenvectors of a loss matrix, the fastest mode first, and the change of coordinates to them. */
export function diagonalised(
  matrix: Columns,
  symmetric: boolean,
): { loss: Blocks; vectors: Columns; toModal: (x: Vector) => Vector } {
  const { values, imaginary, vectors } = (symmetric ? symmetricEigenpairs : eigenpairs)(matrix);
  const rates = decayRates({ real: values, imaginary, partners: [] });
  const order = [...values.keys()]
    .filter((i) => imaginary[i] >= 0)
    .sort((a, b) => rates[b] - rates[a])
    .flatMap((i) => (imaginary[i] > 0 ? [i, i + 1] : [i]));
  const loss = {
    real: vectorOf(order.length, (i) => values[order[i]]),
    imaginary: vectorOf(order.length, (i) => imaginary[order[i]]),
    partners: order.map((source, i) => i + Math.sign(imaginary[source])),
  };
  const sorted = order.map((i) => vectors[i]);
  return { loss, vectors: sorted, toModal: solverOf(sorted) };
}
