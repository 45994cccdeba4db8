import { largest } from "../../../dense/vector.js";
import { InputError } from "../../../input-error.js";
import { GreedyInterpolation } from "../../../interpolation/greedy.js";
import type { Interpolation } from "../../../interpolation/interpolation.js";
import { withJobs } from "../../../jobs/with-jobs.js";
import type { Model } from "../../../model/model.js";
import { dependsOnTime, horizonSteps, isNonlinear } from "../../../model/site-term.js";
import { float64 } from "../../../program/precision.js";
import { seededRandom } from "../../../verify/random.js";
import { affinePartOf, analyseInterpolated, checkInterpolable } from "../analysis.js";
import { scenarioOf } from "../duty.js";
import { boundTerm, type InterpolatedTerm, samplerOf } from "../terms.js";
import { Trainer } from "../trainer.js";
import { type DualFigures, dualFigures } from "./duals.js";
import { type InterpolationFigures, interpolationFigures } from "./interpolation.js";
import { compareStates, growByPodGreedy, type Rows, type StepFigures } from "./states.js";

type Point = readonly number[];

export interface ReductionOptions {
  /** Runs from a reset, each a list of rows of parameters and then inputs. The first one starts the greedy. */
  readonly training: readonly Rows[];
  readonly tests: readonly Rows[];
  readonly sizes: readonly { readonly basis: number; readonly interpolation: number }[];
}

/** The inner figures of the method, in float64, for convergence studies. See docs/interpolation.md. */
export interface InterpolationStudy {
  /** For each number of points, on some values of the parameters. With `prove`, also the rigorous bound. */
  interpolation(points: readonly number[], tests: readonly Point[], prove?: boolean): InterpolationFigures[];
  /** By size, test and step. One basis is trained at the largest sizes, and the others are its leading parts. */
  states(options: ReductionOptions): Promise<StepFigures[][][]>;
  /** For the first output, by size and lag. */
  duals(sizes: readonly number[]): Promise<DualFigures[][]>;
}

function checkCounts(what: string, counts: readonly number[]): void {
  if (counts.length > 0 && counts.every((count) => Number.isInteger(count) && count > 0)) return;
  throw new InputError(`${what} must be one or more whole numbers above 0.`);
}

function checkRows(model: Model, rows: Rows, length: number): void {
  const isInRange = (row: Point): boolean =>
    model.parameters.every(({ range }, i) => row[i] >= range[0] && row[i] <= range[1]);
  if (rows.length > 0 && rows.every((row) => row.length === length && row.every(Number.isFinite) && isInRange(row)))
    return;
  throw new InputError(`a study needs one or more rows of ${length} finite numbers, with the parameters in range.`);
}

/**
 * Trains the interpolation of a model on given values of its parameters, from the first of them if `fromFirst` is set.
 * The model is linear, has a horizon, and has one term that is not affine.
 */
export function studyInterpolation(
  model: Model,
  training: readonly Point[],
  { fromFirst = false } = {},
): InterpolationStudy {
  const [term, ...others] = model.nonaffine ?? [];
  const steps = horizonSteps(model);
  if (term === undefined || others.length > 0 || isNonlinear(model) || steps === Infinity) {
    throw new InputError(
      "a study needs a linear model with a horizon, and exactly one term that is not affine.",
      model.place,
    );
  }
  if (model.initial.kind !== "value" || model.initial.value !== 0) {
    throw new InputError('a study starts from zero. Remove "initial".', model.initial.place);
  }
  checkInterpolable(model, float64);
  checkRows(model, training, model.parameters.length);
  const sample = samplerOf(model, term);
  const times = Array.from(
    { length: dependsOnTime(model, term) ? steps : 1 },
    (_, k) => (k + 1) * (model.time?.step ?? 0),
  );
  const historyOf = (parameters: Point): Float64Array[] => times.map((time) => sample({ parameters, time }));
  const greedy = new GreedyInterpolation(
    { count: training.length, at: (index) => historyOf(training[index]) },
    { first: fromFirst ? 0 : undefined, memory: 2 ** 26 },
  );
  const affine = affinePartOf(model, float64);
  const at = (terms: number): Interpolation => greedy.upTo({ terms });
  const proofs = new Map<number, InterpolatedTerm>();
  const proven = (points: number): InterpolatedTerm => {
    const proof =
      proofs.get(points) ?? boundTerm(model, term, at(points), { box: affine.box, random: seededRandom(1) });
    if (!proof.isProven)
      throw new InputError("the interpolation error has no finite proof, which a study needs.", term.place);
    proofs.set(points, proof);
    return proof;
  };
  const withTrainers = <Result>(
    use: (trainerAt: (points: number) => Promise<Trainer>) => Promise<Result>,
  ): Promise<Result> =>
    withJobs(
      { jobs: 1 },
      () => {},
      (jobs) => use(async (points) => new Trainer(await analyseInterpolated(affine, [proven(points)], float64), jobs)),
    );

  return {
    interpolation: (points, tests, prove = false) => {
      checkCounts("the numbers of points", points);
      checkRows(model, tests, model.parameters.length);
      const histories = { count: tests.length, at: (index: number) => historyOf(tests[index]) };
      return interpolationFigures(at(largest(points) + 1), points, histories, prove ? points.map(proven) : undefined);
    },
    states: async ({ training: runs, tests, sizes }) => {
      checkCounts(
        "the sizes",
        sizes.flatMap(({ basis, interpolation }) => [basis, interpolation]),
      );
      for (const list of [runs, tests]) checkRows(model, list.flat(), model.parameters.length + model.inputs.length);
      if ([...runs, ...tests].some(({ length }) => length === 0 || length > steps)) {
        throw new InputError(`each run of a study needs from 1 to ${steps} rows, which reach the horizon.`);
      }
      return withTrainers(async (trainerAt) => {
        const most = largest(sizes.map(({ interpolation }) => interpolation));
        const leader = await trainerAt(most);
        const plans = runs.map((rows) => leader.planOf(scenarioOf(model, rows)));
        await growByPodGreedy(leader, plans, largest(sizes.map(({ basis }) => basis)));
        const reductions = [];
        for (const { basis, interpolation } of sizes) {
          const trainer = interpolation === most ? leader : await trainerAt(interpolation);
          if (trainer !== leader) trainer.primal.space.extendBy(leader.primal.space.basis.vectors.slice(0, basis));
          reductions.push({ trainer, size: Math.min(basis, trainer.size), larger: at(interpolation + 1) });
        }
        return compareStates(model, reductions, tests);
      });
    },
    duals: async (sizes) => {
      checkCounts("the sizes", sizes);
      return withTrainers(async (trainerAt) => dualFigures(await trainerAt([...proofs.keys()][0] ?? 1), sizes));
    },
  };
}
