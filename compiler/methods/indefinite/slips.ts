import { combine, type Operator, symmetricPartOf } from "../../affine/operator.js";
import { scaled } from "../../dense/vector.js";
import { evaluate } from "../../expression/evaluate.js";
import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import { diagonal, sum, withValues } from "../../sparse/matrix.js";
import { isBreakdown } from "../../sparse/solver.js";
import { describePoint } from "../../stability/instability.js";
import { rolesOf } from "./metric.js";
import { type Equations, innerProbes, stiffnessAt } from "./setting.js";

/** A term that acts on a smaller share of the unknowns is taken for a boundary's. */
const boundaryShare = 0.2;

/** Conduction and statics are coercive by nature, so a model of them that is not has a fault. */
export function mustBeCoercive({ geometry, unknownNames }: Model): boolean {
  return unknownNames !== undefined || (geometry !== undefined && geometry.physics !== "reaction-diffusion");
}

/** Whether a stiffness changes its sign within the range, or a term does that alone keeps the body from floating. */
function turnsOver({ system, shapes, probes }: Equations): boolean {
  const roles = rolesOf(shapes, probes);
  if (!roles.some(({ changesSign }) => changesSign)) return false;
  if (roles.some(({ isPrincipal, changesSign }) => isPrincipal && changesSign)) return true;
  const rest = system.model.system.stiffness.map(({ matrix, times }, t) =>
    withValues(matrix, scaled(matrix.values, roles[t].changesSign ? 0 : evaluate(times, probes[0]))),
  );
  return isBreakdown(system.solver.lu(sum(rest)));
}

/** Whether terms of one sign fill the body, and those of the other act on a boundary alone. A mass would fill it too. */
function opposesBoundary({ system, probes }: Equations): boolean {
  const { stiffness, size } = system.model.system;
  const diagonals = stiffness.map(({ matrix, times }) => scaled(diagonal(matrix), evaluate(times, probes[0])));
  if (diagonals.some((entries) => entries.some((entry) => entry > 0) && entries.some((entry) => entry < 0)))
    return false;
  const counts = [1, -1].map(
    (sign) => diagonals[0].filter((_, i) => diagonals.some((all) => sign * all[i] > 0)).length,
  );
  const fewer = Math.min(...counts);
  return Math.max(...counts) === size && fewer > 0 && fewer < boundaryShare * size;
}

/**
 * Throws `refusal`, which says why a real model is not coercive, unless the model looks meant that way. It does not if it
 * is negative definite throughout, if it only fails to be coercive where it is singular, or if a sign looks wrong.
 */
export function refuseSlips(equations: Equations, refusal: InputError): void {
  const { system, probes } = equations;
  const isDefinite = (a: Operator, sign: number): boolean =>
    !isBreakdown(system.solver.cholesky(combine([[sign, symmetricPartOf(a)]]).matrix));
  const isIndefiniteAt = (point: readonly number[], sign: number): boolean => {
    const a = stiffnessAt(equations, point);
    return !isDefinite(a, sign) && !isBreakdown(system.solver.lu(a.matrix));
  };
  if (![1, -1].every((sign) => probes.some((point) => isIndefiniteAt(point, sign)))) throw refusal;
  if (!turnsOver(equations) && !opposesBoundary(equations)) return;
  refusal.message += ' If it is meant to be indefinite, add "method: { guarantee: inf-sup }".';
  throw refusal;
}

/** Throws if the matrix is singular wherever it is tried inside the range. */
export function refuseSingular(equations: Equations): void {
  const { system, probes } = equations;
  let row = 0;
  for (const point of probes.slice(0, innerProbes).reverse()) {
    const factor = system.solver.lu(stiffnessAt(equations, point).matrix);
    if (!isBreakdown(factor)) return;
    row = system.model.complex ? factor.failedRow >> 1 : factor.failedRow;
  }
  const where = probes[0].length === 0 ? "" : ` all over its range, as at ${describePoint(system, probes[0])}`;
  const cure = "Give every part of the model a boundary that holds it, and every unknown an equation of its own.";
  throw new InputError(`the stiffness is singular${where}, at row ${row + 1}. ${cure}`, system.stiffness.place);
}
