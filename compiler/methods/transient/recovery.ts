import { emitCoercivity } from "../../device/coercivity.js";
import type { DeviceInterval } from "../../expression/device.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import type { Upper } from "../../rounding/upper.js";
import { type Slope, stepSlopesOf } from "../../stability/slopes.js";

const stepSlopes = new WeakMap<TransientAnalysis, readonly Slope[]>();

/** How fast each term can weaken M + X, the matrix of one step. */
function keptSlopesOf(analysis: TransientAnalysis): readonly Slope[] {
  const { system, coercivity, decay } = analysis;
  const slopes = stepSlopes.get(analysis) ?? stepSlopesOf(system, coercivity, decay.mass.base);
  stepSlopes.set(analysis, slopes);
  return slopes;
}

/**
 * Bounds the error's energy ‖e‖²_M after a step whose parameters are out of range, from the energy before it and the
 * squared residual. It fades while the coercivity α stays positive, and may grow once it does not.
 * Proof: docs/certificates.md, "Out of range".
 */
export function emitEnergyOutOfRange(
  p: Builder,
  analysis: TransientAnalysis,
  { before, residual }: { before: Upper; residual: Upper },
  { stiffness, coercivity }: { stiffness: DeviceInterval; coercivity: Value },
): Upper {
  const { decay } = analysis;
  const { down, unitRoundoff } = p.precision;
  const driven = before.plus(residual.over(coercivity));
  if (decay.implicitness < 1) return driven;
  const fading = driven.over(
    coercivity
      .max(0)
      .times(down(decay.rate))
      .plus(1)
      .times(1 - 4 * unitRoundoff),
  );
  if (decay.mass.deviations.length > 0 || stiffness.low.length === 0) return fading;
  const anchors = analysis.coercivity.anchors.map((anchor) => ({ ...anchor, floor: Math.min(1, anchor.floor) }));
  const share = emitCoercivity(p, { anchors, slopes: keptSlopesOf(analysis) }, stiffness);
  return fading.min(before.plus(residual).over(share).over(share));
}
