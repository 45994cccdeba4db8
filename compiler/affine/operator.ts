import { addScaled, magnitudes, type Vector } from "../dense/vector.js";
import { type Enclosed, gamma } from "../rounding/offline.js";
import { longestLine, multiply, multiplyTransposed, type SparseMatrix, transpose } from "../sparse/matrix.js";

/**
 * A matrix of the truth model, as far as float64 can hold it. The exact one lies within `slack` of `matrix` in each
 * entry, and `slack` has room for the rounding of a product too. All operators of a model share one symmetric pattern.
 */
export interface Operator {
  readonly matrix: SparseMatrix;
  readonly slack: SparseMatrix;
  /** Whether the stored matrix is exactly symmetric. */
  readonly symmetric: boolean;
}

/** Asymmetry below this share of an entry is taken for the rounding of an assembler, and counted as slack. */
const strayAsymmetry = 2 ** -40;

/** The operator that is exactly `matrix`, or within `error` of it. */
export function operatorOf(matrix: SparseMatrix, error?: Vector): Operator {
  const slack = addScaled(
    error?.slice() ?? zerosLike(matrix),
    magnitudes(matrix.values),
    gamma(longestLine(matrix) + 1),
  );
  const mirrored = transpose(matrix).values;
  const symmetric = matrix.values.every((value, k) => value === mirrored[k]);
  return { matrix, slack: { ...matrix, values: slack }, symmetric };
}

function zerosLike(matrix: SparseMatrix): Vector {
  return new Float64Array(matrix.values.length);
}

/** Σ weight · operator. A weight may itself be off by a rounding. */
export function combine(terms: readonly (readonly [number, Operator])[]): Operator {
  const pattern = terms[0][1].matrix;
  const values = zerosLike(pattern);
  const slack = zerosLike(pattern);
  const rounding = gamma(terms.length + 2);
  for (const [weight, term] of terms) {
    addScaled(values, term.matrix.values, weight);
    addScaled(slack, term.slack.values, Math.abs(weight));
    addScaled(slack, magnitudes(term.matrix.values), Math.abs(weight) * rounding);
  }
  const symmetric = terms.every(([, term]) => term.symmetric);
  return { matrix: { ...pattern, values }, slack: { ...pattern, values: slack }, symmetric };
}

export function adjoint({ matrix, slack, symmetric }: Operator): Operator {
  return { matrix: symmetric ? matrix : transpose(matrix), slack: transpose(slack), symmetric };
}

/** (A + Aᵀ)/2. */
export function symmetricPartOf(operator: Operator): Operator {
  const halves = combine([
    [0.5, operator],
    [0.5, adjoint(operator)],
  ]);
  return { ...halves, symmetric: true };
}

/** The same exact operator, stored as a symmetric matrix if it is one but for rounding. That covers its adjoint too. */
export function tidied(operator: Operator): Operator {
  const { matrix } = operator;
  const part = symmetricPartOf(operator);
  const skew = magnitudes(addScaled(matrix.values.slice(), part.matrix.values, -1));
  for (let j = 0; j < matrix.columns; j++) {
    const [start, end] = [matrix.columnStarts[j], matrix.columnStarts[j + 1]];
    const scale = magnitudes(matrix.values.subarray(start, end)).reduce((a, b) => Math.max(a, b), 0);
    if (skew.subarray(start, end).some((entry) => entry > strayAsymmetry * scale)) return operator;
  }
  const slack = addScaled(skew, part.slack.values, 2);
  return { ...part, slack: { ...matrix, values: slack } };
}

export function apply({ matrix, slack, symmetric }: Operator, x: Vector): Enclosed {
  return { value: (symmetric ? multiplyTransposed : multiply)(matrix, x), error: multiply(slack, magnitudes(x)) };
}
