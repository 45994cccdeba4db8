import { dot, norm } from "../../dense/vector.js";
import type { Analysis } from "../../reduction/analysis.js";
import { enclosedSum, exactly } from "../../rounding/offline.js";
import { dualNormAbove } from "../../stability/inner-product.js";

/** An output l = factor · b + ℓ for the only load b, with ‖ℓ‖_* ≤ remainder. Its dual is `factor` times b's solution. */
export interface Compliance {
  readonly factor: number;
  readonly remainder: number;
}

/** Any ℓ is sound. One within this share of l, as the digits of a file leave, widens no bound noticeably. */
const closeness = 1e-10;

const known = new WeakMap<Analysis, (Compliance | undefined)[]>();

function find({ ports, coercivity }: Analysis): (Compliance | undefined)[] {
  const { base, deviations } = coercivity.stiffness;
  const isSymmetric = base.symmetric && deviations.every(({ operator }) => operator.symmetric);
  return ports.outputs.map(({ vector }) => {
    if (!isSymmetric || ports.loads.length !== 1) return undefined;
    const load = ports.loads[0].vector;
    const factor = dot(vector, load.value) / dot(load.value, load.value);
    const rest = enclosedSum(vector.length, [
      [1, exactly(vector)],
      [-factor, load],
    ]);
    if (!(norm(rest.value) < closeness * norm(vector))) return undefined;
    const remainder = dualNormAbove(coercivity.inner, rest);
    return remainder <= 100 * closeness ? { factor, remainder } : undefined;
  });
}

/** For each output, if it is compliant. Such an output needs no dual solve. */
export function complianceOf(analysis: Analysis): readonly (Compliance | undefined)[] {
  const found = known.get(analysis) ?? find(analysis);
  known.set(analysis, found);
  return found;
}
