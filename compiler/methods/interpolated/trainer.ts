import { type Columns, largest, scaled, vectorOf } from "../../dense/vector.js";
import type { Jobs } from "../../jobs/task.js";
import { triangular } from "../../reduction/residual-factor.js";
import { type Candidate, tolerancesOf } from "../../reduction/training.js";
import { type TransientTruth, transientSnapshots, transientTruth } from "../transient/snapshots.js";
import type { InterpolatedAnalysis } from "./analysis.js";
import { Certifier } from "./certificate.js";
import { DualSpace, lagsOf } from "./dual-space.js";
import type { Scenario } from "./duty.js";
import { forecast, outlooksOf, type Run, type SplitOutlook } from "./forecast.js";
import { interpolatedProgram } from "./program.js";
import { PrimalSpace, type Reduction, startOf } from "./reduction.js";
import { type Plan, planner } from "./schedule.js";

/** One reduction, run through some plans. */
export interface Trial {
  readonly reduction: Reduction;
  readonly runs: readonly Run[];
  readonly outlooks: readonly SplitOutlook[];
  /** What each run's bound owes to the bases, as a share of the tolerance, at its worst output. */
  readonly scores: readonly number[];
}

const snapshotsPerRun = 120;
const mostDuals = 80;
/** A dual basis is rich enough once its gain is within this factor of the best. */
const nearlyBest = 1.2;
/** What compression may add to the bound, if every column were at its largest at once. */
const compressionShare = 0.25;

/** POD-greedy training (Haasdonk and Ohlberger) of the primal basis, for one interpolation. */
export class Trainer {
  readonly primal: PrimalSpace;
  readonly planOf: (scenario: Scenario) => Plan;
  private readonly truth: TransientTruth;
  private enoughDuals?: number;

  constructor(
    readonly analysis: InterpolatedAnalysis,
    private readonly jobs: Jobs,
  ) {
    const { model, ports } = analysis;
    const duals = new DualSpace(analysis, model.method?.dual ?? Math.min(mostDuals, 16 + 12 * ports.outputs.length));
    this.primal = new PrimalSpace(analysis, new Certifier(analysis, duals));
    this.planOf = planner(analysis);
    this.truth = { ...transientTruth(analysis), uniform: startOf(analysis) ?? ports.uniform.vector };
  }

  get size(): number {
    return this.primal.space.size;
  }

  /** Adds the leading POD modes of what the space lacks of some truth runs. Returns how many. */
  async enrich(plans: readonly Plan[], count: number): Promise<number> {
    const runs = plans.map(({ start, leadIn, cycle }) => {
      const every = Math.ceil(cycle.length / snapshotsPerRun);
      const kept = [...cycle.keys()].filter((k) => (k + this.size) % every === 0);
      return { schedule: { start, leadIn, cycle }, kept };
    });
    const points = await this.jobs.map(transientSnapshots, this.truth, runs);
    const snapshots: Columns = runs.flatMap(({ kept }, i) => {
      const weights = plans[i].stages.map(({ weight }) => (weight < Infinity ? weight : 1));
      const mean = weights.reduce((total, weight) => total + weight) / weights.length;
      return kept.map((k, j) => scaled(points[i][j], Math.sqrt(0.25 + weights[k] / mean)));
    });
    const added = this.primal.space.extendByPod(snapshots, count);
    // A model that never leaves zero still needs a basis.
    return this.size > 0 ? added : Number(this.primal.space.extend(this.analysis.ports.uniform.vector));
  }

  /** A dual vector costs less than a primal one and as a rule gains more, until the gain levels off. */
  dualSizeFor(size: number): number {
    const { certifier } = this.primal;
    const { model, ports } = this.analysis;
    const most = certifier.duals.space.size;
    if (model.method?.dual !== undefined) return most;
    if (this.enoughDuals === undefined) {
      const [first, best] = [certifier.gainsAt(1), certifier.gainsAt(most)];
      const floor = 100 * this.analysis.precision.unitRoundoff;
      let [low, high] = [0, most];
      while (high - low > 1) {
        const middle = (low + high) >> 1;
        if (certifier.gainsAt(middle).every((gain, o) => gain <= nearlyBest * best[o] + floor * first[o]))
          high = middle;
        else low = middle;
      }
      this.enoughDuals = high;
    }
    return Math.min(this.enoughDuals, Math.ceil((1 + size) * (0.5 + 0.5 * ports.outputs.length)));
  }

  /** With the dual basis that goes with a primal one of `pairedSize`. */
  trial(plans: readonly Plan[], size = this.size, pairedSize = size): Trial {
    return this.trialOf(this.primal.reduce(size, this.dualSizeFor(pairedSize)), plans);
  }

  /** With as few rows in its residual factor as cost little of the bound. */
  candidate(plans: readonly Plan[], size: number): Candidate & Pick<Trial, "outlooks" | "reduction"> {
    const { analysis } = this;
    const { reduction: whole, runs, outlooks: first } = this.trial(plans, size);
    const { projection, certificate } = whole;
    const reaches = projection.blocks.map(({ inside }, q) =>
      vectorOf(inside.length, (j) => largest(runs.map((run) => run.reaches[q][j]))),
    );
    const span = certificate.memory.weight * Math.min(1 / certificate.memory.loss, lagsOf(analysis));
    const residuals = certificate.outputs.map(({ gain }, o) =>
      gain > 0
        ? (first[o].reduction + first[o].rounding) / (analysis.ports.outputs[o].unit * gain * Math.sqrt(span))
        : 1,
    );
    const compression = { reaches, allowance: compressionShare * Math.min(...residuals) || 0 };
    const { reduction, outlooks } = this.trialOf({ ...whole, projection: triangular(projection, compression) }, plans);
    return { size, reduction, outlooks, program: () => interpolatedProgram(analysis, reduction) };
  }

  private trialOf(reduction: Reduction, plans: readonly Plan[]): Trial {
    const runs = forecast(this.analysis, reduction, plans);
    const outlooks = outlooksOf(this.analysis, reduction, runs);
    const tolerances = tolerancesOf(this.analysis.model, outlooks);
    const scores = runs.map(({ bounds }) => largest(bounds.basis.map((bound, o) => bound / tolerances[o])));
    return { reduction, runs, outlooks, scores };
  }
}
