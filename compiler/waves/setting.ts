import { adjoint, apply, combine, type Operator, symmetricPartOf, tidied, times } from "../affine/operator.js";
import { solverOf } from "../dense/lu.js";
import { type Columns, joined, scaled, type Vector, vectorOf } from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { diagonalMatrix, type SparseMatrix } from "../sparse/matrix.js";
import { isBreakdown, SparseSolver } from "../sparse/solver.js";
import { valuesOf } from "./formula.js";
import { checkedNorm, type Norm, normOf, onOnePattern, refuseNorm } from "./norm.js";
import { centreOf, type Point } from "./points.js";
import { exactLoad, type Problem, problemOf, type SeparationOptions, type Source } from "./problem.js";
import type { Images, Weights } from "./residual.js";

export interface SettingOptions extends SeparationOptions {
  /** The real, symmetric and positive definite matrix of the state's norm. */
  readonly norm?: SparseMatrix;
}

/** A problem with its norm and its solver: what the bases and the stability bounds of a study share. */
export class Setting {
  readonly problem: Problem;
  readonly norm: Norm;
  readonly normName: "given" | "energy" | "euclidean";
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
    const unit = diagonalMatrix(new Float64Array(model.system.size).fill(1));
    const [identity, first, ...all] = onOnePattern([unit, given ?? operatorAt(centreOf(model.parameters)), ...terms]);
    this.solver = new SparseSolver(first.matrix);
    const energy = given || !model.complex ? normOf(symmetricPartOf(first), this.solver) : undefined;
    this.norm = energy ?? (given ? undefined : normOf(identity, this.solver)) ?? refuseNorm();
    this.normName = given ? "given" : energy ? "energy" : "euclidean";
    this.operators = all.map(tidied);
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
