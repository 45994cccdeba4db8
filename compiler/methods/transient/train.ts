import { uniformStarts } from "../../affine/ports.js";
import { symmetricEigenpairs } from "../../dense/eigen.js";
import { pod } from "../../dense/pod.js";
import {
  addProduct,
  type Columns,
  coordinates,
  identity,
  indexOfLargest,
  largest,
  norm,
  product,
  scaled,
  sum,
  type Vector,
  vectorOf,
} from "../../dense/vector.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import { gainOf } from "../../reduction/envelope.js";
import { type Assessment, greedy, searchLimit } from "../../reduction/greedy.js";
import { type Projection, project } from "../../reduction/projection.js";
import { type Compression, triangular } from "../../reduction/residual-factor.js";
import { SearchSpace } from "../../reduction/search-space.js";
import { smallestBasis } from "../../reduction/size-search.js";
import {
  type Candidate,
  type Context,
  excessOf,
  type Outlook,
  type Trained,
  tolerancesOf,
} from "../../reduction/training.js";
import { seededRandom } from "../../verify/random.js";
import { type Certificate, Duals, type UniformState, uniformState } from "./certificate.js";
import { Duty, type Scenario } from "./duty.js";
import { forecast, outlooksOf, type Run } from "./forecast.js";
import { transientProgram } from "./program.js";
import { blockFactors, type Moment, simulator, truthDynamics } from "./simulate.js";

/** One basis, run through the scenarios. */
interface Trial {
  readonly projection: Projection;
  readonly certificate: Certificate;
  readonly uniform: UniformState;
  readonly runs: readonly Run[];
  readonly outlooks: readonly Outlook[];
  /** Each run's reduction bound as a share of the tolerance, at its worst output. */
  readonly scores: readonly number[];
}

/** The search space has to do this much better than the tolerance, so that a smaller basis can be picked from it. */
const searchGoal = 0.25;
const scenariosPerRound = 3;
const reweighings = 3;
/** Compressing the residual factor may cost this share of the bound. */
const compressionShare = 0.08;

/** States weighted by how long they last, and by how much a brief peak matters. */
function snapshotsOf(moments: readonly Moment[]): Vector[] {
  const total = sum(moments.map(({ leg }) => leg.stride));
  return moments.map(({ leg, state }) => scaled(state, Math.sqrt(leg.stride / total + 1 / moments.length)));
}

function missedBy(basis: Columns, snapshots: Columns): number {
  return sum(snapshots.map((x) => norm(addProduct(x.slice(), basis, coordinates(basis, x), -1)) ** 2));
}

class Trainer {
  readonly space: SearchSpace;
  private readonly duals: Duals;
  private readonly duty: Duty;
  private readonly scenarios: Scenario[];
  private readonly unseen: Scenario[];
  /** The trial of the whole search space, whose states are the snapshots for every smaller basis. */
  private whole!: Trial;
  private weights: number[] = [];
  private dualWeight = 0;

  constructor(
    private readonly analysis: TransientAnalysis,
    { seed, report }: Context,
  ) {
    const { model, coercivity, decay, ports } = analysis;
    const operators = [coercivity.stiffness, decay.mass].flatMap(({ base, deviations }) => [
      base,
      ...deviations.map(({ operator }) => operator),
    ]);
    const loads = ports.loads.map(({ vector }) => vector);
    this.space = new SearchSpace(
      coercivity.inner,
      operators,
      loads,
      ports.outputs.map(({ vector }) => vector),
    );
    report({ stage: "duals", message: "marching the dual of each output" });
    this.duals = new Duals(analysis, this.space);
    this.duty = new Duty(model, decay, seededRandom(seed));
    this.scenarios = this.duty.training();
    this.unseen = this.duty.unseen();
    if (uniformStarts(model).length > 0) this.space.extend(ports.uniform.vector);
    for (const { vector } of ports.loads) this.space.extend(coercivity.inner.solve(vector.value));
    for (const o of ports.outputs.keys()) this.enrichByDual(o);
    if (this.space.size === 0) this.space.extend(ports.uniform.vector);
  }

