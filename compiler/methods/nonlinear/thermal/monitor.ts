import { Status } from "../../../../runtime/status.js";
import { constantIntervals } from "../../../device/coefficients.js";
import { keptThrough } from "../../../device/fading.js";
import { type Downtime, isFiniteValue, type Readings, toleranceOf, unknownInputs } from "../../../device/readings.js";
import type { Model } from "../../../model/model.js";
import type { Builder } from "../../../program/builder.js";
import type { Operand, Value } from "../../../program/value.js";
import { CompensatedState } from "../../../rounding/compensated.js";
import { Upper } from "../../../rounding/upper.js";
import type { Moment, Monitor, Sensed } from "../guarantee.js";
import type { Certificate } from "./certificate.js";
import { intervalOf, least } from "./enclosures.js";
import { emitMeasure, type Measured, type Situation } from "./measure.js";
import { emitInequalities, type Inequalities, type Known } from "./stability.js";

/** Each pass proves a sharper inequality from the bound of the one before. */
const passes = 3;

/** A routine whose results are variables. */
function stored<Results extends Readonly<Record<string, Value>>>(
  p: Builder,
  body: () => Results,
): [() => void, Results] {
  const results: Record<string, Value> = {};
  const run = p.routine(() => {
    for (const [key, value] of Object.entries(body())) {
      results[key] = p.variable(value.length);
      results[key].set(value);
    }
  });
  return [run, results as Results];
}

/** S_k ≤ S_{k−1} · (1 − losses) + inflows, by each inequality. */
interface Recurrence {
  readonly inflows: Upper;
  readonly losses: Value;
}

/** Bounds the error of a model that conducts and radiates. Proof: docs/radiation.md. */
export class ThermalMonitor implements Monitor {
  private readonly situation: Situation;
  private readonly known: Known;
  private readonly measure: () => void;
  private readonly measured: Measured;
  private readonly weigh: () => void;
  private readonly inequalities: Inequalities;
  /** S = ‖e‖²_M, and whether readings out of range have made it infinite. */
  private readonly memory?: { readonly energy: CompensatedState; readonly lost: Value };

  constructor(
    private readonly p: Builder,
    private readonly model: Model,
    private readonly certificate: Certificate,
    private readonly isProof: boolean,
  ) {
    const { setting, coordinates } = certificate;
    const [low, high] = [0, 1].map(() => p.variable(model.parameters.length + model.inputs.length));
    const [state, change, changeSize] = [0, 1, 2].map(() => p.variable(coordinates.vectors.length));
    this.situation = { readings: { low, high }, beyond: p.variable(), state, change, changeSize };
    this.known = { atSites: p.variable(setting.laws.length), energy: p.variable() };
    [this.measure, this.measured] = stored(p, () => emitMeasure(p, certificate, this.situation));
    [this.weigh, this.inequalities] = stored(p, () => emitInequalities(p, setting, this.measured, this.known));
    if (model.time) this.memory = { energy: new CompensatedState(p, "error energy", 1), lost: p.state("proof lost") };
  }

  start({ readings }: Sensed, state: Value, isLate: Value): void {
    const { p, model, memory, certificate } = this;
    const { initial } = model;
    const { start, width } = certificate;
    let energy: Upper;
    if (start) {
      const input = initial.kind === "input" ? initial.input : undefined;
      const strength = input === undefined ? p.constant(1) : readings.inputs.centre.at(input);
      const radius =
        input === undefined ? Upper.constant(p, initial.within) : readings.inputs.radius.at(input).plus(initial.within);
      const nominal = p.constant(start.coordinates).times(strength);
      const offset = new Upper(p, state.minus(nominal).abs(), 1).plus(toleranceOf(p, nominal, []));
      const miss = Upper.magnitude(p, strength).plus(p.precision.smallestNormal).times(start.miss);
      energy = offset.weighed([start.lengths]).plus(miss).plus(radius.times(width)).squared();
    } else {
      this.assess(readings, state, 0, 0);
      this.weigh();
      const settled = this.lowest(this.inflows().over(this.rates()));
      energy = settled
        .sqrt()
        .plus(initial.within * width)
        .squared();
    }
    // The truth model started on a row on which the reduced one could not.
    memory?.energy.set(p.select(isLate, Infinity, energy.settled()));
  }

