import { sum } from "../dense/vector.js";
import { margin } from "../rounding/offline.js";
import type { Decay } from "../stability/decay.js";

/** σ: the share of the decay that makes the memory fade. The rest pays for the residual and the dual's defects. */
const fadingShare = 0.75;

/** The memory H_k = (1 − loss)·H_{k−1} + weight·ε_k², which bounds the energy of the error in the whole field. */
export interface Memory {
  readonly loss: number;
  readonly weight: number;
}

export function memoryOf({ energyRate, inflation }: Decay): Memory {
  const fading = fadingShare * energyRate;
  return { loss: fading / (1 + fading) / margin, weight: inflation / (2 - fadingShare) };
}

/**
 * A functional t·z that acts on the error, with t anywhere from −below to above, and ‖z‖ ≤ 1 in X⁻¹. For a monotone
 * term, the stiffness grows with t as well, and that alone bounds the square of its top value by `damped`.
 */
export interface Defect {
  readonly below: number;
  readonly above: number;
  readonly damped: number;
}

/** The defects of the dual over a run of lags, and the sum of (1 − loss)^−m over that run. */
export interface Stretch {
  readonly weight: number;
  readonly defects: readonly Defect[];
}

/** The least cost found for sharing out `spare` · X among the defects. A cost is convex in t, so its ends bound it. */
function costOf(defects: readonly Defect[], spare: number): number {
  let shares = defects.map(({ below, above }) => Math.max(below, above));
  let least = Infinity;
  for (let round = 0; round < (defects.length > 1 ? 16 : 1); round++) {
    const total = sum(shares);
    shares = shares.map((share) => (spare * share) / total);
    const ends = defects.map(({ below, above, damped }, q) => [
      below ** 2 / shares[q],
      1 / (shares[q] / above ** 2 + 1 / damped),
    ]);
    const cost = sum(ends.map(([low, high]) => Math.max(low, high)));
    if (cost < least) least = cost;
    // Each share moves with the slope of its cost, in ever smaller steps, since the costs have kinks.
    const slopes = ends.map(([low, high], q) => (low > high ? low / shares[q] : (high / defects[q].above) ** 2));
    shares = shares.map((share, q) => share * ((slopes[q] * spare) / cost) ** (0.5 / (1 + round / 2)));
  }
  return least;
}

/**
 * The factor on √H that bounds what the dual's defects draw from the error. The energy inequality leaves some room,
 * to be shared between the residual and the defects, and every way to share it is sound. Proof: docs/certificates.md.
 */
export function memoryGain(stretches: readonly Stretch[]): number {
  const room = 2 - fadingShare;
  const active = stretches.map(({ weight, defects }) => ({
    weight,
    defects: defects.filter(({ below, above }) => below + above > 1e-150),
  }));
  const squares = [0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.03].map((share) => {
    const costs = active.map(({ weight, defects }) => weight * costOf(defects, share * room));
    return sum(costs) / (1 - share);
  });
  return Math.sqrt(Math.min(...squares));
}

export function roughCost({ weight, defects }: Stretch): number {
  return weight * sum(defects.map(({ below }) => below)) ** 2;
}
