import { apply } from "../affine/operator.js";
import { reachOf } from "../affine/split.js";
import { sum, type Vector } from "../dense/vector.js";
import type { Ball } from "../device/readings.js";
import type { Builder } from "../program/builder.js";
import { Upper } from "../rounding/upper.js";
import { absolute, multiply } from "../sparse/matrix.js";
import { dotAbove } from "../stability/inner-product.js";
import type { Ported, TransientAnalysis } from "./analysis.js";

/** Bounds ‖x‖_M for any mass in range. */
export function energyOf({ decay: { mass } }: TransientAnalysis, x: Vector): number {
  const deviations = mass.deviations.map((deviation) => reachOf(deviation) * dotAbove(x, apply(deviation.operator, x)));
  return Math.sqrt(dotAbove(x, apply(mass.base, x)) + sum(deviations));
}

/** Bounds ‖x‖_M for any mass in range, and any x that is within these sizes in each entry. */
export function energyWithin({ decay: { mass } }: TransientAnalysis, sizes: Vector): number {
  const terms = [{ operator: mass.base, range: { low: 1, high: 1 } }, ...mass.deviations].map((term) => {
    const { matrix, slack } = term.operator;
    return reachOf(term) * dotAbove(sizes, { value: multiply(absolute(matrix), sizes), error: multiply(slack, sizes) });
  });
  return Math.sqrt(sum(terms));
}

/** How far each unknown may start from its nominal value, in uniform states, with every reading present. */
export function startWidth({ model: { initial, inputs }, ports }: Ported): number {
  return (initial.within + (initial.kind === "input" ? inputs[initial.input].accuracy : 0)) / ports.uniform.unit;
}

/** The value that every unknown starts from, in uniform states. Its radius includes `within`. */
export function emitStart(p: Builder, { model: { initial }, ports }: Ported, inputs: Ball): Ball {
  const { unit } = ports.uniform;
  const within = initial.within / unit;
  if (initial.kind !== "input") {
    const value = initial.kind === "value" ? initial.value / unit : 0;
    const centre = p.precision.round(value);
    return { centre: p.constant(centre), radius: Upper.constant(p, within + Math.abs(value - centre)) };
  }
  const radius = inputs.radius
    .at(initial.input)
    .times(1 / unit)
    .plus(within);
  return { centre: inputs.centre.at(initial.input).times(1 / unit), radius };
}
