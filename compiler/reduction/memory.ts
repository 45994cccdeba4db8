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
 * The factor on √H that bounds Σ_m (ψ_m·Δe + ϱ_m·e), given the sums over (1 − loss)^−m of ‖ψ_m‖² in Δ and of ‖ϱ_m‖² in
 * X⁻¹. Young's inequality leaves a free choice s, and every choice is sound. Proof: docs/certificates.md.
 */
export function memoryGain(monotone: number, general: number): number {
  const room = 2 - fadingShare;
  let least = general === 0 ? monotone / 2 : Infinity;
  for (let spare = room / 2; spare > 1e-6; spare *= 0.9) {
    least = Math.min(least, (room / (room - spare)) * (monotone / 2 + general / spare));
  }
  return Math.sqrt(least);
}
