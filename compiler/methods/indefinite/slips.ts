import { combine, type Operator, symmetricPartOf } from "../../affine/operator.js";
import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import { isBreakdown } from "../../sparse/solver.js";
import { describePoint } from "../../stability/instability.js";
import { rolesOf } from "./metric.js";
import { type Equations, innerProbes, stiffnessAt } from "./setting.js";

/** Conduction and statics are coercive by nature, so a model of them that is not has a fault. */
export function mustBeCoercive({ geometry, unknownNames }: Model): boolean {
  return unknownNames !== undefined || (geometry !== undefined && geometry.physics !== "reaction-diffusion");
}

/**
 * Whether a real model that is not coercive looks meant that way. It does not if it is negative definite throughout,
 * if a stiffness changes its sign, or if it only fails to be coercive where it is singular.
 */
export function looksIndefinite(equations: Equations): boolean {
  const { system, shapes, probes } = equations;
  const isDefinite = (a: Operator, sign: number): boolean =>
    !isBreakdown(system.solver.cholesky(combine([[sign, symmetricPartOf(a)]]).matrix));
  const isRegular = (a: Operator): boolean => !isBreakdown(system.solver.lu(a.matrix));
  if (rolesOf(shapes, probes).some(({ isPrincipal, changesSign }) => isPrincipal && changesSign)) return false;
  const regular = probes.filter((point) => isRegular(stiffnessAt(equations, point)));
  return [1, -1].every((sign) => regular.some((point) => !isDefinite(stiffnessAt(equations, point), sign)));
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
