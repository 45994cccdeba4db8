import type { Program } from "../../../runtime/program.js";
import { Status } from "../../../runtime/status.js";
import {
  ballOf,
  constantIntervals,
  emitAtoms,
  emitCoefficients,
  emitStrengths,
  productOf,
} from "../../device/coefficients.js";
import { FadingSums, FilterBank } from "../../device/fading.js";
import { type Ball, builderFor, Sensors, unknownInputs } from "../../device/readings.js";
import { emitResults } from "../../device/results.js";
import type { DeviceInterval } from "../../expression/device.js";
import { variablesOf } from "../../expression/expression.js";
import { horizonSteps } from "../../model/site-term.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import { emitStart } from "../../reduction/start.js";
import { Upper } from "../../rounding/upper.js";
import { Stepper } from "../transient/stepper.js";
import type { InterpolatedAnalysis } from "./analysis.js";
import { Correction } from "./correction.js";
import { PointValues } from "./points.js";
import type { Reduction } from "./reduction.js";

function joined(p: Builder, balls: readonly Ball[]): Ball {
  return {
    centre: p.concat(balls.map(({ centre }) => centre)),
    radius: Upper.concat(
      p,
      balls.map(({ radius }) => radius),
    ),
  };
}

function part({ centre, radius }: Ball, start: number, end?: number): Ball {
  return { centre: centre.slice(start, end), radius: radius.slice(start, end) };
}

/** What one row feeds into the sums of the bound. */
interface Signals {
  readonly filtered: readonly Upper[];
  readonly remembered: Upper;
}

/**
 * The online stage: the primal model on the interpolated terms, the correction, and the bound
 * Σ_m (‖ψ_m‖ ζ + |ψ_m·b| δβ + δ·|Lᵀψ_m| |β|)_{k−m} + start_k + gain · √H_k. Proof: docs/interpolation.md.
 */
