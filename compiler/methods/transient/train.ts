import { uniformStarts } from "../../affine/ports.js";
import { type Columns, identity, largest, scaled } from "../../dense/vector.js";
import type { Jobs } from "../../jobs/task.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import { type Assessment, greedy, searchLimit } from "../../reduction/greedy.js";
import { SearchSpace } from "../../reduction/search-space.js";
import { smallestBasis } from "../../reduction/size-search.js";
import { type Candidate, type Context, excessOf, type Trained, tolerancesOf } from "../../reduction/training.js";
import { seededRandom } from "../../verify/random.js";
import { snapshotWeights, WeightedPod } from "./basis.js";
import { Duals } from "./certificate.js";
import { Duty, type Scenario } from "./duty.js";
import { transientProgram } from "./program.js";
import { scheduler } from "./simulate.js";
import { type TransientTruth, transientSnapshots, transientTruth } from "./snapshots.js";
import { compressed, reduce, type Trial, trialOf } from "./trial.js";

/** The search space has to do this much better than the tolerance, so that a smaller basis can be picked from it. */
const searchGoal = 0.3;
const scenariosPerRound = 4;
const snapshotsPerScenario = 40;
const reweighings = 2;
/** An unseen scenario that does this much worse than the known ones joins them. */
const surprise = 1.25;

/** An empty search space, with the stiffness and its deviations, then the mass and its own. */
export function transientSpace({ coercivity, decay, ports }: TransientAnalysis): SearchSpace {
  const operators = [coercivity.stiffness, decay.mass].flatMap(({ base, deviations }) => [
    base,
    ...deviations.map(({ operator }) => operator),
  ]);
  const loads = ports.loads.map(({ vector }) => vector);
  return new SearchSpace(
    coercivity.inner,
    operators,
    loads,
    ports.outputs.map(({ vector }) => vector),
  );
}

class Trainer {
  readonly space: SearchSpace;
  private readonly jobs: Jobs;
  private readonly truth: TransientTruth;
  private readonly duals: Duals;
  private readonly duty: Duty;
  private readonly scenarios: Scenario[];
  /** The trial of the whole search space, whose states are the snapshots for every smaller basis. */
  private whole!: Trial;
  private pod?: WeightedPod;

  constructor(
    private readonly analysis: TransientAnalysis,
    { seed, report, jobs }: Context,
  ) {
    const { model, coercivity, decay, ports } = analysis;
    this.jobs = jobs;
    this.truth = transientTruth(analysis);
    this.space = transientSpace(analysis);
    report({ stage: "duals", message: "marching the dual of each output" });
    this.duals = new Duals(analysis, this.space);
    // Diffusion forgets detail as fast as strides double. Transport does not, and the duals show for how long.
    const diffuses = this.space.operators.every(({ symmetric }) => symmetric);
    const longestStride = diffuses ? undefined : (lag: number): number => 2 * this.duals.strideAt(lag);
    this.duty = new Duty(model, decay, seededRandom(seed), longestStride);
    this.scenarios = this.duty.training();
    if (uniformStarts(model).length > 0) this.space.extend(ports.uniform.vector);
    for (const { vector } of ports.loads) this.space.extend(coercivity.inner.solve(vector.value));
    for (const o of ports.outputs.keys()) this.enrichByDual(o);
    if (this.space.size === 0) this.space.extend(ports.uniform.vector);
  }

  /** One round of POD-greedy: the truth model runs the worst scenarios, and the space gains what it lacks of them. */
  assess(): Assessment {
    const { space } = this;
    this.whole = this.trial(identity(space.size));
    const { runs, scores, outlooks, worstOutput } = this.whole;
    const enrich = async (room: number): Promise<number> => {
      const ranked = runs.map((_, i) => i).sort((a, b) => scores[b] - scores[a]);
      const kindOf = (i: number): string => `${runs[i].scenario.moves} ${runs[i].scenario.cycle.length}`;
      const chosen = ranked.filter((i, rank) => rank < 2 || ranked.findIndex((j) => kindOf(j) === kindOf(i)) === rank);
      const snapshots = await this.truthSnapshots(chosen.slice(0, scenariosPerRound).map((i) => runs[i].scenario));
      const added = space.extendByPod(snapshots, Math.min(room, Math.max(4, Math.ceil(space.size / 4))));
      const wantsDual = added < room && (added === 0 || runs[ranked[0]].dualShares[worstOutput] > 0.5);
      return added + (wantsDual ? this.enrichByDual(worstOutput) : 0);
    };
    return { outlooks, enrich };
  }

