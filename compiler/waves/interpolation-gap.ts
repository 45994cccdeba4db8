import { times } from "../affine/operator.js";
import { addScaled, dot, type Vector, zeros } from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import { sourcesOf } from "../methods/interpolated/site-operators.js";
import type { LoadTerm } from "../model/model.js";
import { multiply } from "../sparse/matrix.js";
import { sampler } from "./interpolated-terms.js";
import type { Setting } from "./setting.js";

/** For a row and a state: the dual norm of what the interpolation changes in the residual. It needs no truth solve. */
export function gapOf(setting: Setting): (row: readonly number[], state: Vector) => number {
  const { model, problem, norm } = setting;
  const terms = (model.nonaffine ?? []).map((term) => ({ at: sampler(model, term), sources: sourcesOf(term) }));
  return (row, state) => {
    const point = row.slice(0, model.parameters.length);
    const strengthOf = ({ times, input }: Pick<LoadTerm, "times" | "input">): number =>
      evaluate(times, point) *
      (input === undefined ? 1 : row[point.length + input] - (model.inputs[input].origin ?? 0));
    const gap = addScaled(zeros(state.length), multiply(problem.operatorAt(point), state), -1);
    for (const load of model.system.load) addScaled(gap, load.vector, strengthOf(load));
    for (const { at, sources } of terms) {
      for (const source of sources) addScaled(gap, source.spread(at(point)).value, strengthOf(source));
    }
    const [coefficients, amplitudes] = [setting.coefficientsAt(point), setting.amplitudesAt(row)];
    for (const [q, operator] of setting.operators.entries())
      addScaled(gap, times(operator, state), coefficients.terms[q]);
    for (const [r, { loads }] of problem.sources.entries()) {
      for (const { weight, vector } of loads) addScaled(gap, vector, -amplitudes[r] * coefficients.loads[weight]);
    }
    return Math.sqrt(dot(gap, norm.inner.solve(gap)));
  };
}
