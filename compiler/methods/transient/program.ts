import type { Program } from "../../../runtime/program.js";
import { Status } from "../../../runtime/status.js";
import { uniformStarts } from "../../affine/ports.js";
import { ballOf, constantIntervals, emitAtoms, emitCoefficients, emitStrengths } from "../../device/coefficients.js";
import { emitCoercivity } from "../../device/coercivity.js";
import { FadingSums, FilterBank } from "../../device/fading.js";
import { type Ball, builderFor, isFiniteValue, type Readings, Sensors, unknownInputs } from "../../device/readings.js";
import { emitResults } from "../../device/results.js";
import { variablesOf } from "../../expression/expression.js";
import type { Value } from "../../program/value.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import type { Projection } from "../../reduction/projection.js";
import { emitStart } from "../../reduction/start.js";
import { Upper } from "../../rounding/upper.js";
import type { Certificate, UniformState } from "./certificate.js";
import { emitEnergyOutOfRange } from "./recovery.js";
import { type Residual, Stepper } from "./stepper.js";

/** While the model stays coercive, the prediction follows a coefficient this many widths out of its range. */
const farthestFollowed = 1024;

/**
 * The online stage of the reference-dual bound, which holds for any history of the parameters:
 * |l·e_k| ≤ Σ_m (d_m ε + g_m η + ‖A_qᵀψ_m‖‖x‖ δs + |ψ_m·b| δu)_{k−m} + start_k + gain · √H_k. Proof: docs/certificates.md.
 */
