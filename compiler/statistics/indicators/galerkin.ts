import { operatorOf, tidied } from "../../affine/operator.js";
import { solverOf } from "../../dense/lu.js";
import {
  addProduct,
  addScaled,
  coordinates,
  dot,
  product,
  rescale,
  type Vector,
  vectorOf,
  zeros,
} from "../../dense/vector.js";
import { evaluate } from "../../expression/evaluate.js";
import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import { isSymmetric, multiply, type SparseMatrix, symmetricPart } from "../../sparse/matrix.js";
import { Pencil } from "../../sparse/pencil.js";
import { type Factor, isBreakdown, SparseSolver } from "../../sparse/solver.js";

/** A snapshot that adds less than this share of itself is rounding noise. */
const noise = 1e-11;

/** The equations at one row of parameters and inputs. */
export interface Equations {
  readonly coefficients: readonly number[];
  readonly matrix: SparseMatrix;
  readonly load: Vector;
  /** The least and the largest ratio of a coefficient to its value at the reference. */
  readonly floor: number;
  readonly ceiling: number;
}

/** A steady, affine, symmetric model, with the norm that its matrix has at a reference point. */
export class Family {
  readonly pencil: Pencil;
  readonly metric: SparseMatrix;
  private readonly solver: SparseSolver;
  private readonly inverse: Factor;
  private readonly units: readonly number[];

  constructor(
    private readonly model: Model,
    reference: readonly number[],
  ) {
    const { system, time, nonaffine, complex, parameters, place } = model;
    if (time || nonaffine || complex) throw new InputError("this study needs a steady, real, affine model.", place);
    const matrices = system.stiffness.map(({ matrix, place }) => {
      const own = new Pencil([matrix]).combine([1]);
      if (tidied(operatorOf(own)).symmetric) return isSymmetric(own) ? matrix : symmetricPart(matrix);
      throw new InputError("this study needs symmetric matrices, and this one is not.", place);
    });
    this.pencil = new Pencil(matrices);
    this.solver = new SparseSolver(this.pencil.pattern);
    this.units = this.coefficientsAt(reference, parameters.length);
    this.metric = this.pencil.combine(this.units);
    this.inverse = this.factor(this.metric);
  }

  at(row: readonly number[]): Equations {
    const { system, parameters, inputs } = this.model;
    const coefficients = this.coefficientsAt(row, parameters.length + inputs.length);
    const ratios = coefficients.map((coefficient, q) => coefficient / this.units[q]);
    const load = zeros(system.size);
    for (const { vector, times, input } of system.load) {
      const strength = input === undefined ? 1 : row[parameters.length + input] - (inputs[input].origin ?? 0);
      addScaled(load, vector, strength * evaluate(times, row));
    }
    const matrix = this.pencil.combine(coefficients);
    return { coefficients, matrix, load, floor: Math.min(...ratios), ceiling: Math.max(...ratios) };
  }

  factor(matrix: SparseMatrix): Factor {
    const factor = this.solver.cholesky(matrix);
    if (!isBreakdown(factor)) return factor;
    throw new InputError("this study needs a positive definite stiffness, and this one is not.", this.model.place);
  }

  dualNorm(residual: Vector): number {
    return Math.sqrt(dot(residual, this.inverse.solve(residual)));
  }

  private coefficientsAt(row: readonly number[], length: number): number[] {
    if (row.length !== length || !row.every(Number.isFinite)) {
      throw new InputError(`a point of this study is ${length} finite numbers, not [${row.join(", ")}].`);
    }
    return this.model.system.stiffness.map(({ times, place }, q) => {
      const coefficient = evaluate(times, row);
      if (coefficient / (this.units?.[q] ?? coefficient) > 0) return coefficient;
      throw new InputError(
        `this coefficient is 0 or changes its sign at [${row.join(", ")}]. Keep it away from 0.`,
        place,
      );
    });
  }
}

/** A basis that is orthonormal in a family's norm. Its first vectors are a basis too. */
export class GalerkinBasis {
  private readonly vectors: Vector[] = [];
  /** By term, the upper triangle of the reduced matrix. */
  private readonly reduced: Vector[][];

  constructor(private readonly family: Family) {
    this.reduced = family.pencil.terms.map(() => []);
  }

  get size(): number {
    return this.vectors.length;
  }

  /** Returns whether the basis lacked any of the snapshot. */
  extend(snapshot: Vector): boolean {
    const { metric, pencil } = this.family;
    const normOf = (x: Vector): number => Math.sqrt(dot(x, multiply(metric, x)));
    const rest = snapshot.slice();
    for (let pass = 0; pass < 2; pass++)
      addProduct(rest, this.vectors, coordinates(this.vectors, multiply(metric, rest)), -1);
    const length = normOf(rest);
    if (!(length > noise * normOf(snapshot))) return false;
    this.vectors.push(rescale(rest, 1 / length));
    for (const [q, term] of pencil.terms.entries())
      this.reduced[q].push(coordinates(this.vectors, multiply(term, rest)));
    return true;
  }

  /** The Galerkin solution on the first vectors, in the truth model's unknowns, and its residual b − Ax. */
  solve({ coefficients, matrix }: Equations, b: Vector, size: number): { solution: Vector; residual: Vector } {
    const vectors = this.vectors.slice(0, size);
    const upper = vectors.map((_, j) =>
      product(
        this.reduced.map((term) => term[j]),
        coefficients,
        j + 1,
      ),
    );
    const columns = vectors.map((_, j) => vectorOf(size, (i) => upper[Math.max(i, j)][Math.min(i, j)]));
    const solution = product(vectors, solverOf(columns)(coordinates(vectors, b)), b.length);
    return { solution, residual: addScaled(b.slice(), multiply(matrix, solution), -1) };
  }
}
