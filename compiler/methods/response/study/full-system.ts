import { operatorOf } from "../../../affine/operator.js";
import { coefficientOf } from "../../../complex/real-form.js";
import { plus, zero } from "../../../complex/scalar.js";
import { ComplexSolver } from "../../../complex/solver.js";
import {
  addComplexScaled,
  type Complex,
  type ComplexVector,
  conjugate,
  fromParts,
  innerProduct,
  multiplyComplex,
} from "../../../complex/vector.js";
import { addScaled, sum, zeros } from "../../../dense/vector.js";
import { evaluate } from "../../../expression/evaluate.js";
import { variablesOf } from "../../../expression/expression.js";
import { InputError } from "../../../input-error.js";
import type { ComplexExpression, ComplexSystem } from "../../../model/complex.js";
import type { Model } from "../../../model/model.js";
import { moments } from "../../../reduction/moments.js";
import { diagonalMatrix, isSymmetric, type SparseMatrix, transpose, withValues } from "../../../sparse/matrix.js";
import { type Factor, isBreakdown } from "../../../sparse/solver.js";
import { ceilingOf, floorOf, yardstickOf } from "../../../stability/eigenvalue-bounds.js";
import { topPairOf } from "../../../stability/lanczos.js";
import { onOnePattern } from "../coercive.js";

export type Point = readonly number[];

/** Σ a_k b_k, with no conjugate. */
export const bilinear = (a: ComplexVector, b: ComplexVector): Complex => innerProduct(conjugate(a), b);

const complexAt = ({ re, im }: ComplexExpression, point: Point): Complex => ({
  re: evaluate(re, point),
  im: evaluate(im, point),
});

/** G(μ) = Σ weight(μ) · matrix at full size. What takes a factorisation is kept for each point. */
export class FullSystem {
  readonly matrices: readonly SparseMatrix[];
  readonly probes: readonly ComplexVector[];
  /** The inputs that drive a load, in order. The constant loads, if there are any, come last, as undefined. */
  readonly drives: readonly (number | undefined)[];
  private readonly transposes: readonly SparseMatrix[];
  private readonly coefficients: readonly (readonly ComplexExpression[])[];
  private readonly solver: ComplexSolver;
  private readonly truths = new Map<string, Complex[][]>();
  private readonly constants = new Map<string, number>();
  private readonly leasts = new Map<number, number>();
  private last?: { key: string; factor: Factor };

  constructor(
    readonly model: Model,
    readonly complex: ComplexSystem,
  ) {
    const { terms, load, outputs } = complex;
    this.matrices = [...new Set(terms.map(({ matrix }) => matrix))];
    this.transposes = this.matrices.map(transpose);
    this.coefficients = this.matrices.map((matrix) =>
      terms.filter((term) => term.matrix === matrix).map((term) => coefficientOf(term, complex, model.parameters)),
    );
    this.solver = new ComplexSolver(this.matrices);
    this.probes = outputs.map(({ vector }) => vector);
    this.drives = [...model.inputs.keys(), undefined].filter((input) => load.some((term) => term.input === input));
  }

  weightsAt(point: Point): Complex[] {
    return this.coefficients.map((list) => list.map((times) => complexAt(times, point)).reduce(plus, zero));
  }

  loadsAt(point: Point): ComplexVector[] {
    return this.drives.map((input) =>
      this.complex.load
        .filter((term) => term.input === input)
        .reduce(
          (total, { vector, times }) => addComplexScaled(total, fromParts(vector), complexAt(times, point)),
          zeros(2 * this.complex.size),
        ),
    );
  }

  /** b − Gx, or b − Gᵀx for a dual. */
  residual(weights: readonly Complex[], b: ComplexVector, x: ComplexVector, isDual: boolean): ComplexVector {
    return (isDual ? this.transposes : this.matrices).reduce<ComplexVector>(
      (rest, matrix, q) =>
        addComplexScaled(rest, multiplyComplex(matrix, x), { re: -weights[q].re, im: -weights[q].im }),
      b.slice(),
    );
  }

  /** By output and drive. */
  truthAt(point: Point): Complex[][] {
    const solved = (): Complex[][] => {
      const [factor, weights] = [this.factorAt(point), this.weightsAt(point)];
      const states = this.loadsAt(point).map((b) => {
        const x = factor.solve(b);
        return addScaled(x, factor.solve(this.residual(weights, b, x, false)), 1);
      });
      return this.probes.map((probe) => states.map((x) => bilinear(probe, x)));
    };
    return kept(this.truths, String(point), solved);
  }

  /** The least singular value, by Lanczos' method. */
  infSupAt(point: Point): number {
    return kept(this.constants, String(point), () => {
      const factor = this.factorAt(point);
      const identity = operatorOf(diagonalMatrix(zeros(2 * this.complex.size).fill(1)));
      this.truthAt(point);
      return topPairOf(identity, (x) => factor.solve(factor.solveTransposed(x))).value ** -0.5;
    });
  }

  /** Lower bounds on Re x*Gx and on Im x*Gx for ‖x‖ = 1, from the extreme eigenvalues of each symmetric matrix. */
  coercivityAt(point: Point): [number, number] {
    const weights = this.weightsAt(point);
    const [alpha, gamma] = (["re", "im"] as const).map((part) =>
      sum(
        weights.map((weight, q) => weight[part] && Math.abs(weight[part]) * this.leastOf(q, Math.sign(weight[part]))),
      ),
    );
    return [alpha, gamma];
  }

  /** The multi-moments of the states, or of the conjugate duals, up to some order. */
  momentsAt(point: Point, order: number, isDual: boolean, most: number): ComplexVector[] {
    const factor = this.factorAt(point);
    const moves = (q: number): boolean =>
      this.coefficients[q].some(({ re, im }) => variablesOf(re).length + variablesOf(im).length > 0);
    const terms = (isDual ? this.transposes : this.matrices)
      .filter((_, q) => moves(q))
      .map((matrix) => (x: ComplexVector) => multiplyComplex(matrix, x));
    const starts = isDual ? this.probes.map(conjugate) : this.loadsAt(point);
    return moments((b) => (isDual ? factor.solveTransposed(b) : factor.solve(b)), terms, starts, order, most);
  }

  private leastOf(q: number, sign: number): number {
    return kept(this.leasts, sign * (q + 1), () => {
      const matrix = this.matrices[q];
      if (!isSymmetric(matrix)) {
        const { place } = this.complex.terms.filter((term) => term.matrix === matrix)[0];
        throw new InputError('the coercive bound needs symmetric matrices. Use the bound "inf-sup".', place);
      }
      const signed = [sign, -sign].map((factor) =>
        withValues(
          matrix,
          matrix.values.map((value) => factor * value),
        ),
      );
      const { operators, solver, identity } = onOnePattern(signed);
      return floorOf(solver, operators[0], identity) || -ceilingOf(operators[1], yardstickOf(solver, identity));
    });
  }

  private factorAt(point: Point): Factor {
    if (this.last?.key === String(point)) return this.last.factor;
    const factor = this.solver.factor(this.weightsAt(point));
    if (isBreakdown(factor))
      throw new InputError(`the matrix is singular at [${point.join(", ")}]. Leave that point out.`);
    this.last = { key: String(point), factor };
    return factor;
  }
}

function kept<Key, Value>(store: Map<Key, Value>, key: Key, compute: () => Value): Value {
  const value = store.get(key) ?? compute();
  store.set(key, value);
  return value;
}
