import { operatorOf, tidied } from "../affine/operator.js";
import { evaluate } from "../expression/evaluate.js";
import { remainderOf } from "../expression/remainder.js";
import { InputError } from "../input-error.js";
import { isDear } from "../iterative/cost.js";
import { FamilySolver } from "../iterative/family.js";
import type { Model } from "../model/model.js";
import { sizeOf } from "../newton/host.js";
import { type SparseMatrix, transpose } from "../sparse/matrix.js";
import { Pencil } from "../sparse/pencil.js";
import { type Factor, isBreakdown, SparseSolver } from "../sparse/solver.js";
import { CompensatedVector } from "./compensated.js";
import type { Step } from "./newton-stepper.js";
import { SiteForce } from "./site-force.js";
import { strengthOf } from "./site-values.js";

/** A matrix that looks singular is taken for regular if this many corrections, each below half the last, settle it. */
const mostDoubtfulPasses = 60;

/** Steps a model whose matrices are affine, with one solver for as long as they stay the same. */
export class LinearStepper {
  private readonly work: Record<"load" | "residual" | "mean" | "change", CompensatedVector>;
  private readonly correction: Float64Array;
  /** Stiffness terms, then mass terms. */
  private readonly transposes: SparseMatrix[];
  private readonly forces: SiteForce[];
  private readonly pencil: Pencil;
  private readonly solver: SparseSolver;
  private family?: FamilySolver;
  /** Of the step in hand. */
  private row: readonly number[] = [];
  /** What to throw unless refinement converges. A sharp resonance can look singular in float64, and not be. */
  private doubt?: InputError;
  private factored?: { readonly weights: readonly number[]; readonly factor: Factor };

  constructor(
    private readonly model: Model,
    private readonly refinements: number,
  ) {
    const { size, stiffness, mass } = model.system;
    const matrices = [...stiffness, ...mass].map(({ matrix }) => matrix);
    const vector = (): CompensatedVector => new CompensatedVector(size);
    this.work = { load: vector(), residual: vector(), mean: vector(), change: vector() };
    this.correction = new Float64Array(size);
    this.transposes = matrices.map((matrix) => transpose(matrix));
    this.forces = (model.nonaffine ?? []).map((term) => new SiteForce(model, term));
    this.pencil = new Pencil(matrices);
    this.solver = new SparseSolver(this.pencil.pattern);
  }

  /** Moves x by one step, as an increment and corrections to it. */
  advance(x: CompensatedVector, row: number[], { t, length: step, theta }: Step): void {
    const { system } = this.model;
    const { load, residual, mean, change } = this.work;
    const stiffness = system.stiffness.map(({ times }) => evaluate(times, row));
    const mass = system.mass.map(({ times }) => evaluate(times, row) / step);
    const factor = this.factor([...stiffness.map((weight) => theta * weight), ...mass], row);
    // A resonance multiplies the rounding of a coefficient by its quality factor.
    const remainders = this.model.complex ? system.stiffness.map(({ times }) => remainderOf(times, row)) : [];
    load.fill(0);
    for (const term of system.load) load.addScaled(strengthOf(this.model, term, row), term.vector);
    for (const force of this.forces) {
      this.correction.fill(0);
      if (theta < 1) force.addTo(this.correction, 1 - theta, row, t - step, x.high);
      force.addTo(this.correction, theta, row, t, x.high);
      load.addScaled(-1, this.correction);
    }
    if (this.doubt) x.fill(0);
    mean.copy(x);
    change.fill(0);
    for (let pass = 0, previous = 0; ; pass++) {
      residual.copy(load);
      for (const [q, weight] of stiffness.entries()) residual.addTransposedProduct(-weight, this.transposes[q], mean);
      for (const [q, rest] of pass === 0 ? [] : remainders.entries()) {
        if (rest !== 0) residual.addTransposedProduct(-rest, this.transposes[q], mean);
      }
      for (const [q, weight] of pass === 0 ? [] : mass.entries()) {
        residual.addTransposedProduct(-weight, this.transposes[stiffness.length + q], change);
      }
      const correction = factor.solve(residual.high, this.correction);
      x.addScaled(1, correction);
      if (pass === this.refinements && !this.doubt) return;
      // Corrections shrink by a steady ratio, which foretells the next one.
      const size = sizeOf(correction);
      if (this.doubt) {
        if (pass > 1 && size <= 2 ** -45 * sizeOf(x.high) && size < Infinity) return;
        if (pass > 2 && !(size < previous / 2 && pass < mostDoubtfulPasses)) {
          x.fill(0);
          throw this.doubt;
        }
      } else if (!(size * (size / previous) > 2 ** -60 * sizeOf(x.high))) return;
      previous = size;
      mean.addScaled(theta, correction);
      change.addScaled(1, correction);
    }
  }

  private factor(weights: number[], row: number[]): Factor {
    this.row = row;
    if (this.factored?.weights.every((weight, q) => weight === weights[q])) return this.factored.factor;
    // Two large factors need not be held at once.
    [this.factored, this.doubt] = [undefined, undefined];
    const factor = isDear(this.solver) && !this.model.complex ? this.iterated(weights) : this.direct(weights);
    this.factored = { weights, factor };
    return factor;
  }

  /** The first matrix that is asked for guides the multigrid of all. */
  private iterated(weights: number[]): Factor {
    const alone = weights.map((_, q) => weights.map((_, p) => Number(p === q)));
    this.family ??= new FamilySolver(
      this.solver,
      [weights, ...alone].map((one) => tidied(operatorOf(this.pencil.combine(one)))),
      ([, ...own]) => this.direct(own),
    );
    return this.family.at([0, ...weights]);
  }

  private direct(weights: readonly number[]): Factor {
    const factor = this.solver.factor(this.pencil.combine(weights));
    if (!isBreakdown(factor)) return factor;
    const where = this.model.parameters.map(({ name }, i) => `, ${name} = ${this.row[i]}`).join("");
    const cure = "Check its boundary conditions, and the signs and ranges of its coefficients.";
    const { place } = this.model.system.stiffness[0] ?? this.model;
    const error = new InputError(`the system is singular at row ${factor.failedRow + 1}${where}. ${cure}`, place);
    const doubtful = this.model.complex ? this.solver.doubtfulLu(this.pencil.combine(weights)) : factor;
    if (isBreakdown(doubtful)) throw error;
    this.doubt = error;
    return doubtful;
  }
}