  /** Returns whether unseen scenarios did so much worse that they have joined the known ones. */
  challenge(): boolean {
    const least = Math.max(searchGoal, surprise * largest(this.whole.scores));
    return this.absorb(trialOf(this.analysis, this.whole, this.duty.drawn()), least).length > 0;
  }

  candidate(size: number): Candidate {
    const { analysis } = this;
    // The weights carry over from one size to the next, so only the first size starts cold.
    if (this.pod === undefined) this.refined(size);
    const pod = this.weightedPod();
    let best = this.refined(size);
    const unseen = this.duty.drawn();
    const harder = this.absorb(trialOf(analysis, best, unseen), surprise * largest(best.scores));
    if (harder.length > 0) {
      pod.include(trialOf(analysis, this.whole, harder));
      best = this.refined(size);
    }
    const { projection, certificate, uniform, outlooks } = trialOf(analysis, compressed(analysis, best), [
      ...this.scenarios,
      ...unseen,
    ]);
    return {
      size: projection.size,
      outlooks,
      program: () => transientProgram(analysis, projection, certificate, uniform),
    };
  }

  private async truthSnapshots(scenarios: readonly Scenario[]): Promise<Columns> {
    const runs = scenarios.map(scheduler(this.analysis)).map((schedule) => {
      const every = Math.ceil(schedule.cycle.length / snapshotsPerScenario);
      return { schedule, kept: [...schedule.cycle.keys()].filter((k) => (k + this.space.size) % every === 0) };
    });
    const points = await this.jobs.map(transientSnapshots, this.truth, runs);
    return runs.flatMap(({ kept }, i) => {
      const weights = snapshotWeights(scenarios[i].cycle);
      return kept.map((k, j) => scaled(points[i][j], weights[k]));
    });
  }

  private refined(size: number): Trial {
    const pod = this.weightedPod();
    const trials = Array.from({ length: reweighings }, () => {
      const trial = this.trial(pod.span(size));
      pod.reweigh(trial);
      return trial;
    });
    const excess = ({ outlooks }: Trial): number => excessOf(this.analysis.model, outlooks);
    return trials.reduce((best, trial) => (excess(trial) < excess(best) ? trial : best));
  }

  private weightedPod(): WeightedPod {
    if (this.pod !== undefined) return this.pod;
    const { model, ports } = this.analysis;
    const tolerances = tolerancesOf(model, this.whole.outlooks);
    const duals = ports.outputs.flatMap(({ unit }, o) =>
      this.duals
        .samples(o)
        .map(({ knot, weight }) => scaled(this.duals.coordinatesOf(knot), Math.sqrt((weight * unit) / tolerances[o]))),
    );
    this.pod = new WeightedPod(duals, uniformStarts(model).length > 0 ? 1 : 0);
    this.pod.include(this.whole);
    return this.pod;
  }

  private absorb({ runs, scores }: Trial, least: number): Scenario[] {
    const harder = runs.filter((_, i) => scores[i] > least).map(({ scenario }) => scenario);
    this.scenarios.push(...harder);
    return harder;
  }

  private trial(span: Columns): Trial {
    return trialOf(this.analysis, reduce(this.analysis, this.space, this.duals, span), this.scenarios);
  }

  private enrichByDual(output: number): number {
    const samples = this.duals.samples(output);
    const duals = this.analysis.coercivity.yardstick.solveMany(samples.map(({ knot }) => knot.image));
    const snapshots = samples.map(({ weight }, k) => scaled(duals[k], Math.sqrt(weight)));
    return this.space.extendByPod(snapshots, 1);
  }
}

/** POD-greedy training with the reference-dual bound, for transient models whose matrices may move at every step. */
export async function trainTransient(analysis: TransientAnalysis, context: Context): Promise<Trained> {
  const trainer = new Trainer(analysis, context);
  const { space } = trainer;
  const grown = await greedy(analysis.model, context, {
    stage: "POD-greedy",
    size: () => space.size,
    limit: searchLimit(context, space.operators.length),
    goal: searchGoal,
    assess: () => trainer.assess(),
    challenge: () => trainer.challenge(),
  });
  const { candidate, stop } = smallestBasis(analysis.model, context, space.size, grown, (size) =>
    trainer.candidate(size),
  );
  return { method: "POD-greedy with the reference-dual bound", candidate, stop, notes: [] };
}
