import { dot, sum, type Vector } from "../../dense/vector.js";
import type { Interval } from "../../expression/enclosure.js";
import { InputError } from "../../input-error.js";
import type { Cost, Task } from "../../jobs/task.js";
import type { Model } from "../../model/model.js";
import { horizonSteps } from "../../model/site-term.js";
import { Diverged, NewtonStepper } from "../../truth/newton-stepper.js";
import { inputOf, SiteValues, strengthOf } from "../../truth/site-values.js";
import { approach, reachOf } from "../../verify/history.js";
import type { Scenario } from "./duty.js";
import { Pacing } from "./pacing.js";
import type { Span } from "./reduced.js";
import { type History, Snapshots, widenedBy } from "./snapshots.js";

export interface NonlinearTruth {
  readonly model: Model;
  readonly longestStride: number;
  /** Whether the history of each term comes with its snapshots. */
  readonly keepsSnapshots: boolean;
  readonly stepCost: Cost;
}

/** What the truth model did in a scenario. */
export interface Run {
  /** For each step in turn: the parameters, the inputs, and its stride. */
  readonly legs: Float64Array;
  /** For each step in turn. */
  readonly outputs: Float64Array;
  readonly fields: readonly History[];
  readonly terms: readonly History[];
  /** By term, the values that each of its locals took. */
  readonly reaches: readonly (readonly Interval[])[];
  /** The most steps that the model took to follow a jump. */
  readonly settling: number;
  /** Why the truth model did not get through. The run then stops short of that, or lacks those points. */
  readonly failure?: string;
}

/** With strides, a hold ends after this many of them, as it would never do on a limit cycle. */
const mostLegs = 600;
const steady = { t: 0, length: Infinity, theta: 1 };

export function fieldsOf({ fields, system }: Model): readonly Span[] {
  return fields ?? [{ start: 0, end: system.size }];
}

class Record {
  readonly legs: number[] = [];
  private readonly outputs: number[] = [];
  private readonly fields: Snapshots[];
  private readonly terms: Snapshots[];
  private readonly reaches: Interval[][];

  constructor(
    private readonly model: Model,
    private readonly sites: readonly SiteValues[],
    private readonly keepsSnapshots: boolean,
  ) {
    const { nonaffine = [] } = model;
    this.fields = fieldsOf(model).map(({ start, end }) => new Snapshots(end - start));
    this.terms = nonaffine.map((term) => new Snapshots(term.sites));
    this.reaches = nonaffine.map(({ locals }) => locals.map(() => ({ low: Infinity, high: -Infinity })));
  }

  observe(x: Vector, row: readonly number[], t: number): void {
    for (const [f, { start, end }] of fieldsOf(this.model).entries()) this.fields[f].add(x.subarray(start, end));
    for (const [j, sites] of this.sites.entries()) {
      const g = sites.at(row, t, x);
      // The start may lie where a term is undefined, which backward Euler never notices.
      if (Number.isFinite(sum(g))) this.terms[j].add(g);
      this.reaches[j] = sites.locals.map(({ values }, l) => widenedBy(this.reaches[j][l], values));
    }
  }

  add(x: Vector, row: readonly number[], t: number, stride: number): void {
    this.observe(x, row, t);
    this.legs.push(...row, stride);
    for (const { vector, direct = [] } of this.model.outputs) {
      this.outputs.push(dot(vector, x) + sum(direct.map((term) => strengthOf(this.model, term, row))));
    }
  }

  run(settling: number, failure?: string): Run {
    const fields = this.fields.map((snapshots) => snapshots.history());
    const terms = this.terms.map((snapshots) => snapshots.history(this.keepsSnapshots));
    const [legs, outputs] = [this.legs, this.outputs].map((list) => Float64Array.from(list));
    return { legs, outputs, fields, terms, reaches: this.reaches, settling, ...(failure !== undefined && { failure }) };
  }
}

class Follower {
  private readonly stepper: NewtonStepper;
  private readonly sites: SiteValues[];
  private elapsed = 0;

  constructor(private readonly truth: NonlinearTruth) {
    this.stepper = new NewtonStepper(truth.model);
    this.sites = (truth.model.nonaffine ?? []).map((term) => new SiteValues(truth.model, term));
  }

