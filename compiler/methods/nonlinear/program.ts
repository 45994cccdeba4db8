import type { Program } from "../../../runtime/program.js";
import { Status } from "../../../runtime/status.js";
import { certifiedBox } from "../../affine/box.js";
import { ballOf } from "../../device/coefficients.js";
import { builderFor, isFiniteValue, Sensors } from "../../device/readings.js";
import { emitMismatch } from "../../device/results.js";
import type { Model } from "../../model/model.js";
import { dependsOnTime, horizonSteps } from "../../model/site-term.js";
import { Builder } from "../../program/builder.js";
import type { Precision } from "../../program/precision.js";
import type { Value } from "../../program/value.js";
import { CompensatedState } from "../../rounding/compensated.js";
import { ReducedEquations } from "./equations.js";
import type { Emitter, Sensed } from "./guarantee.js";
import type { Reduced } from "./reduced.js";

/** The entries of the reduced state stayed below about this in training. */
const trainedRegion = 4;

/** The range of each entry of a row: parameters, then inputs less their origins. */
export function rangesOf({ parameters, inputs }: Model): (readonly [number, number])[] {
  return [
    ...parameters.map(({ range }) => range),
    ...inputs.map(({ range: [low, high], origin = 0 }) => [low - origin, high - origin] as const),
  ];
}

function sense(p: Builder, model: Model, sensors: Sensors): Sensed {
  const readings = sensors.read();
  const all = [...model.parameters, ...model.inputs];
  const doubts = p.select(
    isFiniteValue(p, p.inputs.slice(0, all.length)),
    p.constant(all.map(({ accuracy }) => accuracy)),
    p.constant(all.map(({ range: [low, high] }) => high / 2 - low / 2)),
  );
  const raw = p.inputs.slice(0, model.parameters.length);
  const parameters = p.select(isFiniteValue(p, raw), raw, ballOf(p, readings.parameters).centre);
  return { readings, row: p.concat([parameters, readings.inputs.centre]), doubts };
}

/** Counts the steps since a reset, in a model that needs them. */
class Clock {
  private readonly steps?: CompensatedState;

  constructor(
    private readonly p: Builder,
    private readonly model: Model,
  ) {
    const isTimed = horizonSteps(model) < Infinity || model.nonaffine?.some((term) => dependsOnTime(model, term));
    if (model.time && isTimed) this.steps = new CompensatedState(p, "steps", 1);
  }

  /** Returns the time after them. */
  pass(steps: Value): Value {
    this.steps?.add(steps.min(2 ** 60));
    return this.steps?.high.times(this.model.time?.step ?? 0) ?? this.p.constant(0);
  }

  expired(): Value {
    const { p } = this;
    return this.steps ? p.constant(p.precision.down(horizonSteps(this.model))).below(this.steps.high) : p.constant(0);
  }
}

/**
 * The online stage of a nonlinear model, with the monitor that `emit` adds. For a trial, pass the model to read the
 * sensors by. The program then takes each step's stride as a last reading, and no measured output.
 */
export function nonlinearProgram(reduced: Reduced, emit: Emitter, precision: Precision, trial?: Model): Program {
  const model = trial ?? reduced.model;
  const count = model.parameters.length + model.inputs.length;
  const p = trial
    ? new Builder(precision, { inputs: count + 1, outputs: model.outputs.length })
    : builderFor(model, precision);
  const sensors = new Sensors(p, { model, box: certifiedBox(model, precision) });
  const equations = new ReducedEquations(p, reduced);
  const monitor = emit(p, model, equations);
  const clock = new Clock(p, model);

  const finish = ({ readings }: Sensed, solved: Value): void => {
    const failed = solved.and(isFiniteValue(p, p.values).not().sum().not()).not();
    const expired = clock.expired();
    p.raise(Status.failed, failed);
    p.raise(Status.expired, expired);
    p.when(failed.or(expired).or(readings.outOfRange), () => {
      p.bounds.set(Infinity);
      p.errors.set(p.errors.plus(Infinity));
    });
    if (!trial) emitMismatch(p, model);
  };

  if (model.time === undefined) {
    const step = (): void => {
      const sensed = sense(p, model, sensors);
      equations.use(sensed.row);
      const { result: state, solved } = equations.settle();
      const [time, stride, previous] = [0, Infinity, new Float64Array(equations.size)].map((x) => p.constant(x));
      p.values.set(p.select(solved, equations.outputs(state), Number.NaN));
      p.offer("state", state);
      monitor.step({ ...sensed, time, stride, previous, state, increment: state, solved });
      finish(sensed, solved);
    };
    return p.build({ step, resume: (elapsed) => void sensors.resume(elapsed) });
  }

  const state = new CompensatedState(p, "reduced state", equations.size);
  const [started, isLate] = [p.state("started"), p.state("late")];
  /** Set while the state may be one to which readings beyond their ranges have driven it. */
  const strayed = p.state("strayed");

  /** A failed step leaves the state alone, unless that could be what fails. Then it is halved, until steps succeed. */
  const retreat = (row: Value, solved: Value): Value => {
    const [low, high] = [0, 1].map((end) =>
      rangesOf(model).map((range) => range[end] + ((end - 0.5) * (range[1] - range[0])) / 8),
    );
    const beyond = row.below(p.constant(low)).or(p.constant(high).below(row)).sum();
    const isHome = solved.and(state.high.abs().largest().below(trainedRegion));
    strayed.set(beyond.or(strayed.and(isHome.not())));
    return state.high.times(p.select(strayed.and(beyond.not()), -0.5, 0));
  };

  const step = (): void => {
    const sensed = sense(p, model, sensors);
    const stride = trial ? p.inputs.at(count) : p.constant(1);
    const time = clock.pass(stride);
    const solved = p.variable();
    solved.set(0);
    equations.use(sensed.row);
    p.when(started.not(), () => {
      const start = equations.start();
      started.set(start.solved);
      p.when(started, () => {
        state.set(start.result);
        monitor.start?.(sensed, state.high, isLate);
      });
      isLate.set(started.not());
    });
    p.when(started, () => {
      const previous = state.high.copy();
      const attempt = equations.advance(previous, time, stride);
      solved.set(attempt.solved);
      const increment = p.select(solved, attempt.result, retreat(sensed.row, solved));
      state.add(increment);
      p.values.set(equations.outputs(state.high));
      p.offer("state", state.high);
      monitor.step({ ...sensed, time, stride, previous, state: state.high, increment, solved });
    });
    finish(sensed, solved);
  };

  const resume = (elapsed: Value): void => {
    const downtime = sensors.resume(elapsed);
    p.when(downtime.passed.and(started), () => {
      const steps = elapsed
        .times(1 / (model.time?.step ?? 1))
        .plus(0.5)
        .floor();
      const time = clock.pass(steps);
      monitor.resume?.(downtime, state.high, time);
    });
  };
  return p.build({ step, resume });
}
