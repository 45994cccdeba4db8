import type { Program } from "../../../runtime/program.js";
import { uniformStarts } from "../../affine/ports.js";
import { addScaled, magnitudes, transposed } from "../../dense/vector.js";
import { constantIntervals, emitAtoms, emitStrengths } from "../../device/coefficients.js";
import { FadingSums, FilterBank } from "../../device/fading.js";
import { type Ball, builderFor, Sensors, unknownInputs } from "../../device/readings.js";
import { emitResults } from "../../device/results.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import { memoryOf } from "../../reduction/memory.js";
import { emitStart, energyWithin } from "../../reduction/start.js";
import { CompensatedState } from "../../rounding/compensated.js";
import { Upper } from "../../rounding/upper.js";
import { type Certificate, slipWeights } from "./certificate.js";
import { type Blocks, inverse, type Modes, moduli, pairLengths, times } from "./modes.js";

/** target −= loss · x. */
function subtractLoss(p: Builder, target: Value, { real, imaginary, partners }: Blocks, x: Value): void {
  p.addScaled(target, x, p.constant(real.map((entry) => -entry)));
  if (imaginary.every((entry) => entry === 0)) return;
  const towards = (side: number): Value =>
    p.constant(imaginary.map((entry, i) => (partners[i] === i + side ? -entry : 0)));
  const last = x.length - 1;
  p.addScaled(target.slice(0, last), x.slice(1), towards(1).slice(0, last));
  p.addScaled(target.slice(1), x.slice(0, last), towards(-1).slice(1));
}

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
 * A model without parameters in modal form, at a cost that is linear in its size. Its error is the drives convolved
 * with a response that is known in advance, so filters on their sizes bound it, with no residual.
 */
export function modalProgram(analysis: TransientAnalysis, modes: Modes, certificate: Certificate): Program {
  const { model, system, ports, decay, precision } = analysis;
  const { outputs, losses } = certificate;
  const p = builderFor(model, precision);
  const [size, driveCount] = [modes.loss.real.length, modes.inputs.length];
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
  const startEnergy = hasWidth ? new FadingSums(p, "energy of the start", [memoryOf(decay).loss]) : undefined;
  const peaks = p.state("peaks of the drives", driveCount);
  const started = p.state("started");

  const inflow = (sizes: Upper, radii: Upper, width: Upper): Upper =>
    filters.inflow([sizes, radii, ...(hasWidth ? [width] : [])]);
  const nothing = (length: number): Upper => Upper.constant(p, new Float64Array(length));
  const raisePeaks = (sizes: Upper, radii: Upper, keep: number): void => {
    const reaches = sizes.plus(hasImpulse ? Upper.concat(p, [radii, nothing(1)]) : radii);
    peaks.set(peaks.times(keep).max(reaches.plus(precision.smallestNormal).settled()));
  };

  const settle = ({ centre, radius }: Ball): void => {
    const columns = modes.inputs.map((input) => times(inverse(modes.loss), input));
    state.set(
      p.product(
        p.constantMatrix("dense", size, driveCount, (i, k) => columns[k][i]),
        centre,
      ),
    );
    const sizes = Upper.magnitude(p, centre);
    const slips = columns.map((column) =>
      pairLengths(modes.loss, magnitudes(column)).map(
        (x) => precision.gamma(driveCount + 12) * x + precision.smallestNormal,
      ),
    );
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
    const slips = Upper.magnitude(p, state.high).times(Upper.constant(p, slipWeights(modes, analysis)));
    filters.sums.advance(inflow(sizes, strengths.radius, width).plus(inflowOfSlips(p, certificate, slips)));
    startEnergy?.advance(width.times(energyWithin(analysis, ports.uniform.vector)).squared());
    raisePeaks(
      sizes,
      strengths.radius,
      Math.min(1, precision.up(1 - certificate.peakLoss + 4 * precision.unitRoundoff)),
    );

    const increment = p.variable(size);
    p.productInto(
      increment,
      p.constantMatrix("dense", size, driveCount, (i, k) => modes.inputs[k][i]),
      drives,
    );
    subtractLoss(p, increment, modes.loss, state.high);
    state.add(increment);

    const parts = [filters.read(), new Upper(p, peaks).weighed(outputs.map(({ remainders }) => remainders))];
    if (startEnergy)
      parts.push(
        startEnergy
          .read()
          .sqrt()
          .times(
            Upper.constant(
              p,
              outputs.map(({ gain }) => gain),
            ),
          ),
      );
    emitResults(p, analysis, modes.outputs, {
      atoms,
      inputs: readings.inputs,
      state: state.high,
      errors: Upper.total(p, parts),
      proven: readings.outOfRange.not(),
    });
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
        .times(Upper.constant(p, moduli(modes.loss)))
        .min(2)
        .times(Upper.magnitude(p, state.high).times(1 + 2 * precision.unitRoundoff));
      filters.sums.skip(downtime, inflow(nothing(driveCount), radii, nothing(1)), inflowOfSlips(p, certificate, slips));
      startEnergy?.skip(downtime, nothing(1));
      raisePeaks(nothing(driveCount), radii, 1);
    });
  };
  return p.build({ step, resume });
}
