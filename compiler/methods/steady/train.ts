import { adjoint } from "../../affine/operator.js";
import { identity, indexOfLargest, largest, norm } from "../../dense/vector.js";
import type { Jobs } from "../../jobs/task.js";
import type { Analysis } from "../../reduction/analysis.js";
import { type Assessment, greedy, searchLimit } from "../../reduction/greedy.js";
import { project } from "../../reduction/projection.js";
import { type Compression, reachesOf, triangular } from "../../reduction/residual-factor.js";
import { SearchSpace } from "../../reduction/search-space.js";
import { smallestBasis } from "../../reduction/size-search.js";
import { type Candidate, type Context, excessOf, type Trained, tolerancesOf } from "../../reduction/training.js";
import { exactly } from "../../rounding/offline.js";
import { corners, draw, pointOf } from "../../verify/history.js";
import { type Random, seededRandom } from "../../verify/random.js";
import { type Case, caseAt, Forecaster, outlooksOf, type Result, type Solved } from "./forecast.js";
import { type Sides, steadyProgram } from "./program.js";
import { type SteadySolve, type SteadyTruth, steadySnapshot, steadyTruth } from "./snapshot.js";

const mostCorners = 64;
const casesPerReading = 40;
const mostCases = 400;
/** The search for a harder case climbs from this many starts, through this many sweeps over the readings. */
const climbs = 4;
const sweeps = 3;
/** Compressing the residual factor may cost this share of a residual. */
const compressionShare = 0.03;

/** The truth solves of the state and of one dual. The one that the space knows less well comes first. */
function solvesAt({ at, primal }: Result, dual: Solved): SteadySolve[] {
  const shortfall = ({ norms, solution }: Solved): number => norms.reduction.outside / norm(solution) || 0;
  return [primal, dual]
    .sort((a, b) => shortfall(b) - shortfall(a))
    .map((side) => ({ coefficients: at.factors.slice(1), weights: side.weights, transposed: side !== primal }));
}

/** How one basis did on the cases. */
interface Round {
  readonly forecaster: Forecaster;
  readonly tolerances: readonly number[];
  readonly results: readonly Result[];
}

function scoreOf({ bounds }: Result, tolerances: readonly number[]): number {
  let score = 0;
  for (let o = 0; o < tolerances.length; o++) score = Math.max(score, bounds.reduction[o] / tolerances[o]);
  return score;
}

/** The worst first. */
function worstOf(results: readonly Result[], tolerances: readonly number[], count: number): Result[] {
  const scores = results.map((result) => scoreOf(result, tolerances));
  const worst: Result[] = [];
  while (worst.length < Math.min(count, results.length)) {
    const k = indexOfLargest(scores);
    worst.push(results[k]);
    scores[k] = -1;
  }
  return worst;
}

class Trainer {
  readonly space: SearchSpace;
  /** The largest size at which the greedy was seen to miss the tolerance. */
  tooSmall = 0;
  private readonly jobs: Jobs;
  private readonly truth: SteadyTruth;
  private readonly random: Random;
  private readonly cases: Case[];
  private readonly isSymmetric: boolean;
  private latest?: Round;

  constructor(
    private readonly analysis: Analysis,
    { seed, jobs }: Context,
  ) {
    const { model, coercivity, ports } = analysis;
    this.jobs = jobs;
    this.truth = steadyTruth(analysis);
    const operators = [coercivity.stiffness.base, ...coercivity.stiffness.deviations.map(({ operator }) => operator)];
    this.isSymmetric = operators.every(({ symmetric }) => symmetric);
    const outputs = ports.outputs.map(({ vector }) => vector);
    const functionals = [...ports.loads.map(({ vector }) => vector), ...outputs.map(exactly)];
    this.space = new SearchSpace(
      coercivity.inner,
      this.isSymmetric ? operators : [...operators, ...operators.map(adjoint)],
      functionals,
      outputs,
    );
    this.random = seededRandom(seed);
    const readings = [...model.parameters, ...model.inputs];
    this.cases = [...corners(readings, mostCorners, this.random).map((row) => caseAt(analysis, row)), ...this.drawn()];
    const seeds = [...ports.loads.map(({ vector }) => coercivity.inner.solve(vector.value)), ports.uniform.vector];
    seeds.some((vector) => this.space.extend(vector));
  }

  /** One round of the greedy: the truth model is solved where the bound is worst, on the side that is known less well. */
  assess(): Assessment {
    const { forecaster, results } = this.forecastAt(this.space.size);
    const outlooks = outlooksOf(this.analysis, results);
    const tolerances = tolerancesOf(this.analysis.model, outlooks);
    if (excessOf(this.analysis.model, outlooks) > 1) this.tooSmall = this.space.size;
    this.latest = { forecaster, tolerances, results };
    const scoresOf = ({ bounds }: Result): number[] =>
      tolerances.map((tolerance, o) => bounds.reduction[o] / tolerance);
    const enrich = async (room: number): Promise<number> => {
      const wanted = Math.min(room, Math.ceil(this.space.size / 16));
      const waiting = worstOf(results, tolerances, wanted + 2);
      let added = 0;
      while (added < wanted && waiting.length > 0) {
        const worst = waiting.splice(0, wanted - added);
        added += await this.enrichBy(worst.map((at) => solvesAt(at, at.duals[indexOfLargest(scoresOf(at))])));
      }
      return added;
    };
    return { outlooks, enrich };
  }

