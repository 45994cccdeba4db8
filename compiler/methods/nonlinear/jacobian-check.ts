import { interpreted } from "../../../runtime/engine.js";
import { Builder } from "../../program/builder.js";
import { denseMatrix } from "../../program/matrix.js";
import { float64 } from "../../program/precision.js";
import { ReducedEquations } from "./equations.js";
import { rangesOf } from "./program.js";
import type { Reduced } from "./reduced.js";

const nudge = 2 ** -22;

/**
 * How far the device's Jacobian lies from central differences of its residual, over its largest entry. It is taken at a
 * typical state, and without the mass, which would hide the rest.
 */
export function jacobianError(reduced: Reduced): number {
  const { model, typical } = reduced;
  const size = typical.length;
  const p = new Builder(float64, { inputs: size, outputs: size + size * size });
  const equations = new ReducedEquations(p, reduced);
  const step = (): void => {
    equations.use(p.constant(rangesOf(model).map(([low, high]) => 0.4 * low + 0.6 * high)));
    const { residual, jacobian } = equations.linearisation(
      p.constant(typical),
      model.time?.step ?? 0,
      Infinity,
      p.inputs,
    );
    const matrix = denseMatrix(size, size, p.variable(size * size));
    jacobian(matrix);
    p.values.set(p.concat([residual, matrix.entries]));
  };
  const { memory, starts, entries, handle } = interpreted(p.build({ step }));
  const valuesAt = (j: number, increment: number): number[] => {
    for (let i = 0; i < size; i++) memory[starts.inputs + i] = i === j ? increment : 0;
    entries.step(handle);
    return [...memory.subarray(starts.values, starts.values + p.values.length)];
  };
  const jacobian = valuesAt(0, 0).slice(size);
  let [error, most] = [0, 0];
  for (let j = 0; j < size; j++) {
    const [above, below] = [valuesAt(j, nudge), valuesAt(j, -nudge)];
    for (let i = 0; i < size; i++) {
      error = Math.max(error, Math.abs((above[i] - below[i]) / (2 * nudge) - jacobian[i * size + j]));
      most = Math.max(most, Math.abs(jacobian[i * size + j]));
    }
  }
  return error / most;
}
