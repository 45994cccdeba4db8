import { addScaled, sum, type Vector } from "../../dense/vector.js";
import type { Interval } from "../../expression/enclosure.js";
import { evaluate } from "../../expression/evaluate.js";
import { variablesOf } from "../../expression/expression.js";
import { InputError } from "../../input-error.js";
import { solverCost } from "../../jobs/task.js";
import type { Model } from "../../model/model.js";
import { dependsOnTime, horizonSteps } from "../../model/site-term.js";
import type { Context } from "../../reduction/training.js";
import { symmetricPattern } from "../../sparse/pencil.js";
import { SparseSolver } from "../../sparse/solver.js";
import { stiffnessOf } from "../../truth/site-values.js";
import { clamp } from "../../verify/history.js";
import { seededRandom } from "../../verify/random.js";
import { Duty, type Scenario } from "./duty.js";
import type { History } from "./snapshots.js";
import { fieldsOf, type NonlinearTruth, nonlinearRun, type Run } from "./trajectory.js";

/**
 * Long strides could step over what a term does in time, and they damp an oscillation between coupled fields. Such a
 * model takes as many steps to its horizon as it can afford.
 */
function longestStride(model: Model, stepCost: number): number {
  const horizon = horizonSteps(model);
  const timed = model.nonaffine?.find((term) => dependsOnTime(model, term));
  if (timed && horizon === Infinity) {
    const cure = 'Add "horizon" to "time", or replace the function of time by an input.';
    throw new InputError(`"${timed.key}" depends on time, so training must know for how long. ${cure}`, timed.place);
  }
  if (timed || fieldsOf(model).length > 1) return Math.ceil(horizon / clamp(2e10 / stepCost, 1000, 10_000));
  return horizon <= Math.min(1000, 1e9 / stepCost) ? 1 : Infinity;
}

/** Without what cannot change a run, so that a new tolerance or size finds the runs in the cache. */
function dynamicsOf({ geometry: _, method: __, ...model }: Model): Model {
  return { ...model, outputs: model.outputs.map(({ tolerance: _, ...output }) => output) };
}

function meanOf(histories: readonly History[]): Vector {
  const mean = new Float64Array(histories[0].mean.length);
  for (const history of histories) addScaled(mean, history.mean, 1 / histories.length);
  return mean;
}

/** What the truth model does on the hard duty, as far as training has seen. */
export class Survey {
  /** For the matrices of the model, and the stiffnesses of its terms. */
  readonly solver: SparseSolver;
  /** The runs from which the spaces are built. */
  readonly seen: Run[] = [];
  /** Runs that only judge them. */
  unseen: Run[] = [];
  /** About how many steps the model takes to follow a jump. */
  settling = 1;
  /** The first reason for which the truth model did not get through a run. */
  failure?: string;
  private readonly truth: NonlinearTruth;
  private readonly duty: Duty;

  constructor(
    private readonly model: Model,
    private readonly context: Context,
  ) {
    const { system, nonaffine = [] } = model;
    const stiffnesses = nonaffine.map((term) => stiffnessOf(term, new Float64Array(term.sites).fill(1)));
    const matrices = [...system.stiffness, ...system.mass].map(({ matrix }) => matrix);
    this.solver = new SparseSolver(symmetricPattern([...matrices, ...stiffnesses]));
    const { multiplyAdds, bytes } = solverCost(this.solver, 2, 4);
    const stepCost = { multiplyAdds: multiplyAdds + 200 * sum(nonaffine.map(({ sites }) => sites)), bytes };
    this.truth = {
      model: dynamicsOf(model),
      longestStride: longestStride(model, stepCost.multiplyAdds),
      // That bound holds the interpolation's largest error at any instant, which a greedy over instants makes small.
      keepsSnapshots: model.method?.guarantee?.startsWith("space-time") ?? false,
      stepCost,
    };
    this.duty = new Duty(model, seededRandom(context.seed));
  }

  get runs(): Run[] {
    return [...this.seen, ...this.unseen];
  }

  async begin(): Promise<void> {
    const { model, duty } = this;
    const readings = model.parameters.length + model.inputs.length;
    const wanted = model.method?.runs;
    const extremes = duty.extremes().slice(0, wanted);
    this.seen.push(...(await this.solve(extremes)));
    this.settling = Math.max(1, ...this.seen.map(({ settling }) => settling));
    const count = wanted === undefined ? Math.min(12, 3 + readings) : wanted - extremes.length;
    this.seen.push(...(await this.solve(duty.filling(count, this.settling))));
    if (this.seen.length === 0)
      throw new InputError(this.failure ?? "the horizon is shorter than one step. Lengthen it.");
    await this.widen();
  }

  /** The unseen runs join the others, and new ones take their place. */
  async widen(): Promise<void> {
    this.seen.push(...this.unseen);
    const count = this.model.time
      ? clamp(this.seen.length / 3, this.model.method?.runs ? 1 : 4, 8)
      : Math.max(12, this.seen.length);
    this.unseen = await this.solve(this.duty.drawn(Math.floor(count), this.settling));
  }

  /** A typical state, field by field, and typical values of each term. */
  means(): { readonly fields: Vector[]; readonly terms: Vector[] } {
    const [{ fields, terms }] = this.seen;
    return {
      fields: fields.map((_, f) => meanOf(this.seen.map((run) => run.fields[f]))),
      terms: terms.map((_, j) => meanOf(this.seen.map((run) => run.terms[j]))),
    };
  }

  /** The values that a term's local took. It is no bound on those that it can take. */
  reach(term: number, local: number): Interval {
    const all = this.runs.map(({ reaches }) => reaches[term][local]);
    return { low: Math.min(...all.map(({ low }) => low)), high: Math.max(...all.map(({ high }) => high)) };
  }

  /** The largest size of each output, apart from a constant offset. */
  peaks(): number[] {
    const count = this.model.outputs.length;
    return this.model.outputs.map(({ direct = [] }, o) => {
      const constants = direct.filter(({ times, input }) => input === undefined && variablesOf(times).length === 0);
      const offset = sum(constants.map(({ times }) => evaluate(times, [])));
      let peak = 0;
      for (const { outputs } of this.runs) {
        for (let k = o; k < outputs.length; k += count) peak = Math.max(peak, Math.abs(outputs[k] - offset));
      }
      return peak;
    });
  }

  private async solve(scenarios: readonly Scenario[]): Promise<Run[]> {
    const { jobs, report } = this.context;
    if (scenarios.length > 0)
      report({
        stage: "truth",
        message: `${scenarios.length} run${scenarios.length === 1 ? "" : "s"} of the truth model`,
      });
    const runs = await jobs.map(nonlinearRun, this.truth, scenarios);
    this.failure ??= runs.find(({ failure }) => failure !== undefined)?.failure;
    return runs.filter(({ legs }) => legs.length > 0);
  }
}