export function transientProgram(
  analysis: TransientAnalysis,
  projection: Projection,
  certificate: Certificate,
  uniform: UniformState,
): Program {
  const { model, system, ports, coercivity, decay, precision } = analysis;
  const p = builderFor(model, precision);
  const coefficients = [...coercivity.stiffness.deviations, ...decay.mass.deviations];
  const stiffnessCount = coercivity.stiffness.deviations.length;
  const ranges = constantIntervals(
    p,
    coefficients.map(({ range }) => range),
  );
  const massParameters = new Set(
    decay.mass.deviations.flatMap(({ atom }) => variablesOf(system.atoms[atom].expression)),
  );
  const hasWidth = model.initial.within > 0 || uniformStarts(model).length > 0;

  const sensors = new Sensors(p, system);
  const stepper = new Stepper(p, analysis, projection);
  const filters = new FilterBank(
    p,
    certificate.losses,
    certificate.outputs.map((of) => [
      of.outside,
      of.inside,
      ...of.terms,
      ...of.loads,
      of.startEnergy,
      ...(hasWidth ? [of.startWidth] : []),
    ]),
  );
  const memory = new FadingSums(p, "memory", [certificate.memory.loss]);
  const started = p.state("started");
  /** Set once no bound can be proven until a reset. */
  const lost = p.state("lost");
  /** The error from which the certificate starts at the next step: a part bounded in energy, and one in each unknown. */
  const pending = p.state("starting error", hasWidth ? 2 : 1);
  const pendingEnergy = (): Upper =>
    new Upper(p, pending).weighed([[1, certificate.boxEnergy].slice(0, pending.length)]);
  const noStart = (): Upper => Upper.constant(p, new Float64Array(pending.length));

  const squaredResidual = ({ whole }: Residual, strengths: Ball): Upper =>
    whole.plus(strengths.radius.weighed([ports.loads.map(({ norm }) => norm)])).squared();
  const inflow = ({ inside, outside, strays }: Residual, strengths: Ball, start: Upper): Upper =>
    filters.inflow([outside, inside, strays, strengths.radius, start]);

  const start = (readings: Readings, strengths: Ball, floor: Value): void => {
    started.set(1);
    const { centre, radius } = emitStart(p, analysis, readings.inputs);
    if (hasWidth) pending.at(1).set(radius.settled());
    if (uniformStarts(model).length > 0) {
      stepper.state.set(p.constant(uniform.coordinates).times(centre));
      stepper.refresh();
      pending.at(0).set(Upper.magnitude(p, centre).plus(1).times(uniform.energy).settled());
    }
    if (model.initial.kind !== "steady") return;
    // A steady state is what an endless run on the first row leaves, so the sums start where that run would end.
    const norms = stepper.settle();
    const residual = squaredResidual(norms, strengths);
    p.when(
      readings.outOfRange,
      () =>
        pending.at(0).set(
          residual
            .times(1 / decay.rate)
            .sqrt()
            .over(floor)
            .settled(),
        ),
      () => {
        filters.sums.settle(inflow(norms, strengths, noStart()));
        memory.settle(residual.times(certificate.memory.weight));
      },
    );
  };

  const step = (): void => {
    const readings = sensors.read();
    const atoms = emitAtoms(p, system, readings);
    const strengths = emitStrengths(p, ports.loads, atoms, readings.inputs);
    const intervals = emitCoefficients(p, atoms, coefficients);
    const stiffness = { low: intervals.low.slice(0, stiffnessCount), high: intervals.high.slice(0, stiffnessCount) };
    const floor = p.variable();
    floor.set(1);
    if (stiffnessCount > 0) p.when(readings.beyond, () => floor.set(emitCoercivity(p, coercivity, stiffness)));
    const leeway = p
      .constant(coefficients.map((_, q) => (q < stiffnessCount ? farthestFollowed : 0)))
      .times(p.constant(0).below(floor));
    stepper.use(
      ballOf(p, intervals, { low: ranges.low.minus(leeway), high: ranges.high.plus(leeway) }),
      strengths.centre,
    );
    for (const index of massParameters) lost.set(lost.or(readings.breaches.at(index)));
    p.when(started.not(), () => start(readings, strengths, floor));

    const norms = stepper.step();
    const residual = squaredResidual(norms, strengths);
    p.offer("state", stepper.state.high);
    p.offer("residual", norms.outside.settled());
    const carried = pendingEnergy().squared();
    p.when(
      readings.outOfRange,
      () => {
        const before = memory.read().sqrt().plus(pendingEnergy()).squared();
        const energy = emitEnergyOutOfRange(p, analysis, { before, residual }, { stiffness, coercivity: floor });
        pending.set(0);
        pending.at(0).set(energy.sqrt().settled());
        lost.set(lost.or(isFiniteValue(p, pending.at(0)).not()));
        filters.sums.clear();
        memory.clear();
      },
      () => {
        filters.sums.advance(inflow(norms, strengths, new Upper(p, pending)));
        memory.advance(residual.times(certificate.memory.weight).plus(carried));
        pending.set(0);
      },
    );
    p.raise(Status.outOfRange, lost);
    const errors = filters.read().plus(
      memory
        .read()
        .sqrt()
        .times(
          Upper.constant(
            p,
            certificate.outputs.map(({ gain }) => gain),
          ),
        ),
    );
    emitResults(p, analysis, projection.outputs, {
      atoms,
      inputs: readings.inputs,
      state: stepper.state.high,
      errors,
      proven: readings.outOfRange.or(lost).not(),
    });
  };

  // While the device was off, its reduced state stood still, and every reading was missing.
  const resume = (elapsed: Value): void => {
    const downtime = sensors.resume(elapsed);
    stepper.refresh();
    p.when(downtime.passed.and(started), () => {
      const atoms = constantIntervals(
        p,
        system.atoms.map(({ range }) => range),
      );
      const strengths = emitStrengths(p, ports.loads, atoms, unknownInputs(p, model));
      stepper.use(ballOf(p, ranges), strengths.centre);
      const norms = stepper.hold();
      filters.sums.skip(downtime, inflow(norms, strengths, noStart()));
      memory.skip(downtime, squaredResidual(norms, strengths).times(certificate.memory.weight));
    });
  };
  return p.build({ step, resume });
}
