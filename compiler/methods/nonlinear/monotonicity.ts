import { addScaled, vectorOf } from "../../dense/vector.js";
import { derivative } from "../../expression/derivative.js";
import { enclose, type Interval, rangeOver } from "../../expression/enclosure.js";
import {
  binary,
  call,
  constantExpression,
  type Expression,
  formatExpression,
  substitute,
  variable,
  variablesOf,
} from "../../expression/expression.js";
import type { Model } from "../../model/model.js";
import { type SiteTerm, siteVariables } from "../../model/site-term.js";
import { multiply, multiplyTransposed } from "../../sparse/matrix.js";
import { seededRandom } from "../../verify/random.js";
import { widenedBy } from "./snapshots.js";

export interface Monotonicity {
  /** The term's force grows at least as that of the constant coefficient of this value. */
  readonly constant: number;
  /** It is shown for gradients up to this size. */
  readonly steepest: number;
}

/** Whether the stiffness at each site is a multiple of the squared size of the gradient that the locals spell. */
function actsOnGradient({ locals, stiffness, sites }: SiteTerm): boolean {
  const random = seededRandom(1);
  const [first, second] = [0, 1].map(() => {
    const x = vectorOf(locals[0].matrix.columns, random);
    const [energies, squares] = [new Float64Array(sites), new Float64Array(sites)];
    for (const { operand, weights } of stiffness) {
      addScaled(
        energies,
        multiplyTransposed(
          weights,
          multiply(operand.matrix, x).map((v) => v * v),
        ),
        1,
      );
    }
    for (const { matrix } of locals)
      addScaled(
        squares,
        multiply(matrix, x).map((v) => v * v),
        1,
      );
    return energies.map((energy, site) => (energy === 0 ? 0 : energy / squares[site]));
  });
  return first.every((weight, site) => Math.abs(weight - second[site]) <= 1e-6 * weight);
}

/** The coefficient in the gradient's size s. Undefined if it depends on the fields in any other way. */
function radial({ expression, locals }: SiteTerm, firstLocal: number, s: Expression): Expression | undefined {
  const two = constantExpression(2);
  const parts = locals.map(({ name }, l) => variable(firstLocal + l, name));
  const square = parts.map((part) => binary("^", part, two)).reduce((a, b) => binary("+", a, b));
  const size = parts.length === 1 ? call("abs", parts[0]) : call("sqrt", square);
  const replacements = new Map([
    [formatExpression(size), s],
    [formatExpression(square), binary("^", s, two)],
  ]);
  const result = substitute(expression, (part) => replacements.get(formatExpression(part)));
  return variablesOf(result).some((index) => index >= firstLocal && index < firstLocal + parts.length)
    ? undefined
    : result;
}

/** The slope of abs, min or max holds a sign, a / max(|a|, tiny), whose enclosure would have no bound across the kink. */
function withBoundedSigns(e: Expression): Expression {
  return substitute(e, (part) => {
    if (part.kind !== "binary" || part.operator !== "/" || part.right.kind !== "call") return undefined;
    const isSign =
      part.right.name === "max" &&
      formatExpression(part.right.operands[0]) === formatExpression(call("abs", part.left));
    return isSign ? call("max", call("min", part, constantExpression(1)), constantExpression(-1)) : undefined;
  });
}

/**
 * The strong monotonicity of a coefficient ν that depends on the size s of a gradient, or on no field. The map
 * p ↦ ν(|p|) p has a Jacobian with the eigenvalues ν and (sν)′, whose least value interval arithmetic bounds from below.
 * `seen` is the steepest gradient to be expected. Undefined if no positive constant is found.
 */
export function monotonicityOf(
  model: Model,
  term: SiteTerm,
  parameters: readonly Interval[],
  seen: number,
): Monotonicity | undefined {
  const { firstLocal } = siteVariables(model, term);
  const box = [
    ...parameters,
    ...model.inputs.map(({ range: [low, high] }) => ({ low, high })),
    { low: 0, high: model.time?.horizon ?? Infinity },
    ...term.positions.map((axis) => widenedBy({ low: Infinity, high: -Infinity }, axis)),
    ...term.locals.map(() => ({ low: 0, high: 0 })),
  ];
  if (term.locals.length === 0) {
    const constant = rangeOver(term.expression, box).low;
    return constant > 0 ? { constant, steepest: Infinity } : undefined;
  }
  const s = variable(box.length, "|s|");
  const nu = term.locals.every(({ axis }) => axis !== undefined) && actsOnGradient(term) && radial(term, firstLocal, s);
  if (!nu) return undefined;
  const slope = withBoundedSigns(derivative(nu, box.length));
  const least = binary("+", nu, call("min", binary("*", s, slope), constantExpression(0)));
  for (const steepest of [10 * seen, 1.5 * seen]) {
    const constant = rangeOver(least, [...box, { low: 0, high: steepest }]).low;
    if (!(constant > 0)) continue;
    const beyond = enclose(least, [...box, { low: steepest, high: Infinity }]).low;
    return beyond >= 0.8 * constant
      ? { constant: Math.min(constant, beyond), steepest: Infinity }
      : { constant, steepest };
  }
  return undefined;
}