export function interpolatedProgram(analysis: InterpolatedAnalysis, reduction: Reduction): Program {
  const { model, system, ports, weakest, decay, terms, sources, stiffnessLeak, precision } = analysis;
  const { projection, coupling, certificate } = reduction;
  const p = builderFor(model, precision);
  const affine = weakest.stiffness.deviations;
  const coefficients = [...affine, ...decay.mass.deviations];
  const ranges = constantIntervals(
    p,
    coefficients.map(({ range }) => range),
  );
  const massParameters = new Set(
    decay.mass.deviations.flatMap(({ atom }) => variablesOf(system.atoms[atom].expression)),
  );
  const affineLoads = ports.loads.slice(0, sources[0]?.first);
  const firsts = terms.map((_, t) => terms.slice(0, t).reduce((count, { points }) => count + points.length, 0));
  const horizon = horizonSteps(model);
  const isSteady = model.time === undefined;

  const sensors = new Sensors(p, system);
  const points = new PointValues(p, analysis);
  const correction = new Correction(p, coupling, decay.implicitness);
  const stepper = new Stepper(p, analysis, projection, (operands) => correction.follow(operands));
  const filters = new FilterBank(
    p,
    certificate.losses,
    certificate.outputs.map((of) => [
      of.inside,
      of.unsolved,
      ...of.loads,
      ...of.sources,
      of.startEnergy,
      of.startWidth,
    ]),
  );
  const memory = new FadingSums(p, "memory", [certificate.memory.loss]);
  const started = p.state("started");
  /** Set once no bound can be proven until a reset. */
  const lost = p.state("lost");
  /** The steps since the reset. A restart leaves their number uncertain. */
  const clock = { low: p.state("fewest steps"), high: p.state("most steps") };

  /** Moves both reduced models under these readings. */
  const advance = (mode: "step" | "settle" | "hold", atoms: DeviceInterval, inputs: Ball, values: Ball): Signals => {
    const valuesOf = (t: number): Ball => part(values, firsts[t], firsts[t] + terms[t].points.length);
    const factors = emitStrengths(p, [...affineLoads, ...sources.map(({ carrier }) => carrier)], atoms, inputs);
    const carriers = part(factors, affineLoads.length);
    const strengths = joined(p, [
      part(factors, 0, affineLoads.length),
      ...sources.map(({ term }, j) => productOf(p, valuesOf(term), part(carriers, j, j + 1))),
    ]);
    const own = ballOf(p, mode === "hold" ? ranges : emitCoefficients(p, atoms, coefficients), ranges);
    const atPoints = terms.flatMap(({ term }, t) => (term.stiffness.length > 0 ? [valuesOf(t)] : []));
    stepper.use(joined(p, [part(own, 0, affine.length), ...atPoints, part(own, affine.length)]), strengths.centre);
    correction.prepare(mode);
    const { whole } = stepper[mode]();
    const unsolved = correction.read();
    const sizes = Upper.magnitude(p, carriers.centre).plus(carriers.radius);
    const leak = unsolved.primal.times(reduction.stretch * stiffnessLeak);
    const residual = Upper.total(p, [
      whole,
      leak,
      strengths.radius.weighed([ports.loads.map(({ norm }) => norm)]),
      sizes.weighed([sources.map((source) => source.leak)]),
    ]);
    return {
      filtered: [unsolved.inside.plus(leak), unsolved.correction, strengths.radius, sizes],
      remembered: residual.squared().times(certificate.memory.weight),
    };
  };
  const noStart = (): Upper => Upper.constant(p, [0, 0]);

  /** Sets the state, and returns its error: a part that is bounded in energy, and one in each unknown. */
  const begin = (inputs: Ball): Upper => {
    const { centre, radius } = emitStart(p, analysis, inputs);
    const { start } = reduction;
    if (start === undefined) return Upper.concat(p, [Upper.constant(p, 0), radius]);
    const multiple = model.initial.kind === "profile" ? p.constant(1) : centre;
    stepper.state.high.at(projection.size - 1).set(multiple.times(start.coordinate));
    stepper.refresh();
    return Upper.concat(p, [Upper.magnitude(p, multiple).plus(1).times(start.energy), radius]);
  };

  const solveSteady = (atoms: DeviceInterval, inputs: Ball): void => {
    for (const { state } of [stepper, correction]) state.set(0);
    stepper.refresh();
    const zero = p.constant(0);
    const { filtered, remembered } = advance("settle", atoms, inputs, points.after({ low: zero, high: zero }));
    filters.sums.settle(filters.inflow([...filtered, noStart()]));
    memory.settle(remembered);
  };

  const takeStep = (atoms: DeviceInterval, inputs: Ball): void => {
    const error = p.variable(2);
    error.set(0);
    p.when(started.not(), () => {
      started.set(1);
      error.set(begin(inputs).settled());
      // A steady state is what an endless run on the first row leaves, so the sums start where that run would end.
      if (model.initial.kind === "steady") solveSteady(atoms, inputs);
    });
    for (const steps of [clock.low, clock.high]) steps.set(steps.plus(1));
    const { filtered, remembered } = advance("step", atoms, inputs, points.during(clock));
    const start = new Upper(p, error);
    filters.sums.advance(filters.inflow([...filtered, start]));
    memory.advance(remembered.plus(start.weighed([[1, certificate.boxEnergy]]).squared()));
  };

  const step = (): void => {
    const readings = sensors.read();
    const atoms = emitAtoms(p, system, readings);
    points.use(readings.parameters);
    let proven = readings.outOfRange.not();
    if (isSteady) solveSteady(atoms, readings.inputs);
    else {
      takeStep(atoms, readings.inputs);
      // Nothing is known of the interpolation beyond the range, and so of the error that such a step leaves.
      lost.set(lost.or(readings.beyond));
      for (const index of massParameters) lost.set(lost.or(readings.breaches.at(index)));
      p.raise(Status.outOfRange, lost);
      proven = proven.and(lost.not());
    }
    if (horizon < Infinity) {
      const isWithin = clock.high.atMost(horizon);
      p.raise(Status.expired, isWithin.not());
      proven = proven.and(isWithin);
    }
    const gains = Upper.constant(
      p,
      certificate.outputs.map(({ gain }) => gain),
    );
    const rows = certificate.outputs.map(({ row }, o) => ({
      row: Float64Array.of(...row.row, ...projection.outputs[o].row),
      slack: Float64Array.of(...row.slack, ...projection.outputs[o].slack),
    }));
    emitResults(p, analysis, rows, {
      atoms,
      inputs: readings.inputs,
      state: p.concat([correction.state.high, stepper.state.high]),
      errors: filters.read().plus(memory.read().sqrt().times(gains)),
      proven,
    });
    if (terms.every(({ isProven }) => isProven)) return;
    p.errors.set(p.bounds);
    p.bounds.set(Infinity);
  };

  // While the device was off, its reduced states stood still, the clock went on, and every reading was missing.
  const resume = (elapsed: Value): void => {
    const downtime = sensors.resume(elapsed);
    if (isSteady) return;
    stepper.refresh();
    p.when(downtime.passed.and(started), () => {
      clock.low.set(clock.low.plus(downtime.fewest));
      clock.high.set(clock.high.plus(downtime.most.settled()));
      const atoms = constantIntervals(
        p,
        system.atoms.map(({ range }) => range),
      );
      const { filtered, remembered } = advance("hold", atoms, unknownInputs(p, model), points.anywhere());
      filters.sums.skip(downtime, filters.inflow([...filtered, noStart()]));
      memory.skip(downtime, remembered);
    });
  };
  return p.build({ step, resume });
}
