import type { Operator } from "../affine/operator.js";
import { coefficientsAt } from "../affine/split.js";
import { largest, sum, type Vector } from "../dense/vector.js";
import type { Analysis } from "../reduction/analysis.js";
import { exactly, margin } from "../rounding/offline.js";
import { absolute, diagonal, multiply, multiplyTransposed } from "../sparse/matrix.js";
import { coercivityAt } from "../stability/coercivity.js";
import { dualNormAbove, type InnerProduct } from "../stability/inner-product.js";
import type { Equations } from "./equations.js";
import { rowAt } from "./problem.js";

/** What the bounds need to know of the model, in the norm of X. */
export interface Constants {
  readonly inner: InnerProduct;
  /** α: the stiffness of every row is at least this times X. */
  coercivity(values: Vector): number;
  /** γ_q: the norm of each term, from X to its dual. */
  readonly continuities: Vector;
  /** γ_d: half the sum of the squares of a row's scaled outputs is at most this times the square of the state's norm. */
  readonly observation: number;
}

export function constantsOf(equations: Equations, { system, coercivity }: Analysis): Constants {
  const { problem, terms, outputs } = equations;
  const { inner, lumping, slopes, metric, stiffness } = coercivity;
  const weights = diagonal(metric.matrix).map((entry) => entry ** -0.5);
  // With D = diag X ⪯ lumping · X, Schur's test on D^−½ T D^−½. It is sharp for a mass, and wide for a derivative.
  const bySums = ({ matrix }: Operator): number => {
    const sums = [multiply, multiplyTransposed].map((by) => by(absolute(matrix), weights));
    return lumping * largest(sums.map((line) => largest(line.map((entry, i) => entry * weights[i]))));
  };
  const continuities = Float64Array.from(terms, ({ operator, atom, isMass }) => {
    const q = isMass || !operator.symmetric ? -1 : stiffness.deviations.findIndex((one) => one.atom === atom);
    if (q < 0) return margin * bySums(operator);
    return (margin * Math.max(slopes[q].up, slopes[q].down)) / Math.abs(stiffness.deviations[q].unit);
  });
  const { rows, model, sensors } = problem;
  const changes = [...rows.keys()].filter(
    (k) => k === 0 || model.parameters.some((_, p) => rows[k][p] !== rows[k - 1][p]),
  );
  const coercivityOf = (row: readonly number[]): number =>
    coercivityAt(coercivity, coefficientsAt(system, stiffness.deviations, row)) / margin;
  return {
    inner,
    continuities,
    coercivity: (values) =>
      changes.reduce((least, k) => Math.min(least, coercivityOf(rowAt(problem, k, values))), Infinity),
    observation: (margin * sum(outputs.map((c, s) => (dualNormAbove(inner, exactly(c)) / sensors[s].scale) ** 2))) / 2,
  };
}
