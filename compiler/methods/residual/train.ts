import type { Model } from "../../model/model.js";
import { greedy } from "../../reduction/greedy.js";
import { CoarseSet } from "../../reduction/multi-fidelity.js";
import { smallestBasis } from "../../reduction/size-search.js";
import { type Context, excessOf, fitsBudget, type Stop, type Trained } from "../../reduction/training.js";
import { imitate } from "./defect.js";
import type { Estimator } from "./estimator.js";
import { lipschitzBound } from "./lipschitz.js";
import { oneStepEstimate } from "./one-step.js";
import { primalDualBound } from "./primal-dual.js";
import { centreOf, drawnScenarios, moves, type Scenario, spreadSet, trainingSet, trainingSteps } from "./scenarios.js";
import { checkScope } from "./scope.js";
import type { ResidualGuarantee } from "./settings.js";
import { Spaces } from "./spaces.js";
import { type Judged, Trainer } from "./trainer.js";

const mostVectors = 120;
/** The usual sizes of the training set, and of the multi-fidelity greedy's coarse one. */
const [usualSet, usualFineSet, coarseSize] = [48, 96, 12];
/** Runs of the truth model that fit ratios and find peaks, and that the basis never sees. */
const heldOutRuns = 3;
/** An imitation of a black box is held against it in so many runs, and others may differ by this much more. */
const [imitatedRuns, gapMargin] = [12, 2];
/** The search for the least size tries only this many of the hardest scenarios. */
const hardest = 8;

function estimatorOf(
  model: Model,
  context: Context,
  guarantee: ResidualGuarantee,
  steps: number,
  gaps: readonly number[] = [],
): Promise<Estimator> | Estimator {
  const { precision } = context.target;
  if (guarantee === "lipschitz") return lipschitzBound(model, precision);
  if (guarantee === "primal-dual") return primalDualBound(model, precision);
  const kind = { isCorrected: guarantee.startsWith("corrected"), isInfSupFree: guarantee.endsWith("inf-sup-free") };
  return oneStepEstimate(model, precision, {
    ...kind,
    steps,
    floors: model.outputs.map((_, o) => gapMargin * (gaps[o] ?? 0)),
  });
}

/** Whether twice the vectors have neither narrowed the figure nor kept it finite for longer. */
function isStalled(model: Model, rounds: readonly Judged[]): boolean {
  const { size } = rounds[rounds.length - 1];
  const early = rounds.filter((round) => round.size <= size / 2);
  const best = (some: readonly Judged[], of: (round: Judged) => number): number => Math.min(...some.map(of));
  const gains = (of: (round: Judged) => number, share: number): boolean => best(rounds, of) < share * best(early, of);
  return size >= 32 && !gains(({ outlooks }) => excessOf(model, outlooks), 0.7) && !gains(({ lost }) => lost, 0.9);
}

/** Grows the basis until every scenario meets the tolerance, or to the size that the model fixes. */
async function grow(model: Model, context: Context, trainer: Trainer, scenarios: readonly Scenario[]): Promise<Stop> {
  const { spaces } = trainer;
  const { basis, greedy: kind } = model.method ?? {};
  const centres = scenarios.map((scenario) => centreOf(model, scenario));
  const set = new CoarseSet(centres, kind === "multi-fidelity" ? coarseSize : scenarios.length);
  const rounds: Judged[] = [];
  const assess = (): Judged => {
    const judged = trainer.judge(
      spaces.size,
      set.members.map((index) => scenarios[index]),
    );
    set.update(judged.excesses);
    rounds.push(judged);
    return judged;
  };
  if (basis !== undefined) {
    while (spaces.size < basis && trainer.enrich(assess().ranked.slice(0, 3), basis - spaces.size) > 0);
    return "fixed";
  }
  /** A scenario that the surrogate overlooked, and that the next round must take. */
  let overlooked: Judged | undefined;
  return greedy(model, context, {
    stage: "POD-greedy",
    size: () => spaces.size,
    limit: mostVectors,
    goal: 1,
    assess: () => {
      const judged = overlooked ?? assess();
      overlooked = undefined;
      const canGain = (): boolean => fitsBudget(judged, context.target) && !isStalled(model, rounds);
      return { ...judged, enrich: async (room) => (canGain() ? trainer.enrich(judged.ranked.slice(0, 3), room) : 0) };
    },
    challenge: () => {
      if (set.members.length === scenarios.length) return false;
      const whole = trainer.judge(spaces.size, scenarios);
      overlooked = excessOf(model, whole.outlooks) > 1 ? whole : undefined;
      return overlooked !== undefined;
    },
  });
}

