import { addProducts, crossProduct } from "../dense/products.js";
import {
  type Columns,
  coordinates,
  dot,
  magnitudes,
  norm,
  padded,
  sum,
  type Vector,
  vectorOf,
  zeros,
} from "../dense/vector.js";
import { InputError } from "../input-error.js";
import { gamma } from "../rounding/offline.js";
import type { Represented } from "./frame.js";
import type { SearchSpace } from "./search-space.js";

export type BlockKind = "diagonal" | "symmetric" | "dense";

/**
 * One term of the residual: an operator applied to the basis V, or a list of loads. Each column is the sum of a part
 * `inside` the basis, which is the reduced matrix, a part `outside` it, both in orthonormal coordinates, and two
 * remainders: `slack` anywhere, and `dropped` outside.
 */
export interface Block {
  readonly kind: BlockKind;
  readonly inside: Columns;
  readonly outside: Columns;
  readonly slack: Vector;
  readonly dropped: Vector;
  /** Once triangular, column j of `outside` ends by row firstRow + j. */
  readonly firstRow: number;
}

/** The Galerkin projection on a basis V = U·T, with its residual. See docs/certificates.md, "The residual". */
export interface Projection {
  readonly size: number;
  /** T. */
  readonly basis: Columns;
  /** The operators, then one block for all the functionals. */
  readonly blocks: readonly Block[];
  readonly rows: number;
  /** Neither the test vectors nor their inverse stretch a norm by more. */
  readonly stretch: number;
  /** Bounds the distance between the test vectors and V. */
  readonly drift: number;
  /** l·V by output. */
  readonly outputs: readonly { readonly row: Vector; readonly slack: Vector }[];
}

/** Off-diagonal entries below this share of the diagonal are rounding noise, and count as slack. */
const noise = 1e-11;

function simplified(inside: Columns, symmetric: boolean): { kind: BlockKind; inside: Columns } {
  const entriesOf = (entry: (i: number, j: number) => number): Columns =>
    inside.map((column, j) => column.map((_, i) => entry(i, j)));
  if (!symmetric) return { kind: "dense", inside };
  const scale = Math.max(...inside.map((column, j) => Math.abs(column[j])));
  if (inside.every((column, j) => column.every((entry, i) => i === j || Math.abs(entry) <= noise * scale))) {
    return { kind: "diagonal", inside: entriesOf((i, j) => (i === j ? inside[j][j] : 0)) };
  }
  return { kind: "symmetric", inside: entriesOf((i, j) => (inside[j][i] + inside[i][j]) / 2) };
}

export function skewOf(columns: Columns): number {
  const rounding = gamma(Math.max(0, ...columns.map(({ length }) => length)) + 2) * 2 * columns.length;
  const rows = crossProduct(columns, columns).map((row, j) => row.map((entry, i) => entry - Number(i === j)));
  return Math.sqrt(sum(rows.map((row) => dot(row, row)))) + rounding;
}

/** Projects on the basis T, whose columns are orthonormal. `operators` picks among those of the space. */
export function project(space: SearchSpace, basis: Columns, operators: readonly number[]): Projection {
  const { size: rows, skew } = space.frame;
  const size = basis.length;
  const slackOf = (z: Represented): number => z.slack + (skew + gamma(space.size + 2)) * norm(z.coordinates);
  const combined = (columns: readonly Represented[]): Represented[] => {
    const [vectors, slacks] = [columns.map((z) => z.coordinates), Float64Array.from(columns, slackOf)];
    const products = basis.map(() => zeros(rows));
    addProducts(products, vectors, basis);
    return products.map((coordinates, j) => ({ coordinates, slack: dot(slacks, magnitudes(basis[j])) }));
  };
  const metric = combined(space.metric);
  const tests = metric.map((z) => z.coordinates);
  const departure = skewOf(tests) + skew;
  if (!(departure < 0.01)) {
    throw new InputError(
      "the model is too ill-conditioned for a proof in float64. Check its largest and smallest coefficients.",
    );
  }

  const blockOf = (columns: readonly Represented[], symmetric: boolean): Block => {
    const outside = columns.map((z) => padded(z.coordinates, rows));
    const { kind, inside } = simplified(crossProduct(tests, outside), symmetric);
    addProducts(outside, tests, inside, -1);
    const leaks = crossProduct(tests, outside);
    const slack = vectorOf(columns.length, (j) => {
      const subtraction = 2 * gamma(size + 2) * (norm(columns[j].coordinates) + sum(magnitudes(inside[j])));
      const leak = norm(leaks[j]) + 2 * Math.sqrt(size) * gamma(rows + 2) * norm(outside[j]);
      return columns[j].slack + subtraction + leak;
    });
    return { kind, inside, outside, slack, dropped: new Float64Array(columns.length), firstRow: rows };
  };
  const functionals = space.functionals.map((z) => ({ coordinates: padded(z.coordinates, rows), slack: slackOf(z) }));
  return {
    size,
    basis,
    rows,
    blocks: [
      ...operators.map((q) => blockOf(combined(space.images[q]), space.operators[q].symmetric)),
      blockOf(functionals, false),
    ],
    stretch: 1 / (1 - departure),
    drift: Math.hypot(...metric.map((z) => z.slack)),
    outputs: space.outputs.map(({ values, errors }) => {
      const slacks = Float64Array.from(errors, (error, k) => error + gamma(space.size + 2) * Math.abs(values[k]));
      return { row: coordinates(basis, Float64Array.from(values)), slack: coordinates(basis.map(magnitudes), slacks) };
    }),
  };
}