  step({ readings, previous, state, increment, stride }: Moment): void {
    const { p, memory, known, measured } = this;
    const { levels, mass } = this.certificate.setting;
    const change = memory ? increment.over(stride) : p.constant(0);
    const size = Upper.magnitude(p, previous).times(p.precision.unitRoundoff).plus(Upper.magnitude(p, change));
    this.assess(readings, state, change, size.settled());
    const errors = p.variable(measured.values.length);
    const move = p.variable();
    p.repeat(passes, () => {
      this.weigh();
      const { coercivities, residuals } = this.inequalities;
      let gauges = new Upper(p, residuals).over(coercivities);
      if (memory) {
        const { inflows, losses } = this.recurrence(memory.energy.high, stride);
        const moves = inflows.plus(p.precision.smallestNormal).settled(4).minus(memory.energy.high.times(losses));
        move.set(least(moves));
        const next = new Upper(p, memory.energy.high.plus(moves).max(0), 1).plus(
          new Upper(p, memory.energy.high).times(2 * p.precision.unitRoundoff),
        );
        known.energy.set(this.lowest(next).sqrt().settled());
        const before = next.slice(0, coercivities.length).times(new Upper(p, this.rates()).plus(1));
        gauges = before.over(coercivities.times(2).min(1)).sqrt();
      }
      const byLevel = gauges.slice(0, levels.length).min(gauges.slice(levels.length));
      const boundsOf = (key: "outputs" | "sites"): Upper =>
        levels.map((level, l) => Upper.constant(p, level[key]).times(byLevel.at(l))).reduce((a, b) => a.min(b));
      const outputs = boundsOf("outputs");
      errors.set(
        (mass ? outputs.min(Upper.constant(p, mass.outputs).times(new Upper(p, known.energy))) : outputs).settled(),
      );
      known.atSites.set(boundsOf("sites").settled());
    });
    memory?.energy.add(move);
    const offset = new Upper(p, p.values.minus(measured.values).abs(), 1);
    const bounds = offset.plus(new Upper(p, errors)).plus(new Upper(p, measured.doubts)).settled();
    const holds = isFiniteValue(p, bounds);
    (this.isProof ? p.bounds : p.errors).set(p.select(holds, bounds, Infinity));
    memory?.lost.set(memory.lost.or(readings.outOfRange.and(isFiniteValue(p, memory.energy.high).not())));
    if (memory) p.raise(Status.outOfRange, memory.lost);
    p.raise(
      Status.failed,
      holds
        .or(readings.outOfRange)
        .or(memory?.lost ?? 0)
        .not(),
    );
  }

  resume(downtime: Downtime, state: Value): void {
    const { p, model, memory } = this;
    if (memory === undefined) return;
    const parameters = constantIntervals(
      p,
      model.parameters.map(({ range: [low, high] }) => ({ low, high })),
    );
    this.assess({ parameters, inputs: unknownInputs(p, model), beyond: p.constant(0) }, state, 0, 0);
    this.weigh();
    const rates = this.rates();
    const kept = new Upper(p, memory.energy.high, 1).times(keptThrough(p, downtime, this.lossesOf(rates).max(0)));
    const span = Upper.constant(p, 1).over(rates).min(downtime.most);
    memory.energy.set(this.lowest(kept.plus(this.inflows().times(span))).settled());
  }

  private assess(
    readings: Pick<Readings, "parameters" | "inputs" | "beyond">,
    state: Value,
    change: Operand,
    changeSize: Operand,
  ): void {
    const { p, situation, known } = this;
    const inputs = intervalOf(p, readings.inputs);
    situation.readings.low.set(p.concat([readings.parameters.low, inputs.low]));
    situation.readings.high.set(p.concat([readings.parameters.high, inputs.high]));
    situation.beyond.set(readings.beyond);
    situation.state.set(state);
    situation.change.set(change);
    situation.changeSize.set(changeSize);
    known.atSites.set(Infinity);
    known.energy.set(Infinity);
    this.measure();
  }

  /** With `rates`, each inequality gives (1 + rate) S_k ≤ S_{k−1} + inflow. */
  private inflows(): Upper {
    return new Upper(this.p, this.inequalities.residuals).squared().over(this.inequalities.coercivities);
  }

  private rates(): Value {
    const { down, unitRoundoff: u, smallestNormal } = this.p.precision;
    const decays = this.certificate.setting.levels.map(({ decay }) => down(decay * (1 - 4 * u)));
    return this.inequalities.coercivities
      .times(this.p.constant([...decays, ...decays]))
      .minus(smallestNormal)
      .max(0);
  }

  /** Less than rate / (1 + rate), by as much as a fading sum needs. */
  private lossesOf(rates: Value): Value {
    const u = this.p.precision.unitRoundoff;
    return rates
      .over(rates.plus(1))
      .times(1 - 32 * u)
      .minus(4 * u * u);
  }

  /** The last entry needs no coercivity, and lets ‖e‖_M grow by the residual's norm in M⁻¹. */
  private recurrence(high: Value, stride: Value): Recurrence {
    const { p, inequalities, measured } = this;
    const { levels, mass } = this.certificate.setting;
    const [energy, steps, ceiling] = [new Upper(p, high, 1), new Upper(p, stride), mass?.ceiling ?? Infinity];
    const rates = this.rates()
      .times(stride)
      .min(2 ** 60);
    const inflows = this.inflows()
      .times(steps)
      .over(rates.plus(1).times(1 - 4 * p.precision.unitRoundoff));
    const push = new Upper(p, inequalities.residuals.at(levels.length)).times(Math.sqrt(ceiling)).times(steps);
    const growth = new Upper(p, measured.deficits.at(0)).times(4 * ceiling).times(steps);
    const drift = energy.sqrt().times(2).plus(push).times(push).times(growth.plus(1)).plus(energy.times(growth));
    const last = new Upper(p, p.select(growth.settled().atMost(1), drift.settled(), Infinity));
    return { inflows: Upper.concat(p, [inflows, last]), losses: this.lossesOf(p.concat([rates, 0])) };
  }

  private lowest(bounds: Upper): Upper {
    return new Upper(this.p, least(bounds.settled()));
  }
}
