import { addMagnitudes, addScaled, largest, type Vector } from "../dense/vector.js";
import { accumulate, type Enclosed, exactly, gamma } from "../rounding/offline.js";
import {
  absolute,
  longestLine,
  mirrorPositions,
  multiply,
  multiplyTransposed,
  type SparseMatrix,
  transpose,
  withValues,
} from "../sparse/matrix.js";
import { Pencil } from "../sparse/pencil.js";
import { type Products, productsOf } from "./product.js";

/**
 * A matrix of the truth model, as far as float64 can hold it. The exact one lies within `slack` of `matrix` in each
 * entry, and `slack` has room for the rounding of a product too. All operators of a model share one symmetric pattern.
 */
export interface Operator {
  readonly matrix: SparseMatrix;
  readonly slack: SparseMatrix;
  /** Whether `matrix` and `slack` are exactly symmetric. Then they hold the exact adjoint and symmetric part too. */
  readonly symmetric: boolean;
}

/** Asymmetry below this share of an entry is taken for the rounding of an assembler, and counted as slack. */
const strayAsymmetry = 2 ** -40;

interface Layout {
  readonly mirrors: Int32Array;
  readonly longestLine: number;
}

const layouts = new WeakMap<Int32Array, Layout>();

function layoutOf(pattern: SparseMatrix): Layout {
  const layout = layouts.get(pattern.rowIndices) ?? {
    mirrors: mirrorPositions(pattern),
    longestLine: longestLine(pattern),
  };
  layouts.set(pattern.rowIndices, layout);
  return layout;
}

function operatorOn(pattern: SparseMatrix, values: Vector, slack: Vector, symmetric: boolean): Operator {
  return { matrix: withValues(pattern, values), slack: withValues(pattern, slack), symmetric };
}

function isMirrored(values: Vector, mirrors: Int32Array): boolean {
  for (let p = 0; p < values.length; p++) if (values[p] !== values[mirrors[p]]) return false;
  return true;
}

/** The operator that is exactly `matrix`, or within `error` of it. */
export function operatorOf(matrix: SparseMatrix, error?: Vector): Operator {
  const { values } = matrix;
  const { mirrors, longestLine } = layoutOf(matrix);
  const slack = addMagnitudes(error?.slice() ?? new Float64Array(values.length), values, gamma(longestLine + 1));
  return operatorOn(matrix, values, slack, isMirrored(values, mirrors) && isMirrored(slack, mirrors));
}

/** Σ weight · operator. A weight may itself be off by a rounding. */
export function combine(terms: readonly (readonly [number, Operator])[]): Operator {
  const pattern = terms[0][1].matrix;
  const total = exactly(new Float64Array(pattern.values.length));
  for (const [weight, { matrix, slack }] of terms) {
    accumulate(total, { value: matrix.values, error: slack.values }, weight, gamma(terms.length + 2));
  }
  const symmetric = terms.every(([, term]) => term.symmetric);
  return operatorOn(pattern, total.value, total.error, symmetric);
}

/** The matrix of `combine`, without the slack that only a proof needs. It is written into `values`. */
export function combinedMatrix(terms: readonly Operator[], weights: readonly number[], values: Vector): SparseMatrix {
  values.fill(0);
  for (let q = 0; q < terms.length; q++) if (weights[q] !== 0) addScaled(values, terms[q].matrix.values, weights[q]);
  return withValues(terms[0].matrix, values);
}

export function adjoint(operator: Operator): Operator {
  const { matrix, slack, symmetric } = operator;
  return symmetric ? operator : operatorOn(matrix, transpose(matrix).values, transpose(slack).values, false);
}

/** (A + Aᵀ)/2. */
export function symmetricPartOf(operator: Operator): Operator {
  if (operator.symmetric) return operator;
  const { matrix } = operator;
  const { mirrors } = layoutOf(matrix);
  const [entries, radii, rounding] = [matrix.values, operator.slack.values, gamma(4)];
  const [values, slack] = [new Float64Array(entries.length), new Float64Array(entries.length)];
  for (let p = 0; p < entries.length; p++) {
    const q = mirrors[p];
    values[p] = 0.5 * entries[p] + 0.5 * entries[q];
    slack[p] = 0.5 * (radii[p] + radii[q] + rounding * (Math.abs(entries[p]) + Math.abs(entries[q])));
  }
  return operatorOn(matrix, values, slack, true);
}

