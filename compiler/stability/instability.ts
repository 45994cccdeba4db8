import { combine, type Operator, symmetricPartOf } from "../affine/operator.js";
import { coefficientsAt, operatorAt, type Split } from "../affine/split.js";
import type { AffineSystem } from "../affine/system.js";
import { InputError } from "../input-error.js";
import { isBreakdown } from "../sparse/solver.js";

/** The stiffness is not coercive, and no common slip explains it. Another proof may serve. */
export class NotCoercive extends InputError {}

export function describePoint({ model }: AffineSystem, point: readonly number[]): string {
  return model.parameters.map(({ name }, i) => `${name} = ${Number(point[i].toPrecision(4))}`).join(", ");
}

/** Throws, with the place and the likely cause, unless the stiffness is coercive at `point`. */
export function refuseUnlessCoercive(
  system: AffineSystem,
  stiffness: Split,
  point: readonly number[],
  centre: readonly number[],
): void {
  const { solver, model } = system;
  const at = (where: readonly number[]): Operator =>
    operatorAt(stiffness, coefficientsAt(system, stiffness.deviations, where));
  const isCoercive = (operator: Operator): boolean => {
    const { matrix, slack } = symmetricPartOf(operator);
    return solver.provesPositiveDefinite(matrix, slack);
  };
  const operator = at(point);
  if (isCoercive(operator)) return;
  const refuse = (message: string): never => {
    throw new InputError(message, system.stiffness.place);
  };

  // The centre itself may be the fault, in a range that is coercive towards one end.
  const ends = [0, 1].map((end) => model.parameters.map(({ range }) => range[end]));
  const sound = [centre, ...ends].find((where) => isCoercive(at(where)));
  if (sound !== undefined) {
    const between = (share: number): number[] => sound.map((value, i) => value + share * (point[i] - value));
    let [good, bad] = [0, 1];
    while (bad - good > 1e-5) {
      if (isCoercive(at(between((good + bad) / 2)))) good = (good + bad) / 2;
      else bad = (good + bad) / 2;
    }
    const widened = model.parameters.some(({ accuracy }) => accuracy > 0) ? ", accuracy included," : "";
    refuse(
      `the model loses coercivity inside its range, near ${describePoint(system, between(bad))}: it is singular or ` +
        `may be unstable from there to ${describePoint(system, point)}. Narrow the ranges${widened} to stay clear of it.`,
    );
  }
  const where = model.parameters.length === 0 ? "" : ` at ${describePoint(system, point)}`;
  if (isCoercive(combine([[-1, operator]]))) {
    refuse(
      `the system is unstable${where}: its stiffness is negative definite. Romlet reads E x' + A x = B u. ` +
        `For matrices that were written as E x' = A x + B u, add "times: -1".`,
    );
  }
  const factor = solver.lu(operator.matrix);
  if (isBreakdown(factor)) {
    refuse(
      `the stiffness is singular${where}, at row ${factor.failedRow + 1}. ` +
        "Give every part of the model a boundary that holds it, such as convection or a fixed temperature.",
    );
  }
  const half = solver.cholesky(symmetricPartOf(operator).matrix);
  const row = isBreakdown(half) ? ` (row ${half.failedRow + 1})` : "";
  throw new NotCoercive(
    `the system is unstable or not coercive${where}: the symmetric part of its stiffness is not positive definite${row}, ` +
      "so no bound can be proven. Check the signs of its terms, and that no row was scaled or replaced on its own.",
    system.stiffness.place,
  );
}
