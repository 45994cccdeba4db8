import { adjoint } from "../../affine/operator.js";
import { operatorAt } from "../../affine/split.js";
import { identity, indexOfLargest, largest, norm, product, vectorOf } from "../../dense/vector.js";
import type { Analysis } from "../../reduction/analysis.js";
import { factorOf } from "../../reduction/dual-path.js";
import { type Assessment, greedy, searchLimit } from "../../reduction/greedy.js";
import { project } from "../../reduction/projection.js";
import { type Compression, triangular } from "../../reduction/residual-factor.js";
import { SearchSpace } from "../../reduction/search-space.js";
import { smallestBasis } from "../../reduction/size-search.js";
import { type Candidate, type Context, type Trained, tolerancesOf } from "../../reduction/training.js";
import { exactly } from "../../rounding/offline.js";
import { corners, draw, pointOf } from "../../verify/history.js";
import { type Random, seededRandom } from "../../verify/random.js";
import { type Case, forecaster, outlooksOf, type Result, type Solved } from "./forecast.js";
import { type Sides, steadyProgram } from "./program.js";

const mostCorners = 64;
const casesPerReading = 40;
const mostCases = 400;
/** The search for a harder case climbs from this many starts, through this many sweeps over the readings. */
const climbs = 4;
const sweeps = 3;
/** Compressing the residual factor may cost this share of a residual. */
const compressionShare = 0.03;

class Trainer {
  readonly space: SearchSpace;
  private readonly random: Random;
  private readonly cases: Case[];
  private readonly isSymmetric: boolean;
  private scoreOf: (result: Result) => number = () => 0;

  constructor(
    private readonly analysis: Analysis,
    seed: number,
  ) {
    const { model, coercivity, ports } = analysis;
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
    this.cases = [...corners(readings, mostCorners, this.random).map((row) => this.caseOf(row)), ...this.drawn()];
    const seeds = [...ports.loads.map(({ vector }) => coercivity.inner.solve(vector.value)), ports.uniform.vector];
    seeds.some((vector) => this.space.extend(vector));
  }

  /** One round of the greedy: the truth model is solved where the bound is worst, on the side that is known less well. */
  assess(): Assessment {
    const results = this.run(this.sidesOf(this.space.size), this.cases);
    const outlooks = outlooksOf(this.analysis, results);
    const tolerances = tolerancesOf(this.analysis.model, outlooks);
    const scoresOf = ({ bounds }: Result): number[] => bounds.reduction.map((bound, o) => bound / tolerances[o]);
    this.scoreOf = (result) => largest(scoresOf(result));
    const enrich = (room: number): number => {
      const wanted = Math.min(room, Math.ceil(this.space.size / 16));
      let added = 0;
      for (const result of results.toSorted((a, b) => this.scoreOf(b) - this.scoreOf(a)).slice(0, wanted + 2)) {
        if (added < wanted) added += Number(this.enrichAt(result, result.duals[indexOfLargest(scoresOf(result))]));
      }
      return added;
    };
    return { outlooks, enrich };
  }

  /** Climbs from the worst of some unseen cases, and keeps the peaks that it finds. */
  challenge(): boolean {
    const { parameters, inputs } = this.analysis.model;
    const forecast = forecaster(this.analysis, this.sidesOf(this.space.size));
    const known = largest(this.cases.map((at) => this.scoreOf(forecast(at))));
    const starts = this.drawn()
      .map(forecast)
      .sort((a, b) => this.scoreOf(b) - this.scoreOf(a));
    const peaks = starts.slice(0, climbs).map((start) => {
      let best = start;
      for (let sweep = 0; sweep < sweeps; sweep++) {
        for (const [i, reading] of [...parameters, ...inputs].entries()) {
          for (const fraction of [0, 1, this.random(), this.random()]) {
            const next = forecast(
              this.caseOf([...best.at.parameters, ...best.at.inputs].with(i, pointOf(reading, fraction))),
            );
            if (this.scoreOf(next) > this.scoreOf(best)) best = next;
          }
        }
      }
      return best;
    });
    this.cases.push(...peaks.map(({ at }) => at));
    return largest(peaks.map(this.scoreOf)) > 1.1 * known;
  }

  /** The first vectors of the greedy. */
  candidate(size: number): Candidate {
    const { analysis } = this;
    const exact = this.sidesOf(size);
    const first = this.run(exact, this.cases);
    const compress = (solvesOf: (result: Result) => readonly Solved[]): Compression => {
      const reaches = exact.primal.blocks.map(({ inside }) => vectorOf(inside.length, () => 0));
      for (const result of first) {
        for (const { solution, weights } of solvesOf(result)) {
          for (const [q, reach] of reaches.entries()) {
            const [vector, factor] = q < result.factors.length ? [solution, result.factors[q]] : [weights, 1];
            for (const [j, entry] of vector.entries()) reach[j] = Math.max(reach[j], Math.abs(factor * entry));
          }
        }
      }
      const worst = solvesOf(first[0]).map((_, k) =>
        largest(first.map((result) => solvesOf(result)[k].norms.rounded.outside)),
      );
      return { reaches, allowance: compressionShare * Math.min(...worst) };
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

  private enrichAt({ factors, primal }: Result, dual: Solved): boolean {
    const { system, coercivity, ports, model } = this.analysis;
    const factor = factorOf(system.solver, operatorAt(coercivity.stiffness, factors.slice(1)));
    const functionals = [
      ...ports.loads.map(({ vector }) => vector.value),
      ...ports.outputs.map(({ vector }) => vector),
    ];
    const shortfall = ({ norms, solution }: Solved): number => norms.reduction.outside / norm(solution) || 0;
    return [primal, dual]
      .sort((a, b) => shortfall(b) - shortfall(a))
      .some((side) => {
        const b = product(functionals, side.weights, model.system.size);
        return this.space.extend(side === primal ? factor.solve(b) : factor.solveTransposed(b));
      });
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

  private run(sides: Sides, cases: readonly Case[]): Result[] {
    return cases.map(forecaster(this.analysis, sides));
  }

  private caseOf(row: readonly number[]): Case {
    const count = this.analysis.model.parameters.length;
    return { parameters: row.slice(0, count), inputs: row.slice(count) };
  }

  private drawn(): Case[] {
    const { parameters, inputs } = this.analysis.model;
    const readings = [...parameters, ...inputs];
    const length = Math.min(mostCases, casesPerReading * readings.length);
    return Array.from({ length }, () => this.caseOf(readings.map((reading) => draw(reading, this.random))));
  }
}

/** The weak greedy with the primal-dual bound, on one basis for the state and the duals. */
export function trainSteady(analysis: Analysis, context: Context): Trained {
  const trainer = new Trainer(analysis, context.seed);
  const { space } = trainer;
  const grown = greedy(analysis.model, context, {
    stage: "greedy",
    size: () => space.size,
    limit: searchLimit(context, space.operators.length),
    goal: 0.8,
    assess: () => trainer.assess(),
    challenge: () => trainer.challenge(),
  });
  const { candidate, stop } = smallestBasis(analysis.model, context, space.size, grown, (size) =>
    trainer.candidate(size),
  );
  return { method: "greedy with the primal-dual bound", candidate, stop, notes: [] };
}