  /** One round of POD-greedy: the truth model runs the worst scenarios, and the space gains what it lacks of them. */
  assess(): Assessment {
    this.whole = this.trial(identity(this.space.size), this.scenarios);
    const { runs, scores, outlooks } = this.whole;
    const enrich = (room: number): number => {
      const ranked = runs.map((_, i) => i).sort((a, b) => scores[b] - scores[a]);
      const count = Math.min(room, Math.max(3, Math.ceil(this.space.size / 5)));
      const truth = simulator(this.analysis, truthDynamics(this.analysis));
      const chosen = ranked.filter((i, rank) => ranked.findIndex((j) => this.areAlike(runs[i], runs[j])) === rank);
      const snapshots = chosen.slice(0, scenariosPerRound).flatMap((i) => snapshotsOf(truth(runs[i].scenario)));
      const added = this.space.extendByPod(snapshots, count);
      const output = this.worstOutput(this.whole);
      const wantsDual = added < room && (added === 0 || runs[ranked[0]].dualShares[output] > 0.5);
      return added + (wantsDual ? this.enrichByDual(output) : 0);
    };
    return { outlooks, enrich };
  }

  /** Takes in the unseen scenarios that do much worse than the known ones. */
  challenge(): boolean {
    const { runs, scores } = this.trial(this.whole.projection.basis, this.duty.unseen());
    const threshold = Math.max(searchGoal, 1.5 * largest(this.whole.scores));
    const harder = runs.filter((_, i) => scores[i] > threshold).map(({ scenario }) => scenario);
    this.scenarios.push(...harder);
    return harder.length > 0;
  }

  /** The POD basis of one size, with its snapshots reweighted towards the worst scenarios (Lawson's algorithm). */
  candidate(size: number): Candidate {
    const { model } = this.analysis;
    const primal = this.whole.runs.map(({ moments }) => snapshotsOf(moments));
    const tolerances = tolerancesOf(model, this.whole.outlooks);
    const dual = this.analysis.ports.outputs.flatMap(({ unit }, o) =>
      this.duals
        .samples(o)
        .map(({ knot, weight }) => scaled(this.duals.coordinatesOf(knot), Math.sqrt((weight * unit) / tolerances[o]))),
    );
    if (this.weights.length === 0) this.weights = primal.map(() => 1);
    let best: Trial | undefined;
    for (let round = 0; round < (best === undefined && this.dualWeight === 0 ? 2 : 1) * reweighings; round++) {
      const weighted = primal.flatMap((snapshots, i) => snapshots.map((x) => scaled(x, Math.sqrt(this.weights[i]))));
      const basis = this.podBasis([...weighted, ...dual.map((x) => scaled(x, Math.sqrt(this.dualWeight)))], size);
      const trial = this.trial(basis, this.scenarios);
      if (best === undefined || excessOf(model, trial.outlooks) < excessOf(model, best.outlooks)) best = trial;
      const worst = largest(trial.scores);
      if (!(worst > 0 && worst < Infinity) || basis.length === this.space.size) break;
      const share = trial.runs[indexOfLargest(trial.scores)].dualShares[this.worstOutput(trial)];
      const balanced = (share * missedBy(basis, weighted)) / missedBy(basis, dual);
      if (balanced < Infinity) this.dualWeight = this.dualWeight > 0 ? Math.sqrt(this.dualWeight * balanced) : balanced;
      const raised = this.weights.map((weight, i) => weight * (trial.scores[i] / worst) ** 1.5);
      const top = largest(raised);
      this.weights = raised.map((weight) => Math.max(1e-4, weight / top));
    }
    const chosen = best as Trial;
    const { projection, certificate, uniform, outlooks } = this.trial(
      chosen.projection.basis,
      [...this.scenarios, ...this.unseen],
      this.compressionFor(chosen),
    );
    return {
      size: projection.size,
      outlooks,
      program: () => transientProgram(this.analysis, projection, certificate, uniform),
    };
  }

