import { combine, type Operator } from "../../affine/operator.js";
import { portsOf } from "../../affine/ports.js";
import type { AffineSystem } from "../../affine/system.js";
import { addMagnitudes } from "../../dense/vector.js";
import { type Context, excessOf, type Trained } from "../../reduction/training.js";
import { exactly } from "../../rounding/offline.js";
import { absolute, multiply } from "../../sparse/matrix.js";
import { type InnerProduct, weighedNorm } from "../../stability/inner-product.js";
import { drivesFor } from "../modal/surrogate.js";
import { reduce } from "./reduce.js";
import { type Reference, referenceOf, type Step } from "./reference.js";
import { Surrogates } from "./surrogates.js";

/** The proof works with full matrices of this order. */
export const mostProvenUnknowns = 1200;
/** The Krylov vectors of each surrogate that a larger model tries. */
const surrogateSizes = [40, 60, 100, 160, 250];

/** It only picks the units of the loads and outputs, so no proof rests on it. */
function roughMetric({ matrix }: Operator): InnerProduct {
  const entries = multiply(absolute(matrix), new Float64Array(matrix.rows).fill(1));
  const [weights, inverses] = [-0.5, 0.5].map((power) => entries.map((entry) => entry ** power));
  return {
    size: entries.length,
    apply: (x) => exactly(x.map((entry, i) => entry * entries[i])),
    solve: (z) => z.map((entry, i) => entry / entries[i]),
    coarse: (z) => weighedNorm(weights, z),
    fine: (x) => weighedNorm(inverses, x),
  };
}

/** Whether the system steps in time with constant matrices, which are not both symmetric. Only then can it oscillate. */
export function mayResonate({ stiffness, mass }: AffineSystem): boolean {
  if (mass === undefined || stiffness.terms.length + mass.terms.length > 0) return false;
  return !(stiffness.constant.symmetric && mass.constant.symmetric);
}

/** For a transient model with constant matrices, coercive or not. Undefined if it is not seen to be stable. */
export function trainResonant(system: AffineSystem, context: Context): Trained | undefined {
  const { model, stiffness, mass, solver } = system;
  if (mass === undefined) return undefined;
  const { precision } = context.target;
  const implicitness = model.time?.scheme === "crank-nicolson" ? 0.5 : 1;
  const [M, A] = [mass.constant, stiffness.constant];
  const [K, kept] = [implicitness, implicitness - 1].map((weight) =>
    combine([
      [1, M],
      [weight, A],
    ]),
  );
  const ported = { model, precision, system, ports: portsOf(system, roughMetric(K), precision) };
  const drives = drivesFor(ported, M, A, implicitness);
  const ones = new Float64Array(model.system.size).fill(1);
  const step: Step = {
    K,
    A,
    implicitness,
    loads: drives.map(({ vector }) => vector),
    outputs: ported.ports.outputs.map(({ vector }) => vector),
    carried: addMagnitudes(multiply(absolute(kept.matrix), ones), multiply(kept.slack, ones), 1),
  };
  if (ones.length <= mostProvenUnknowns) {
    const reference = referenceOf(step);
    return reference && reduce(ported, drives, context, reference);
  }

  const surrogates = new Surrogates(step, M, solver);
  const excess = (trained?: Trained): number => (trained ? excessOf(model, trained.candidate.outlooks) : Infinity);
  let best: Trained | undefined;
  let coarser: Reference | undefined;
  for (const size of surrogateSizes) {
    context.report({ stage: "Krylov", message: `a surrogate from ${size} vectors` });
    const surrogate = surrogates.of(size);
    const reference = surrogate && referenceOf(surrogate);
    const trained = reference && coarser && reduce(ported, drives, context, reference, coarser);
    if (excess(trained) < excess(best)) best = trained;
    if (best?.stop === "tolerance") break;
    coarser = reference ?? coarser;
  }
  return best;
}