/** The same exact operator, stored as a symmetric matrix if it is one but for rounding. That covers its adjoint too. */
export function tidied(operator: Operator): Operator {
  if (operator.symmetric) return operator;
  const { columns, columnStarts, values } = operator.matrix;
  const { mirrors } = layoutOf(operator.matrix);
  const part = symmetricPartOf(operator);
  const slack = part.slack.values;
  for (let j = 0; j < columns; j++) {
    let scale = 0;
    for (let p = columnStarts[j]; p < columnStarts[j + 1]; p++) scale = Math.max(scale, Math.abs(values[p]));
    for (let p = columnStarts[j]; p < columnStarts[j + 1]; p++) {
      const skew = Math.abs(values[p] - values[mirrors[p]]) / 2;
      if (skew > strayAsymmetry * scale) return operator;
      slack[p] = skew + 2 * slack[p];
    }
  }
  return part;
}

const compacts = new WeakMap<Operator, Operator>();

function countNonzero(entries: Vector, radii: Vector): number {
  let count = 0;
  for (let p = 0; p < entries.length; p++) if (entries[p] !== 0 || radii[p] !== 0) count++;
  return count;
}

function copyNonzero(from: SparseMatrix, radii: Vector, to: SparseMatrix, toRadii: Vector): void {
  const { columnStarts, rowIndices, values } = from;
  for (let j = 0, p = 0, k = 0; j < from.columns; to.columnStarts[++j] = k) {
    for (; p < columnStarts[j + 1]; p++) {
      if (values[p] === 0 && radii[p] === 0) continue;
      to.rowIndices[k] = rowIndices[p];
      to.values[k] = values[p];
      toRadii[k++] = radii[p];
    }
  }
}

/** A term that acts on one region or boundary is zero in most of the pattern. This is the same on a pattern of its own. */
export function compacted(operator: Operator): Operator {
  const known = compacts.get(operator);
  if (known !== undefined) return known;
  const { matrix, slack, symmetric } = operator;
  const count = countNonzero(matrix.values, slack.values);
  let compact = operator;
  if (count < 0.6 * matrix.values.length) {
    const { rows, columns } = matrix;
    const [columnStarts, rowIndices] = [new Int32Array(columns + 1), new Int32Array(count)];
    const pattern = { rows, columns, columnStarts, rowIndices, values: new Float64Array(count) };
    compact = operatorOn(pattern, pattern.values, new Float64Array(count), symmetric);
    copyNonzero(matrix, slack.values, pattern, compact.slack.values);
  }
  compacts.set(operator, compact);
  return compact;
}

const products = new WeakMap<Operator, () => Products>();

function keptProducts(operator: Operator): Products {
  const kept = products.get(operator) ?? productsOf(compacted(operator));
  products.set(operator, kept);
  return kept();
}

export function apply(operator: Operator, x: Vector): Enclosed {
  return keptProducts(operator).apply(x);
}

/** The value of `apply` alone. */
export function times(operator: Operator, x: Vector): Vector {
  return keptProducts(operator).times(x);
}

/** Whether the stored matrix is zero, whatever its slack. */
export const hasNoEntries = ({ matrix }: Operator): boolean => matrix.values.every((value) => value === 0);

/** The matrices as operators on one pattern. */
export function operatorsOnOnePattern(matrices: readonly SparseMatrix[]): Operator[] {
  const pencil = new Pencil(matrices);
  return matrices.map((_, k) => operatorOf(pencil.combine(matrices.map((_, q) => Number(q === k)))));
}

/** ‖A‖₂ ≤ √(‖A‖₁‖A‖∞), but for the rounding of sums that cannot cancel. */
export function matrixNormAbove(matrix: SparseMatrix): number {
  const [sizes, ones] = [absolute(matrix), new Float64Array(matrix.rows).fill(1)];
  return Math.sqrt(largest(multiply(sizes, ones)) * largest(multiplyTransposed(sizes, ones)));
}
