import { times } from "../affine/operator.js";
import { dot, sum, type Vector, vectorOf } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import { gamma, margin } from "../rounding/offline.js";
import { InfSup } from "../stability/inf-sup.js";
import { type ConstraintOptions, Constraints, checkedConstraints, type Finding } from "./constraints.js";
import { checkKeys, type Point } from "./points.js";
import type { Setting } from "./setting.js";
import { type Coefficients, checkProvable, coefficientsOf, type Stability, stabilityOf } from "./stability.js";

export interface InfSupBound extends Stability {
  /** The eigenproblems that were solved for constraints. */
  readonly constraints: number;
  /** The share of the training points at which the bound is positive. */
  readonly coverage: number;
}

/** A proven bound on the norm of each term. */
export function termNormsOf({ operators, model }: Setting, prover: InfSup): number[] {
  const norms = operators.map((operator) => prover.normOf(operator));
  if (norms.every((norm) => norm < 1e100)) return norms;
  throw new InputError("no bound on a term's norm could be proven. Give a norm nearer to the matrix.", model.place);
}

/** The successive constraint method on α² = min ‖Av‖²_* / ‖v‖², which is linear in the products θ_q θ_p. */
export function infSupOf(setting: Setting, training: readonly Point[], options: ConstraintOptions): InfSupBound {
  checkKeys(options, ["tolerance", "constraints"], "options");
  checkProvable(setting);
  const settings = checkedConstraints(options);
  const { operators, norm } = setting;
  const prover = new InfSup(norm.yardstick);
  const norms = termNormsOf(setting, prover);
  const pairs = operators.flatMap((_, q) => operators.slice(q).map((_, k) => [q, q + k]));
  const overPairs = (of: (q: number, p: number) => number): Vector =>
    vectorOf(pairs.length, (k) => of(pairs[k][0], pairs[k][1]));
  const reaches = overPairs((q, p) => margin * norms[q] * norms[p]);
  const bounds = new Constraints(pairs.map(([q, p], k) => ({ low: q === p ? 0 : -reaches[k], high: reaches[k] })));
  const productsOf = ({ values, radii }: Coefficients): Coefficients => {
    const sizes = values.map(Math.abs);
    const radiusOf = (q: number, p: number): number =>
      radii[q] * sizes[p] + (sizes[q] + radii[q]) * radii[p] + gamma(1) * sizes[q] * sizes[p];
    return {
      values: overPairs((q, p) => (q === p ? 1 : 2) * values[q] * values[p]),
      radii: overPairs((q, p) => (q === p ? 1 : 2) * margin * radiusOf(q, p)),
    };
  };
  const productsAt = (point: Point): Coefficients => productsOf(coefficientsOf(setting, point));
  const solve = (k: number): Finding => {
    const { terms } = setting.coefficientsAt(training[k]);
    const { floor, vector } = prover.floorOf(setting.operatorOf(terms));
    const { values: row, radii } = productsOf({ values: terms, radii: terms.map(() => 0) });
    const constraint = { row, floor: (floor * floor) / margin - margin * dot(radii, reaches) };
    if (vector.length === 0) return { constraint };
    const images = operators.map((operator) => times(operator, vector));
    const [solved, size] = [
      images.map((image) => norm.inner.solve(image)),
      dot(vector, norm.inner.apply(vector).value),
    ];
    return { constraint, quotients: overPairs((q, p) => dot(images[q], solved[p]) / size) };
  };
  const cases = training.map(productsAt);
  const constraints = bounds.refine(cases, solve, settings);
  const rootOf = (square: number): number => Math.sqrt(Math.max(0, square));
  const stability = stabilityOf(
    setting,
    (point) => ({ floor: rootOf(bounds.low(productsAt(point))) / margin }),
    (point) => rootOf(bounds.high(productsAt(point))),
  );
  const coverage = sum(cases.map((each) => Number(bounds.low(each) > 0))) / cases.length;
  return Object.assign(stability, { constraints, coverage });
}