  /** Climbs from the worst of some unseen cases, and keeps the peaks that it finds. */
  challenge(): boolean {
    const { analysis, latest } = this;
    if (latest === undefined) return false;
    const { forecaster, tolerances, results } = latest;
    const worstScore = (some: readonly Result[]): number => largest(some.map((result) => scoreOf(result, tolerances)));
    const unseen = this.drawn().map((at) => forecaster.at(at));
    const peaks = worstOf(unseen, tolerances, climbs).map((start) => {
      let best = start;
      for (let sweep = 0; sweep < sweeps; sweep++) {
        for (const [i, reading] of [...analysis.model.parameters, ...analysis.model.inputs].entries()) {
          for (const fraction of [0, 1, this.random(), this.random()]) {
            const next = forecaster.at(caseAt(analysis, best.at.readings.with(i, pointOf(reading, fraction))));
            if (scoreOf(next, tolerances) > scoreOf(best, tolerances)) best = next;
          }
        }
      }
      return best;
    });
    this.cases.push(...peaks.map(({ at }) => at));
    return worstScore(peaks) > 1.1 * worstScore(results);
  }

  /** The first vectors of the greedy. */
  candidate(size: number): Candidate {
    const { analysis } = this;
    const { forecaster: exact, results: first } = this.forecastAt(size);
    const compress = (solvesOf: (result: Result) => readonly Solved[]): Compression => {
      const residuals = first.flatMap((result) =>
        solvesOf(result).map(({ solution, weights }) => ({
          factors: [...result.at.factors, 1],
          vectors: [...result.at.factors.map(() => solution), weights],
          radii: [],
        })),
      );
      const worst = solvesOf(first[0]).map((_, k) =>
        largest(first.map((result) => solvesOf(result)[k].norms.rounded.outside)),
      );
      return { reaches: reachesOf(exact.sides.primal, residuals), allowance: compressionShare * Math.min(...worst) };
    };
    const sides = this.isSymmetric
      ? this.sidesOf(
          size,
          compress(({ primal, duals }) => [primal, ...duals]),
        )
      : this.sidesOf(
          size,
          compress(({ primal }) => [primal]),
          compress(({ duals }) => duals),
        );
    const outlooks = outlooksOf(analysis, this.run(sides, [...this.cases, ...this.drawn()]));
    return { size, outlooks, program: () => steadyProgram(analysis, sides) };
  }

  /** Adds the solution of the first of each pair, or of the second if the space holds that already. */
  private async enrichBy(pairs: readonly (readonly SteadySolve[])[]): Promise<number> {
    const solve = (solves: readonly SteadySolve[]) => this.jobs.map(steadySnapshot, this.truth, solves);
    let added = 0;
    for (const [k, snapshot] of (await solve(pairs.map(([first]) => first))).entries()) {
      added += Number(this.space.extend(snapshot) || this.space.extend((await solve([pairs[k][1]]))[0]));
    }
    return added;
  }

  private sidesOf(size: number, primalCompression?: Compression, dualCompression?: Compression): Sides {
    const basis = identity(this.space.size, size).reverse();
    const operators = [...this.space.operators.keys()];
    const half = this.isSymmetric ? operators.length : operators.length / 2;
    const primal = triangular(project(this.space, basis, operators.slice(0, half)), primalCompression);
    return {
      primal,
      dual: this.isSymmetric ? primal : triangular(project(this.space, basis, operators.slice(half)), dualCompression),
    };
  }

  /** All cases on the first vectors, with the whole residual. What the last round found is not worked out again. */
  private forecastAt(size: number): Omit<Round, "tolerances"> {
    const known = this.latest?.forecaster.sides.primal.size === size ? this.latest : undefined;
    const forecaster = known?.forecaster ?? new Forecaster(this.analysis, this.sidesOf(size));
    return { forecaster, results: this.cases.map((at, k) => known?.results[k] ?? forecaster.at(at)) };
  }

  private run(sides: Sides, cases: readonly Case[]): Result[] {
    const forecaster = new Forecaster(this.analysis, sides);
    return cases.map((at) => forecaster.at(at));
  }

  private drawn(): Case[] {
    const { parameters, inputs } = this.analysis.model;
    const readings = [...parameters, ...inputs];
    const length = Math.min(mostCases, casesPerReading * readings.length);
    return Array.from({ length }, () =>
      caseAt(
        this.analysis,
        readings.map((reading) => draw(reading, this.random)),
      ),
    );
  }
}

/** The weak greedy with the primal-dual bound, on one basis for the state and the duals. */
export async function trainSteady(analysis: Analysis, context: Context): Promise<Trained> {
  const trainer = new Trainer(analysis, context);
  const { space } = trainer;
  const grown = await greedy(analysis.model, context, {
    stage: "greedy",
    size: () => space.size,
    limit: searchLimit(context, space.operators.length),
    goal: 0.8,
    assess: () => trainer.assess(),
    challenge: () => trainer.challenge(),
  });
  const build = (size: number): Candidate => trainer.candidate(size);
  const { candidate, stop } = smallestBasis(analysis.model, context, space.size, grown, build, trainer.tooSmall + 1);
  return { method: "greedy with the primal-dual bound", candidate, stop, notes: [] };
}