/** The least size that meets the tolerance on all the scenarios, or else the best that fits. */
function shrink(
  model: Model,
  context: Context,
  trainer: Trainer,
  scenarios: readonly Scenario[],
  stop: Stop,
): { judged: Judged; stop: Stop } {
  const most = trainer.spaces.size;
  const largest = trainer.judge(most, scenarios);
  // Figures that overflow cannot rank the sizes, and the largest has the best values.
  if (largest.lost > 0 && fitsBudget(largest, context.target)) return { judged: largest, stop: "exhausted" };
  const hard = new Set(largest.ranked.slice(0, hardest));
  for (;;) {
    const found = smallestBasis(model, context, most, stop, (size) => trainer.judge(size, [...hard]));
    const judged = trainer.judge(found.candidate.size, scenarios);
    if (excessOf(model, judged.outlooks) <= 1 || found.stop !== "tolerance") return { judged, stop: found.stop };
    if (hard.has(judged.ranked[0])) return { judged, stop: "exhausted" };
    for (const scenario of judged.ranked.slice(0, hardest / 2)) hard.add(scenario);
  }
}

function notesOn(model: Model, { reduced }: Judged, trainer: Trainer, scenarios: number): string[] {
  const points = reduced.terms.map(({ term, sites }) => `${sites.length} for "${term.key}"`);
  const defect = moves(model)
    ? "As readings move, the integrator's defect is not fitted. The device steps by imex, and the difference puts a floor under the estimate."
    : 'The fit of the integrator\'s defect puts a floor under the estimate. More "runs" lower it.';
  return [
    ...(points.length > 0 ? [`Interpolation points: ${points.join(", ")}.`] : []),
    `It was judged on ${scenarios} scenarios, and ${trainer.truthRuns} runs of the truth model trained it.`,
    ...(model.time?.integrator ? [defect] : []),
  ];
}

/**
 * POD-greedy on a bound or an estimate from the residual of each step (Feng, Chellappa and Benner, "A posteriori error
 * estimation for model order reduction of parametric systems"). See docs/estimates.md.
 */
export async function trainResidual(given: Model, context: Context, guarantee: ResidualGuarantee): Promise<Trained> {
  checkScope(given, guarantee);
  const { seed, target, report } = context;
  const { basis, runs, greedy: kind } = given.method ?? {};
  const steps = trainingSteps(given);
  const scenarios = trainingSet(given, steps, runs ?? (kind === "multi-fidelity" ? usualFineSet : usualSet), seed);
  const [unseen, ...others] = drawnScenarios(given, steps, 1 + imitatedRuns, seed + 1);
  const heldOut = others.slice(0, heldOutRuns);
  if (given.time?.integrator) report({ stage: "defect", message: "running the integrator" });
  const imitation =
    given.time?.integrator &&
    imitate(given, given.time, steps, spreadSet(given, steps, runs, seed), scenarios.length > 1 ? others : scenarios);
  const model = imitation?.model ?? given;
  const estimator = await estimatorOf(model, context, guarantee, steps, imitation?.gaps);
  const trainer = new Trainer(model, target.precision, steps, estimator, new Spaces(model, estimator, imitation?.term));
  for (const scenario of scenarios.length > 1 ? [scenarios[1], ...heldOut] : []) trainer.solve(scenario);
  trainer.enrich(scenarios.slice(0, hardest), basis ?? mostVectors);
  // A model that never moves still needs a vector.
  if (trainer.spaces.size === 0) trainer.spaces.extend([new Float64Array(model.system.size).fill(1)], 1);

  const grown = await grow(model, context, trainer, scenarios);
  const greedyEvaluations = trainer.evaluations;
  const { judged, stop } =
    basis === undefined
      ? shrink(model, context, trainer, scenarios, grown)
      : { judged: trainer.judge(Math.min(basis, trainer.spaces.size), scenarios), stop: grown };
  context.record("sizing", judged.size, excessOf(model, judged.outlooks));
  return {
    method: `${kind === "multi-fidelity" ? "multi-fidelity " : ""}POD-greedy with ${estimator.name}`,
    candidate: trainer.withFaults(judged),
    stop,
    notes: [...notesOn(given, judged, trainer, scenarios.length), ...(estimator.notes ?? [])],
    ...(judged.lost > 0 && {
      unbounded: `In one run, ${Math.ceil(100 * judged.lost)}% of the steps have no finite figure. Shorten the horizon, or choose another guarantee.`,
    }),
    guarantees: model.outputs.map(() => estimator.label),
    diagnostics: { evaluations: greedyEvaluations, truthRuns: trainer.truthRuns, ...judged.diagnose?.(unseen()) },
  };
}