  private trial(basis: Columns, scenarios: readonly Scenario[], compression?: Compression): Trial {
    const { analysis, space } = this;
    const projection = triangular(project(space, basis, [...space.operators.keys()]), compression);
    const certificate = this.duals.certificate(projection);
    const uniform = uniformState(analysis, space, basis);
    const runs = forecast(analysis, projection, certificate, uniform, scenarios);
    const outlooks = outlooksOf(analysis, projection, certificate, uniform, runs);
    const tolerances = tolerancesOf(analysis.model, outlooks);
    const scores = runs.map(({ bounds }) => largest(bounds.reduction.map((bound, o) => bound / tolerances[o])));
    return { projection, certificate, uniform, runs, outlooks, scores };
  }

  /** Modal coordinates: the reference mass is diagonal in them, and the slowest modes, which hold the most, come last. */
  private podBasis(snapshots: Columns, size: number): Columns {
    const { space, analysis } = this;
    const kept = identity(space.size, uniformStarts(analysis.model).length > 0 ? 1 : 0);
    const others = snapshots.map((x) => x.fill(0, 0, kept.length));
    const leading = [...kept, ...pod(others, size - kept.length)];
    const modes = leading.length > 0 ? leading : identity(space.size, 1);
    const mass = space.reduced(1 + analysis.coercivity.stiffness.deviations.length);
    const { vectors } = symmetricEigenpairs(modes.map((mode) => coordinates(modes, product(mass, mode, space.size))));
    return vectors.map((weights) => product(modes, weights, space.size));
  }

  private compressionFor({ runs, outlooks, certificate, projection }: Trial): Compression {
    const { ports, coercivity } = this.analysis;
    const reaches = projection.blocks.map(({ inside }) => vectorOf(inside.length, () => 0));
    for (const { setting, point, change, strengths } of runs.flatMap(({ moments }) => moments)) {
      for (const [q, factor] of [...blockFactors(setting, 1, 1), 1].entries()) {
        const vector =
          q <= coercivity.stiffness.deviations.length ? point : q < reaches.length - 1 ? change : strengths;
        for (let j = 0; j < vector.length; j++) reaches[q][j] = Math.max(reaches[q][j], Math.abs(factor * vector[j]));
      }
    }
    const { losses, memory, outputs } = certificate;
    const residuals = outputs.map(({ outside, gain }, o) => {
      const amplification =
        ports.outputs[o].unit * (gainOf(outside, losses) + gain * Math.sqrt(memory.weight / memory.loss));
      return amplification > 0 ? (outlooks[o].reduction + outlooks[o].rounding) / amplification : Infinity;
    });
    return { reaches, allowance: compressionShare * Math.min(...residuals) };
  }

  private enrichByDual(output: number): number {
    const { solve } = this.analysis.coercivity.inner;
    const snapshots = this.duals
      .samples(output)
      .map(({ knot, weight }) => scaled(solve(knot.image), Math.sqrt(weight)));
    return this.space.extendByPod(snapshots, 1);
  }

  private worstOutput({ outlooks }: Trial): number {
    const tolerances = tolerancesOf(this.analysis.model, outlooks);
    return indexOfLargest(outlooks.map(({ reduction }, o) => reduction / tolerances[o]));
  }

  private areAlike({ scenario: a }: Run, { scenario: b }: Run): boolean {
    return a.moves === b.moves && a.cycle[0].parameters === b.cycle[0].parameters && a.cycle.length === b.cycle.length;
  }
}

/** POD-greedy training with the reference-dual bound, for transient models whose matrices may move at every step. */
export function trainTransient(analysis: TransientAnalysis, context: Context): Trained {
  const trainer = new Trainer(analysis, context);
  const { space } = trainer;
  const grown = greedy(analysis.model, context, {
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
