import { addScaled, type Columns, copyOf, dot, product, sum, type Vector, zeros } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { reducedAt } from "./bounds.js";
import { gaussNewton, quasiNewton } from "./full-order.js";
import { type GreedyLimits, globalGreedy } from "./global-greedy.js";
import { gradientGoal } from "./goal.js";
import type { Marched } from "./march.js";
import type { Measurements } from "./measurements.js";
import { fractionsOf, type Problem, valuesAt } from "./problem.js";
import { ReducedBasis } from "./reduced-basis.js";
import type { RoleOptions } from "./roles.js";
import { certify, truthOf } from "./search.js";
import { setUp } from "./setup.js";
import { truthSpace } from "./space.js";
import { trustRegion } from "./trust-region.js";

/** Values of the unknowns, in the model's order. */
type Values = ArrayLike<number>;

/** The cost is ½ weight · Σ (prediction − reading)² + ½ Σ ((value − prior) / scale)². */
export interface FitStudyOptions extends RoleOptions {
  /** 1 by default. */
  readonly weight?: number;
  readonly prior?: Problem["prior"];
  /** On the norm of the projected gradient. */
  readonly tolerance: number;
  /** Added to the cost wherever a bound is taken relative to it. */
  readonly floor: number;
}

export interface CostAndGradient {
  readonly cost: number;
  readonly gradient: Float64Array;
}

/** States and duals are measured in the compiler's own inner product X, as the root of the sum over the steps. */
type Errors = Readonly<Record<"state" | "energy" | "dual" | "cost", number> & { gradient: Float64Array }>;

export interface StudiedBasis {
  readonly size: number;
  readonly truthSolves: number;
  /** Takes more passes of the global greedy. */
  train(points: readonly Values[], limits: GreedyLimits): void;
  reduced(values: Values): CostAndGradient;
  compare(values: Values): { readonly truth: CostAndGradient; readonly errors: Errors; readonly bounds: Errors };
}

export interface StudiedSearch {
  readonly values: Float64Array;
  readonly converged: boolean;
  readonly truthSolves: number;
  readonly enrichments: number;
  readonly rejections: number;
}

/** The parts of a fit, laid open for measurement. */
export interface FitStudy {
  /** The continuity constant of the cost's quadratic part, for an X that is scaled to a coercivity of 1 at these values. */
  continuity(values: Values): number;
  truth(values: Values): CostAndGradient;
  /** An empty one. */
  basis(): StudiedBasis;
  /** The last two methods work at full order. */
  minimise(method: "trust-region" | "bfgs" | "gauss-newton", start: Values): StudiedSearch;
}

/** Throws an `InputError` for a model that the bounds of the trust region do not cover. */
export async function studyFit(model: Model, log: Measurements, options: FitStudyOptions): Promise<FitStudy> {
  const { weight = 1, prior = [], tolerance, floor } = options;
  const plain = setUp(model, log, options).problem;
  if (prior.length > 0 && prior.length !== plain.unknowns.length) {
    throw new InputError(
      `the prior has ${prior.length} entries. Give one for each of the ${plain.unknowns.length} unknowns.`,
    );
  }
  const problem = { ...plain, prior, sensors: plain.sensors.map((sensor) => ({ ...sensor, scale: weight ** -0.5 })) };
  const proven = await certify(problem);
  if (typeof proven === "string") throw new InputError(`this fit has no bounds to study: ${proven}.`, model.place);
  const [equations, constants] = proven;
  const goal = gradientGoal(problem, tolerance, floor);
  const uncounted = truthOf(equations, { solves: 0 });
  const figuresOf = ({ cost, gradient }: Marched): CostAndGradient => ({ cost, gradient: gradient() });
  const { inner } = constants;
  const space = truthSpace(equations);

  const errorsOf = ({ vectors }: ReducedBasis, truth: Marched, reduced: Marched): Errors => {
    const [states, duals] = (["states", "duals"] as const).map((part): Columns => {
      const coordinates = reduced[part]();
      return truth[part]().map((x, k) => addScaled(product(vectors, coordinates[k], inner.size), x, -1));
    });
    const lengthOf = (list: Columns): number => Math.sqrt(sum(list.map((x) => dot(x, inner.apply(x).value))));
    const schedule = equations.schedule(truth.values);
    const energies = states.slice(equations.first).map((e, k, { length }) => {
      const { left, right } = schedule(equations.first + k);
      const weights: Vector = k === length - 1 ? left : addScaled(copyOf(left), right, -1);
      return dot(e, space.forward(zeros(inner.size), weights, e, 1));
    });
    return {
      state: lengthOf(states),
      dual: lengthOf(duals),
      energy: Math.sqrt(sum(energies)),
      cost: Math.abs(truth.cost - reduced.cost),
      gradient: truth.gradient().map((slope, i) => Math.abs(slope - reduced.gradient()[i])),
    };
  };

  return {
    continuity: (values) => constants.observation / constants.coercivity(Float64Array.from(values)),
    truth: (values) => figuresOf(uncounted(Float64Array.from(values))),
    basis: () => {
      const basis = new ReducedBasis(equations, constants);
      const tally = { solves: 0 };
      return {
        get size() {
          return basis.size;
        },
        get truthSolves() {
          return tally.solves;
        },
        train: (points, limits) => {
          const training = points.map((point) => Float64Array.from(point));
          globalGreedy(basis, truthOf(equations, tally), goal, training, limits);
        },
        reduced: (values) => figuresOf(reducedAt(basis, Float64Array.from(values))),
        compare: (values) => {
          const [truth, reduced] = [uncounted(Float64Array.from(values)), reducedAt(basis, Float64Array.from(values))];
          const bounds = { ...reduced.bounds(), gradient: reduced.bounds().gradient() };
          return { truth: figuresOf(truth), errors: errorsOf(basis, truth, reduced), bounds };
        },
      };
    },
    minimise: (method, values) => {
      const tally = { solves: 0 };
      const [truthAt, start] = [truthOf(equations, tally), fractionsOf(problem, values)];
      if (method === "trust-region") {
        const { point, truth: _, ...counts } = trustRegion(new ReducedBasis(...proven), truthAt, goal, start, () => {});
        return { ...counts, values: valuesAt(problem, point), truthSolves: tally.solves };
      }
      const found = (method === "bfgs" ? quasiNewton : gaussNewton)(problem, truthAt, goal, start);
      const ended = {
        values: found?.evaluation.values ?? Float64Array.from(values),
        converged: found?.converged ?? false,
      };
      return { ...ended, truthSolves: tally.solves, enrichments: 0, rejections: 0 };
    },
  };
}
