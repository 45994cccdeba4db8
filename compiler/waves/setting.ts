import {
  adjoint,
  apply,
  combine,
  type Operator,
  operatorsOnOnePattern,
  symmetricPartOf,
  tidied,
  times,
} from "../affine/operator.js";
import { solverOf } from "../dense/lu.js";
import { type Columns, joined, scaled, type Vector, vectorOf } from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { diagonalMatrix, type SparseMatrix, symmetricPart } from "../sparse/matrix.js";
import { isBreakdown, type SparseSolver } from "../sparse/solver.js";
import { valuesOf } from "./formula.js";
import { checkedNorm, matchedNorm, type Norm, normOf, refuseNorm } from "./norm.js";
import { centreOf, type Point } from "./points.js";
import { exactLoad, type Problem, problemOf, type SeparationOptions, type Source } from "./problem.js";
import type { Images, Weights } from "./residual.js";

export interface SettingOptions extends SeparationOptions {
  /** The real, symmetric and positive definite matrix of the state's norm. */
  readonly norm?: SparseMatrix;
}

const normNames = ["given", "matched", "energy", "euclidean"] as const;
export type NormName = (typeof normNames)[number];

/** The first candidate that is positive definite, and the terms on its pattern. */
function firstNorm(
  candidates: Record<NormName, () => SparseMatrix | undefined>,
  terms: readonly SparseMatrix[],
): { name: NormName; norm: Norm; operators: Operator[] } {
  for (const name of normNames) {
    const matrix = candidates[name]();
    if (matrix === undefined) continue;
    const [metric, ...operators] = operatorsOnOnePattern([matrix, ...terms]);
    const norm = normOf(symmetricPartOf(metric));
    if (norm) return { name, norm, operators: operators.map(tidied) };
    if (name === "given") break;
  }
  return refuseNorm();
}

/** A problem with its norm and its solver: what the bases and the stability bounds of a study share. */
export class Setting {
  readonly problem: Problem;
  readonly norm: Norm;
  readonly normName: NormName;
  /** On the pattern of the norm's operator. */
  readonly operators: readonly Operator[];
  readonly solver: SparseSolver;
  private readonly adjoints: readonly Operator[];
  private readonly unmixers: readonly ((values: Vector) => Vector)[];

  constructor(
    readonly model: Model,
    options: SettingOptions,
  ) {
    const { size } = model.complex ?? model.system;
    const given = options.norm === undefined ? undefined : checkedNorm(options.norm, size, model.complex !== undefined);
    this.problem = problemOf(model, options);
    const { terms, operatorAt, amplitudes } = this.problem;
    const candidates = {
      given: () => given,
      matched: () => (model.nonaffine === undefined ? matchedNorm(model) : undefined),
      energy: () => (model.complex === undefined ? symmetricPart(operatorAt(centreOf(model.parameters))) : undefined),
      euclidean: () => diagonalMatrix(new Float64Array(model.system.size).fill(1)),
    };
    ({ name: this.normName, norm: this.norm, operators: this.operators } = firstNorm(candidates, terms));
    this.solver = this.norm.yardstick.solver;
    this.adjoints = this.operators.map(adjoint);
    this.unmixers = amplitudes.map(({ mixing }) => (mixing ? solverOf(mixing) : (values) => values));
  }

  readonly imagesOf = (vector: Vector): Images => this.operators.map((operator) => apply(operator, vector));

  transposedImagesOf(vector: Vector, images: Images): Columns {
    return this.adjoints.map((operator, q) => (operator.symmetric ? images[q].value : times(operator, vector)));
  }

  /** The coefficients of the terms, and those from which the sources pick their loads'. */
  coefficientsAt(point: Point): { terms: Vector; loads: Vector } {
    const [terms, loads] = [this.problem.weights, this.problem.loadWeights].map((list) => valuesOf(list, point));
    if (terms.every(Number.isFinite) && loads.every(Number.isFinite)) return { terms, loads };
    throw new InputError(`a coefficient is not finite at [${point.join(", ")}]. Keep to the ranges.`, this.model.place);
  }

  /** Σ θ_q A_q, exactly for these numbers. */
  operatorOf(theta: Vector): Operator {
    return combine(this.operators.map((operator, q) => [theta[q], operator]));
  }

  /** How strong each source is. A row holds the parameters, then the inputs. */
  amplitudesAt(row: readonly number[]): Vector {
    return joined(
      this.problem.amplitudes.map(({ formula, share }, k) =>
        scaled(this.unmixers[k](valuesOf([formula], row)), evaluate(share, row)),
      ),
    );
  }

  /** The state of each source without interpolation, from one factorisation. Undefined where that is singular. */
  solveAt(point: Point): Vector[] | undefined {
    const { problem } = this;
    const factor = this.solver.factor(problem.operatorAt(point));
    if (isBreakdown(factor)) return undefined;
    return factor.solveMany(problem.sources.map((source) => exactLoad(problem, source, point)));
  }
}

export function weightsOf(sources: readonly Source[], { terms, loads }: { terms: Vector; loads: Vector }): Weights {
  return { terms, loads: sources.map((source) => vectorOf(source.loads.length, (m) => loads[source.loads[m].weight])) };
}
