import { indexOfLargest, largest } from "../../dense/vector.js";
import type { Model } from "../../model/model.js";
import { float64, type Precision } from "../../program/precision.js";
import { type Candidate, type Outlook, tolerancesOf } from "../../reduction/training.js";
import { nonlinearProgram } from "../nonlinear/program.js";
import type { Estimator, Fitted } from "./estimator.js";
import { type Run, runOf } from "./runs.js";
import { moves, type Scenario } from "./scenarios.js";
import type { Spaces, Watched } from "./spaces.js";
import { exactFollower, type Outcome, outcomeOf } from "./trial.js";

/** A reduced model of one size, and how it did in some scenarios. */
export interface Judged extends Candidate, Fitted, Watched {
  readonly scenarios: readonly Scenario[];
  /** By scenario: the largest figure over its tolerance. */
  readonly excesses: readonly number[];
  /** The scenarios, the worst first. */
  readonly ranked: readonly Scenario[];
  /** The largest share of a run's steps that had no finite figure. */
  readonly lost: number;
}

/** Unseen runs are expected to reach this many times the largest figure in training: held ones, and those of the hard duty. */
const margins = { held: 1.1, moving: 1.5 };

/** POD-greedy: the device's own figure picks the runs that the truth model solves. */
export class Trainer {
  /** How often a figure has been evaluated over a scenario. */
  evaluations = 0;
  private readonly runs = new Map<Scenario, Run>();
  private readonly learned = new Set<Scenario>();
  private fitted?: Fitted & Watched;

  constructor(
    private readonly model: Model,
    private readonly precision: Precision,
    private readonly steps: number,
    private readonly estimator: Estimator,
    readonly spaces: Spaces,
  ) {}

  get truthRuns(): number {
    return this.runs.size;
  }

  solve(scenario: Scenario): Run {
    const run = this.runs.get(scenario) ?? runOf(this.model, scenario(), this.steps);
    this.runs.set(scenario, run);
    return run;
  }

  /** Adds at most `room` vectors from the first of some scenarios that has any to give. Returns how many. */
  enrich(scenarios: readonly Scenario[], room: number): number {
    const { spaces, estimator } = this;
    const before = spaces.size;
    this.fitted = undefined;
    for (const scenario of scenarios) {
      const run = this.solve(scenario);
      if (!this.learned.has(scenario)) spaces.learn(run);
      this.learned.add(scenario);
      const histories = [run.histories()[0].modes, ...(estimator.duals ? [estimator.duals(run)] : [])];
      const count = Math.ceil(Math.min(room, Math.max(2, before / 6)) / histories.length);
      for (const history of histories) spaces.extend(history, Math.min(count, before + room - spaces.size));
      if (spaces.size > before) break;
    }
    return spaces.size - before;
  }

  judge(size: number, scenarios: readonly Scenario[]): Judged {
    const { model, precision } = this;
    const runs = [...this.runs.values()];
    if (this.fitted?.reduced.basis.vectors.length !== size) {
      const watched = this.spaces.watched(size);
      this.fitted = { ...watched, ...this.estimator.fit(watched, runs) };
    }
    const { fitted } = this;
    const outcomes = this.outcomes(fitted, scenarios, precision);
    const margin = model.parameters.length + model.inputs.length === 0 ? 1 : margins[moves(model) ? "moving" : "held"];
    const outlooks = model.outputs.map((_, o): Outlook => {
      const figures = outcomes.map((outcome) => outcome.figures[o]);
      const worst = indexOfLargest(figures);
      const isRounded = precision !== float64 && figures[worst] < Infinity;
      const exact = isRounded ? this.outcomes(fitted, [scenarios[worst]], float64)[0].figures[o] : Infinity;
      const reduction = margin * Math.min(exact, figures[worst]);
      const rounding = margin * figures[worst] - reduction || 0;
      return { peak: largest(runs.map(({ peaks }) => peaks[o])), reduction, rounding, sensors: 0, start: 0 };
    });
    const tolerances = tolerancesOf(model, outlooks);
    const excesses = outcomes.map(({ figures }) => largest(figures.map((figure, o) => figure / tolerances[o] || 0)));
    const order = [...scenarios.keys()].sort(
      (a, b) => outcomes[b].lost - outcomes[a].lost || excesses[b] - excesses[a] || 0,
    );
    this.evaluations += scenarios.length;
    return {
      ...fitted,
      size,
      outlooks,
      scenarios,
      excesses,
      ranked: order.map((i) => scenarios[i]),
      lost: outcomes[order[0]].lost,
      program: () => nonlinearProgram(fitted.reduced, fitted.emit, precision),
    };
  }

  /** Adds what the declared accuracies and an uncertain start do to the figures. */
  withFaults(judged: Judged): Candidate {
    const { model, precision } = this;
    const some = [...new Set([...judged.ranked.slice(0, 4), ...judged.scenarios.slice(0, 4)])];
    const figuresWith = (faults: Parameters<typeof exactFollower>[3]): number[] => {
      const outcomes = this.outcomes(judged, some, precision, faults);
      return model.outputs.map((_, o) => largest(outcomes.map(({ figures }) => figures[o])));
    };
    const sensors = [...model.parameters, ...model.inputs].some(({ accuracy }) => accuracy > 0);
    const start = model.initial.within > 0;
    if (!sensors && !start) return judged;
    const exact = figuresWith({});
    const [bySensors, byStart] = [{ sensors }, { start }].map((faults) =>
      figuresWith(faults).map((figure, o) => Math.max(0, figure - exact[o]) || 0),
    );
    return {
      ...judged,
      outlooks: judged.outlooks.map((of, o) => ({ ...of, sensors: bySensors[o], start: byStart[o] })),
    };
  }

  private outcomes(
    { reduced, emit }: Fitted & Watched,
    scenarios: readonly Scenario[],
    precision: Precision,
    faults?: Parameters<typeof exactFollower>[3],
  ): Outcome[] {
    const follow = exactFollower(reduced, emit, precision, faults);
    return scenarios.map((scenario) => outcomeOf(follow, scenario(), this.steps, this.model.outputs.length));
  }
}
