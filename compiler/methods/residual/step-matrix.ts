import { addScaled, norm, rescale, type Vector, vectorOf } from "../../dense/vector.js";
import { evaluate } from "../../expression/evaluate.js";
import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import { multiply, multiplyTransposed, type SparseMatrix } from "../../sparse/matrix.js";
import { Pencil } from "../../sparse/pencil.js";
import { type Factor, isBreakdown, SparseSolver } from "../../sparse/solver.js";
import { describeRow } from "../../truth/site-force.js";
import { seededRandom } from "../../verify/random.js";

type Row = readonly number[];

const powerSteps = 20;

/** The matrix of a step, S(μ) = E(μ)/Δt + A(μ). */
export class StepMatrix {
  /** The terms of the mass, and then those of the stiffness. */
  readonly terms: readonly SparseMatrix[];
  /** How many smallest singular values it has been asked for. */
  singularValues = 0;
  private readonly pencil: Pencil;
  private readonly solver: SparseSolver;
  private last?: { readonly weights: Row; readonly factor: Factor };

  constructor(private readonly model: Model) {
    const { mass, stiffness } = model.system;
    this.terms = [...mass, ...stiffness].map(({ matrix }) => matrix);
    this.pencil = new Pencil(this.terms);
    this.solver = new SparseSolver(this.pencil.pattern);
  }

  weightsAt(row: Row): number[] {
    const { system, time } = this.model;
    const mass = system.mass.map(({ times }) => evaluate(times, row) / (time?.step ?? 1));
    return [...mass, ...system.stiffness.map(({ times }) => evaluate(times, row))];
  }

  times(row: Row, x: Vector, product: typeof multiply = multiply): Vector {
    const total = new Float64Array(x.length);
    for (const [q, weight] of this.weightsAt(row).entries()) addScaled(total, product(this.terms[q], x), weight);
    return total;
  }

  massTimes(row: Row, x: Vector): Vector {
    const [total, weights] = [new Float64Array(x.length), this.weightsAt(row)];
    for (const [q, { matrix }] of this.model.system.mass.entries()) addScaled(total, multiply(matrix, x), weights[q]);
    return total;
  }

  adjointTimes(row: Row, x: Vector): Vector {
    return this.times(row, x, multiplyTransposed);
  }

  factorAt(row: Row): Factor {
    const { model } = this;
    const weights = this.weightsAt(row);
    if (this.last?.weights.every((weight, q) => weight === weights[q])) return this.last.factor;
    const factor = this.solver.factor(this.pencil.combine(weights));
    if (isBreakdown(factor)) {
      const where = describeRow({ ...model, inputs: [], time: undefined }, row, 0);
      throw new InputError(`the matrix of a step is singular${where}. Shorten the time step.`, model.time?.place);
    }
    this.last = { weights, factor };
    return factor;
  }

  /** ‖S⁻¹‖, by the power method on S⁻ᵀS⁻¹. It is an estimate from below. */
  inverseNorm(row: Row): number {
    const [factor, random] = [this.factorAt(row), seededRandom(1)];
    this.singularValues++;
    let x = vectorOf(this.model.system.size, () => random() - 0.25);
    for (let k = 0; k < powerSteps; k++) x = factor.solveTransposed(factor.solve(rescale(x, 1 / norm(x))));
    return Math.sqrt(norm(x));
  }
}
