import { radiiAt } from "../../affine/sensitivity.js";
import { dot, sum, type Vector, vectorOf } from "../../dense/vector.js";
import { outputRounding, withFeeds } from "../../device/results.js";
import type { Ported } from "../../reduction/analysis.js";
import { gainOf } from "../../reduction/envelope.js";
import { startWidth } from "../../reduction/start.js";
import type { Outlook } from "../../reduction/training.js";
import { centreOf } from "../../stability/coercivity.js";
import type { Certificate } from "./certificate.js";
import type { Dynamics } from "./dynamics.js";
import { type Response, weighedResponse } from "./response.js";
import type { Drive } from "./surrogate.js";

/** The most that drives in range can make of each output, in its own unit. */
export function peaksOf({ ports }: Ported, drives: readonly Drive[], whole: readonly Response[][]): number[] {
  return ports.outputs.map(({ unit }, o) => {
    const peaks = (isImpulse: boolean): number =>
      sum(
        drives.map((drive, k) =>
          drive.isImpulse === isImpulse ? drive.reach * weighedResponse(whole[k][o], 0, isImpulse ? "peak" : "sum") : 0,
        ),
      );
    return unit * Math.max(peaks(false), peaks(true));
  });
}

/** The worst case over all inputs in range. `reference` holds each output's peak, and what the certificate's remainder adds. */
export function outlooksOf(
  analysis: Ported,
  drives: readonly Drive[],
  reference: readonly Pick<Outlook, "peak" | "reduction">[],
  { rates, lengths, slips, outputs }: Dynamics,
  certificate: Certificate,
): Outlook[] {
  const { system, ports, precision } = analysis;
  const { losses, groups, remainder } = certificate;
  const sizes = vectorOf(rates.length, (i) =>
    sum(drives.map(({ reach, isImpulse }, k) => (reach * lengths[k][i]) / (isImpulse ? 1 : rates[i]))),
  );
  const slipped = slips.map((weight, i) => (weight * sizes[i]) / losses[groups[i]]);
  const driven = (envelopes: readonly Vector[], strengthOf: (k: number) => number): number =>
    sum(envelopes.map((weights, k) => strengthOf(k) * (drives[k].isImpulse ? sum(weights) : gainOf(weights, losses))));
  const reachOf = (k: number): number => drives[k].reach;
  const { strengths } = radiiAt(system, ports.loads, [], centreOf(system));
  const outlooks = certificate.outputs.map((output, o) => {
    const { unit } = ports.outputs[o];
    const reading = driven(output.radii, (k) => ports.loads[k].rounding);
    const stepping =
      driven(output.rounding, reachOf) +
      dot(output.exposures, slipped) +
      dot(outputRounding(outputs[o], precision), sizes);
    const unresolved = remainder ? remainder.gains[o] * remainder.energy : 0;
    return {
      reduction: 1.001 * (unit * driven(output.errors, reachOf) + reference[o].reduction),
      rounding: unit * (reading + stepping),
      sensors: unit * driven(output.radii, (k) => strengths[k]),
      start: unit * startWidth(analysis) * (sum(output.startWidth) + unresolved),
      peak: reference[o].peak,
    };
  });
  return withFeeds(analysis, outlooks);
}