  points(scenario: Scenario): Run {
    const record = new Record(this.truth.model, this.sites, this.truth.keepsSnapshots);
    let failure: string | undefined;
    for (const { row } of scenario) {
      try {
        this.stepper.reset();
        record.add(this.settled(row), row, 0, Infinity);
      } catch (error) {
        if (!(error instanceof Diverged)) throw error;
        failure ??= error.message;
      }
    }
    return record.run(1, failure);
  }

  /** The last states before a runaway are far larger than all others, and no basis should be spent on them. */
  trajectory(scenario: Scenario): Run {
    try {
      return this.follow(scenario, horizonSteps(this.truth.model));
    } catch (error) {
      if (!(error instanceof Diverged)) throw error;
      return this.follow(scenario, Math.floor(0.9 * this.elapsed), error.message);
    }
  }

  private settled(row: readonly number[]): Vector {
    const x = new Float64Array(this.truth.model.system.size);
    this.stepper.advance(x, row, steady);
    return x;
  }

  private start(row: readonly number[]): Vector {
    const { model } = this.truth;
    const { initial, system } = model;
    if (initial.kind === "steady") return this.settled(row);
    if (initial.kind === "profile") return initial.vector.slice();
    return new Float64Array(system.size).fill(
      initial.kind === "value" ? initial.value : inputOf(model, initial.input, row),
    );
  }

  private follow(scenario: Scenario, end: number, failure?: string): Run {
    const { model, longestStride } = this.truth;
    const { step = 1, scheme } = model.time ?? {};
    const record = new Record(model, this.sites, this.truth.keepsSnapshots);
    const reach = [...reachOf(model), ...model.inputs.map(() => Infinity)];
    let [row, settling] = [scenario[0].row, 1];
    this.elapsed = 0;
    if (end === 0) return record.run(1, failure);
    this.stepper.reset();
    const x = this.start(row);
    const pacing = new Pacing(fieldsOf(model), longestStride, x);
    record.observe(x, row, 0);
    for (const { row: target, steps } of scenario) {
      const last = Math.min(end, this.elapsed + steps);
      pacing.jump(x);
      for (let legs = 0; this.elapsed < last && (legs < mostLegs || end < Infinity); legs++) {
        const stride = Math.min(pacing.stride, last - this.elapsed);
        const [before, t] = [x.slice(), (this.elapsed + stride) * step];
        const next = approach(
          row,
          target,
          reach.map((most) => most * stride),
        );
        const theta = stride === 1 && scheme === "crank-nicolson" ? 0.5 : 1;
        try {
          this.stepper.advance(x, next, { t, length: stride * step, theta });
        } catch (error) {
          if (stride === 1 || !(error instanceof InputError)) throw error;
          pacing.shorten(stride);
          continue;
        }
        if (!pacing.accepts(before, x, stride)) {
          x.set(before);
          continue;
        }
        [row, this.elapsed] = [next, this.elapsed + stride];
        record.add(x, row, t, stride);
        if (steps < Infinity) continue;
        if (pacing.isOver && pacing.stillMoves(0.2)) throw unsettled(model);
        if (pacing.isOver || (pacing.lag >= 4 && !pacing.stillMoves(1e-4))) break;
      }
      settling = Math.max(settling, pacing.settling);
    }
    return record.run(settling, failure);
  }
}

function unsettled({ time }: Model): InputError {
  const cure = 'Give it a boundary that cools it, or say with "horizon" for how long it is meant.';
  return new InputError(`this model never settles: its state grows for as long as it runs. ${cure}`, time?.place);
}

/** One run of a nonlinear truth model, compressed. */
export const nonlinearRun: Task<NonlinearTruth, Scenario, Run> = {
  name: "nonlinear run",
  prepare: (truth) => {
    const follower = new Follower(truth);
    return (scenario) => (truth.model.time ? follower.trajectory(scenario) : follower.points(scenario));
  },
  cost: ({ model, longestStride, stepCost }, scenario) => {
    const legs = sum(scenario.map(({ steps }) => (model.time ? Math.min(steps, 30 + steps / longestStride || 30) : 4)));
    const kept = 16 * Math.min(legs, 600) * model.system.size * (1 + (model.nonaffine?.length ?? 0));
    return { multiplyAdds: legs * stepCost.multiplyAdds, bytes: stepCost.bytes + kept };
  },
};
