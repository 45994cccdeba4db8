import { binary, variable } from "../expression/expression.js";
import type { Place } from "../input-error.js";
import type { Balance } from "./balance.js";
import { sourceRule } from "./sites.js";
import { axisNames, type Spelling } from "./values.js";

/** ∫ v w·∇u, by Galerkin's method, with no upwinding. A velocity w that separates gives matrices, and any other a term. */
export function addVelocity(balance: Balance, spellings: readonly Spelling[], place: Place): void {
  const { assembly, values, component } = balance;
  const { domain } = assembly;
  const key = "velocity";
  const velocity = values
    .perAxis(key, spellings, place)
    .map((one) => values.coefficient(key, one, place, domain.cells));
  if (velocity.every((value) => values.isAffine(value))) {
    for (const [axis, value] of velocity.entries()) balance.advection(value, domain.cells, axis);
    return;
  }
  const gradient = values.time + 2 + 2 * component;
  const { name } = values.fieldAt(gradient);
  const expression = velocity
    .map((value, axis) => binary("*", value.expression, variable(gradient, `${name}_${axisNames[axis]}`)))
    .reduce((a, b) => binary("+", a, b));
  balance.drafts.push({ key, expression, ...sourceRule(domain, domain.cells, true), factor: -1, component, place });
}
