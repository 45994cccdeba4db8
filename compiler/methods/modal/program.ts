import type { Program } from "../../../runtime/program.js";
import { uniformStarts } from "../../affine/ports.js";
import { addScaled, transposed } from "../../dense/vector.js";
import { constantIntervals, emitAtoms, emitStrengths } from "../../device/coefficients.js";
import { FadingSums, FilterBank } from "../../device/fading.js";
import { type Ball, builderFor, Sensors, unknownInputs } from "../../device/readings.js";
import { emitResults } from "../../device/results.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import type { Ported } from "../../reduction/analysis.js";
import { emitStart } from "../../reduction/start.js";
import { CompensatedState } from "../../rounding/compensated.js";
import { Upper } from "../../rounding/upper.js";
import type { Certificate } from "./certificate.js";
import type { Dynamics } from "./dynamics.js";

/** What a slip in each mode feeds into the sums that fade no faster than that mode. */
function inflowOfSlips(p: Builder, { losses, groups, outputs }: Certificate, slips: Upper): Upper {
  const parts = losses.map((_, j) => {
    const [first, end] = [groups.indexOf(j), groups.lastIndexOf(j) + 1];
    if (first < 0) return Upper.constant(p, new Float64Array(outputs.length));
    return slips.slice(first, end).weighed(outputs.map(({ exposures }) => exposures.subarray(first, end)));
  });
  return Upper.concat(p, parts);
}

/**
 * A model with constant matrices. Its error is the drives convolved with a response that is known in advance, so
 * filters on their sizes bound it, with no residual.
 */
export function modalProgram(analysis: Ported, modes: Dynamics, certificate: Certificate, isProof = true): Program {
  const { model, system, ports, precision } = analysis;
  const { outputs, losses, remainder } = certificate;
  const p = builderFor(model, precision);
  const [size, driveCount] = [modes.rates.length, modes.inputs.length];
  const hasImpulse = uniformStarts(model).length > 0;
  const hasWidth = hasImpulse || model.initial.within > 0;

  const sensors = new Sensors(p, system);
  const state = new CompensatedState(p, "modes", size);
  const filters = new FilterBank(
    p,
    losses,
    outputs.map(({ errors, rounding, radii, startWidth }) => [
      ...errors.map((weights, k) => addScaled(weights.slice(), rounding[k], 1)),
      ...radii,
      ...(hasWidth ? [startWidth] : []),
    ]),
  );
  const startEnergy =
    hasWidth && remainder ? new FadingSums(p, "energy of the start", [remainder.energyLoss]) : undefined;
  const peaks = remainder && p.state("peaks of the drives", driveCount);
  const started = p.state("started");

  const inflow = (sizes: Upper, radii: Upper, width: Upper): Upper =>
    filters.inflow([sizes, radii, ...(hasWidth ? [width] : [])]);
  const nothing = (length: number): Upper => Upper.constant(p, new Float64Array(length));
  const raisePeaks = (sizes: Upper, radii: Upper, keep: number): void => {
    if (peaks === undefined) return;
    const reaches = sizes.plus(hasImpulse ? Upper.concat(p, [radii, nothing(1)]) : radii);
    peaks.set(peaks.times(keep).max(reaches.plus(precision.smallestNormal).settled()));
  };

  const settle = ({ centre, radius }: Ball): void => {
    state.set(
      p.product(
        p.constantMatrix("dense", size, driveCount, (i, k) => modes.settled[k].state[i]),
        centre,
      ),
    );
    const sizes = Upper.magnitude(p, centre);
    const slips = modes.settled.map((column) => column.slips);
    filters.sums.settle(
      inflow(sizes, radius, nothing(1)),
      inflowOfSlips(p, certificate, sizes.weighed(transposed(slips, size))),
    );
  };

  const step = (): void => {
    const readings = sensors.read();
    const atoms = emitAtoms(p, system, readings);
    const strengths = emitStrengths(p, ports.loads, atoms, readings.inputs);
    const start = emitStart(p, analysis, readings.inputs);
    const width = hasWidth ? new Upper(p, p.select(started, 0, start.radius.settled())) : nothing(1);
    const drives = hasImpulse ? p.concat([strengths.centre, p.select(started, 0, start.centre)]) : strengths.centre;
    if (model.initial.kind === "steady") p.when(started.not(), () => settle(strengths));
    started.set(1);

    const sizes = Upper.magnitude(p, drives);
    const slips = Upper.magnitude(p, state.high).times(Upper.constant(p, modes.slips));
    filters.sums.advance(inflow(sizes, strengths.radius, width).plus(inflowOfSlips(p, certificate, slips)));
    if (remainder) {
      startEnergy?.advance(width.times(remainder.energy).squared());
      const keep = precision.up(1 - remainder.peakLoss + 4 * precision.unitRoundoff);
      raisePeaks(sizes, strengths.radius, Math.min(1, keep));
    }

    const increment = p.variable(size);
    p.productInto(
      increment,
      p.constantMatrix("dense", size, driveCount, (i, k) => modes.inputs[k][i]),
      drives,
    );
    modes.subtractLoss(p, increment, state.high);
    state.add(increment);

    const parts = [filters.read()];
    if (remainder && peaks) parts.push(new Upper(p, peaks).weighed(remainder.remainders));
    if (remainder && startEnergy) parts.push(startEnergy.read().sqrt().times(Upper.constant(p, remainder.gains)));
    emitResults(p, analysis, modes.outputs, {
      atoms,
      inputs: readings.inputs,
      state: state.high,
      errors: Upper.total(p, parts),
      proven: readings.outOfRange.not(),
    });
    if (isProof) return;
    p.errors.set(p.bounds);
    p.bounds.set(Infinity);
  };

  // While the device was off, the drives count as 0 with a radius that covers their range, and the modes failed to fade.
  const resume = (elapsed: Value): void => {
    const downtime = sensors.resume(elapsed);
    p.when(downtime.passed.and(started), () => {
      const atoms = constantIntervals(
        p,
        system.atoms.map(({ range }) => range),
      );
      const { centre, radius } = emitStrengths(p, ports.loads, atoms, unknownInputs(p, model));
      const radii = Upper.magnitude(p, centre).plus(radius);
      const slips = downtime.most
        .times(Upper.constant(p, modes.moduli))
        .min(2)
        .times(Upper.magnitude(p, state.high).times(1 + 2 * precision.unitRoundoff));
      filters.sums.skip(downtime, inflow(nothing(driveCount), radii, nothing(1)), inflowOfSlips(p, certificate, slips));
      startEnergy?.skip(downtime, nothing(1));
      raisePeaks(nothing(driveCount), radii, 1);
    });
  };
  return p.build({ step, resume });
}
