import { adjoint } from "../../affine/operator.js";
import { symmetricEigenpairs } from "../../dense/symmetric-eigen.js";
import { type Columns, identity, indexOfLargest, largest, norm } from "../../dense/vector.js";
import type { Jobs } from "../../jobs/task.js";
import type { Analysis } from "../../reduction/analysis.js";
import { type Assessment, greedy, searchLimit } from "../../reduction/greedy.js";
import { type Projection, project } from "../../reduction/projection.js";
import { reachesOf, triangular } from "../../reduction/residual-factor.js";
import { SearchSpace } from "../../reduction/search-space.js";
import { smallestBasis } from "../../reduction/size-search.js";
import { type Candidate, type Context, excessOf, type Trained, tolerancesOf } from "../../reduction/training.js";
import { exactly } from "../../rounding/offline.js";
import { corners, draw, pointOf } from "../../verify/history.js";
import { type Random, seededRandom } from "../../verify/random.js";
import { type Case, caseAt, Forecaster, outlooksOf, type Result, residualOf, type Solved } from "./forecast.js";
import { type Sides, steadyProgram } from "./program.js";
import { withShortcut } from "./shortcut.js";
import { type SteadySolve, type SteadyTruth, steadySnapshot, steadyTruth } from "./snapshot.js";

const mostCorners = 64;
const casesPerReading = 40;
const mostCases = 400;
/** The search for a harder case climbs from this many starts, through this many sweeps over the readings. */
const climbs = 4;
const sweeps = 3;
/** Compressing the residual factor may cost this share of a residual. */
const compressionShare = 0.03;
/** The shortcut is taken if it leaves all rounding within this share of the tolerance. */
const shortcutShare = 0.01;

/** The truth solves of the state and of one dual. The one that the space knows less well comes first. */
function solvesAt({ at, primal }: Result, dual: Solved): SteadySolve[] {
  const shortfall = ({ norms, solution }: Solved): number => norms.reduction.outside / norm(solution) || 0;
  return [primal, dual]
    .sort((a, b) => shortfall(b) - shortfall(a))
    .map((side) => ({ coefficients: at.factors.slice(1), weights: side.weights, transposed: side !== primal }));
}

/** How one basis did on the cases. */
interface Forecasts {
  readonly forecaster: Forecaster;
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
  private latest?: Forecasts & { readonly tolerances: readonly number[] };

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

  /** The first vectors of the greedy. With one term, modal coordinates spare the device a factorisation. */
  candidate(size: number): Candidate {
    const { model } = this.analysis;
    const tests = [...this.cases, ...this.drawn()];
    const plain = (): Candidate => this.compressed(this.forecastAt(size), tests);
    if (!this.isSymmetric || this.space.operators.length !== 2) return plain();
    const leading = this.space.reduced(1).slice(0, size);
    const { vectors } = symmetricEigenpairs(leading.map((column) => column.subarray(0, size)));
    const forecaster = new Forecaster(this.analysis, this.sidesOf(vectors));
    const modal = this.compressed({ forecaster, results: this.cases.map((at) => forecaster.at(at)) }, tests);
    if (excessOf(model, modal.outlooks) <= 1) return modal;
    // The greedy's own vectors fall off in weight, and so may round less.
    const other = plain();
    return excessOf(model, modal.outlooks) <= excessOf(model, other.outlooks) ? modal : other;
  }

  /** A basis with as few rows in its residual factor as its results allow, forecast on some cases. */
  private compressed({ forecaster: { sides: exact }, results }: Forecasts, tests: readonly Case[]): Candidate {
    const { analysis } = this;
    const compress = (projection: Projection, solvesOf: (result: Result) => readonly Solved[]): Projection => {
      const residuals = results.flatMap((result) => solvesOf(result).map((solved) => residualOf(result.at, solved)));
      const worst = solvesOf(results[0]).map((_, k) =>
        largest(results.map((result) => solvesOf(result)[k].norms.rounded.outside)),
      );
      const allowance = compressionShare * Math.min(...worst);
      return triangular(projection, { reaches: reachesOf(projection, residuals), allowance });
    };
    const primal = compress(exact.primal, ({ primal, duals }) => (this.isSymmetric ? [primal, ...duals] : [primal]));
    const dual = this.isSymmetric ? primal : compress(exact.dual, ({ duals }) => duals);
    const candidateOf = (sides: Sides, forecast: Sides): Candidate => {
      const forecaster = new Forecaster(analysis, forecast);
      const outlooks = outlooksOf(
        analysis,
        tests.map((at) => forecaster.at(at)),
      );
      return {
        size: primal.size,
        outlooks,
        program: () => steadyProgram(analysis, sides),
        withDuals: async (count) => steadyProgram(analysis, sides, await this.continued(primal.size + count)),
      };
    };
    const shortcut = this.isSymmetric ? withShortcut(analysis, primal) : undefined;
    const quick = shortcut && candidateOf({ primal, dual, shortcut }, { primal: shortcut, dual: shortcut });
    if (quick && excessOf(analysis.model, quick.outlooks, ({ rounding }) => rounding) <= shortcutShare) return quick;
    return candidateOf({ primal, dual }, { primal, dual });
  }

  /** The projection on the first vectors of the greedy, which goes on until it has them or finds no more. */
  private async continued(size: number): Promise<Projection> {
    const { space } = this;
    while (space.size < size && (await this.assess().enrich(size - space.size)) > 0);
    return this.sidesOf(identity(space.size, Math.min(size, space.size))).primal;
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

  private sidesOf(basis: Columns): Sides {
    const operators = [...this.space.operators.keys()];
    const half = this.isSymmetric ? operators.length : operators.length / 2;
    const primal = project(this.space, basis, operators.slice(0, half));
    return { primal, dual: this.isSymmetric ? primal : project(this.space, basis, operators.slice(half)) };
  }

  /** All cases on the first vectors, with the whole residual. What the last round found is not worked out again. */
  private forecastAt(size: number): Forecasts {
    const known = this.latest?.forecaster.sides.primal.size === size ? this.latest : undefined;
    const forecaster =
      known?.forecaster ?? new Forecaster(this.analysis, this.sidesOf(identity(this.space.size, size).reverse()));
    return { forecaster, results: this.cases.map((at, k) => known?.results[k] ?? forecaster.at(at)) };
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
