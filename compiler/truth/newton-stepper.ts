import { addScaled } from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { dependsOnTime, isNonlinear } from "../model/site-term.js";
import { type LinearSolve, Newton, type NewtonProblem, sizeOf } from "../newton/host.js";
import { multiplyTransposed, type SparseMatrix, transpose } from "../sparse/matrix.js";
import { Pencil, positionsIn } from "../sparse/pencil.js";
import { isBreakdown, SparseSolver } from "../sparse/solver.js";
import { BandSolver } from "./band.js";
import { Predictor } from "./predictor.js";
import { describeRow, type JacobianPart, SiteForce } from "./site-force.js";
import { offsetOf, strengthOf } from "./site-values.js";
import type { TripleProduct } from "./triple-product.js";

/** One step ends at time `t`. An infinite `length` gives the steady state. */
export interface Step {
  readonly t: number;
  readonly length: number;
  readonly theta: number;
}

/** Newton's method found no solution, though every coefficient is in order where it began. */
export class Diverged extends InputError {}

/** Uniform starts for a steady state. Radiation to 0 K and free convection have no slope at the first. */
const steadyStarts = [0, 1, 300];
/** A factor that costs this many times its entries is worth carrying from step to step. */
const costlyFactor = 100;

/** Steps a model whose matrix depends on the state, or on the values at sites. */
export class NewtonStepper implements NewtonProblem {
  private readonly forces: SiteForce[];
  private readonly parts: (JacobianPart & Pick<TripleProduct, "addTo">)[][];
  private readonly pencil: Pencil;
  private readonly band?: BandSolver;
  private sparse?: SparseSolver;
  private readonly newton: Newton;
  private readonly predictor: Predictor;
  /** The Jacobian depends on the parameters alone. */
  private readonly isConstant: boolean;
  private readonly carriesFactor: boolean;
  private readonly jacobian: SparseMatrix;
  private readonly previous: Float64Array;
  /** The residual at `previous`, but for the sites' share at the step's end. */
  private readonly constant: Float64Array;
  private readonly change: Float64Array;
  private affine?: { key: number[]; values: Float64Array; byRows: SparseMatrix; stiffness: SparseMatrix };
  private row: readonly number[] = [];
  private step: Step = { t: 0, length: 1, theta: 1 };
  private factor?: LinearSolve;
  private offersFactor = false;
  private scale = 0;

  constructor(private readonly model: Model) {
    const { system, nonaffine = [], fields } = model;
    this.forces = nonaffine.map((term) => new SiteForce(model, term));
    const parts = this.forces.map((force) => force.jacobianParts());
    const patterns = parts.flat().map(({ product }) => product.pattern);
    this.pencil = new Pencil([...[...system.stiffness, ...system.mass].map(({ matrix }) => matrix), ...patterns]);
    const { pattern } = this.pencil;
    this.parts = parts.map((list) =>
      list.map((part) => ({ ...part, addTo: part.product.movedTo(positionsIn(pattern, part.product.pattern)) })),
    );
    this.jacobian = { ...pattern, values: new Float64Array(pattern.values.length) };
    this.band = BandSolver.of(pattern);
    if (!this.band) this.sparse = new SparseSolver(pattern);
    const isCostly =
      this.sparse !== undefined && this.sparse.cost.multiplyAdds > costlyFactor * this.sparse.cost.entries;
    const isTimed = nonaffine.some((term) => term.stiffness.length > 0 && dependsOnTime(model, term));
    this.isConstant = !(isTimed || isNonlinear(model));
    this.carriesFactor = isCostly || this.isConstant;
    this.newton = new Newton(system.size, { limit: 200, fields, keep: isCostly ? 0.05 : undefined });
    this.predictor = new Predictor(system.size);
    [this.previous, this.constant, this.change] = [0, 1, 2].map(() => new Float64Array(system.size));
  }

  /** Forgets the past, so that a history gives the same bits whatever came before it. */
  reset(): void {
    if (!this.isConstant) this.factor = undefined;
    this.scale = 0;
    this.predictor.reset();
  }

  /** Moves x by one step. If that fails, it throws and leaves x as it was. */
  advance(x: Float64Array, row: readonly number[], step: Step): void {
    const { model, previous, constant, forces } = this;
    const { t, length, theta } = step;
    [this.row, this.step] = [row, step];
    previous.set(x);
    multiplyTransposed(this.affineParts().stiffness, x, constant);
    for (const term of model.system.load) addScaled(constant, term.vector, -strengthOf(model, term, row));
    if (theta < 1) for (const force of forces) force.addTo(constant, 1 - theta, row, t - length, x);
    this.scale = Math.max(this.scale, sizeOf(x));
    for (const { term, values } of forces) {
      for (const [l, local] of term.locals.entries()) {
        if (local.axis !== undefined || local.offsets.length === 0) continue;
        this.scale = Math.max(this.scale, sizeOf(offsetOf(model, local, row, values.locals[l].values)));
      }
    }
    const converged = this.solve(x);
    try {
      if (!converged) x.set(previous);
      for (const force of forces) {
        const { locals, stiffness } = force.term;
        if (locals.length > 0 && (stiffness.length > 0 || !converged)) force.check(force.values.at(row, t, x), row, t);
      }
    } catch (error) {
      x.set(previous);
      throw error;
    }
    if (converged && length < Infinity) this.predictor.record(previous, x);
    if (converged) return;
    const { term } = forces.find((force) => force.term.locals.length > 0) ?? forces[0];
    const cause =
      length < Infinity ? "The solution may run away. Shorten the time step" : "There may be none. Cool it more";
    const what = length < Infinity ? "next state" : "steady state";
    throw new Diverged(
      `Newton's method finds no ${what}${describeRow(model, row, t)}. ${cause}, narrow the ranges, or check "${term.key}".`,
      term.place,
    );
  }

  residual(x: Float64Array, out: Float64Array): void {
    const { change, previous, constant, row, step } = this;
    for (let i = 0; i < x.length; i++) change[i] = x[i] - previous[i];
    if (this.affine) multiplyTransposed(this.affine.byRows, change, out);
    for (let i = 0; i < x.length; i++) out[i] += constant[i];
    for (const force of this.forces) force.addTo(out, step.theta, row, step.t, x);
  }

  linearise(): LinearSolve | undefined {
    if (this.offersFactor) {
      this.offersFactor = false;
      return this.factor;
    }
    const { values } = this.jacobian;
    if (this.affine) values.set(this.affine.values);
    for (const [j, force] of this.forces.entries()) {
      const slopes = force.term.locals.length > 0 ? force.values.slopes() : [];
      for (const part of this.parts[j])
        part.addTo(values, part.diagonal(slopes), this.step.theta * part.factor(this.row));
    }
    this.factor = this.band?.factor(values) ?? this.sparseFactor();
    return this.factor;
  }

  /** First with what earlier steps have left, then from scratch. */
  private solve(x: Float64Array): boolean {
    const isSteady = this.step.length === Infinity;
    const isPredicted = !isSteady && !this.isConstant && this.predictor.predict(x);
    // A steady problem may have several solutions, and must not remember which one it found before.
    this.offersFactor = this.factor !== undefined && (isSteady ? this.isConstant : this.carriesFactor);
    if ((isPredicted || this.offersFactor) && this.newton.solve(this, x, this.scale)) return true;
    return (isSteady ? steadyStarts : [0]).some((start) => {
      for (let i = 0; i < x.length; i++) x[i] = this.previous[i] + start;
      return this.newton.solve(this, x, this.scale);
    });
  }

  private sparseFactor(): LinearSolve | undefined {
    this.sparse ??= new SparseSolver(this.pencil.pattern);
    const factor = this.sparse.factor(this.jacobian);
    return isBreakdown(factor) ? undefined : (r, out) => factor.solve(r, out);
  }

  /** E/Δt + ϑA, and A by rows, for the present parameters. */
  private affineParts(): NonNullable<NewtonStepper["affine"]> {
    const { model, row, pencil } = this;
    const { length, theta } = this.step;
    const key = [length, ...row.slice(0, model.parameters.length)];
    if (this.affine?.key.every((value, i) => value === key[i])) return this.affine;
    const combined = (weights: number[]): SparseMatrix => pencil.combine(pencil.terms.map((_, q) => weights[q] ?? 0));
    const stiffness = model.system.stiffness.map(({ times }) => evaluate(times, row));
    const mass = model.system.mass.map(({ times }) => evaluate(times, row) / length);
    const whole = combined([...stiffness.map((weight) => theta * weight), ...mass]);
    this.factor = undefined;
    this.affine = {
      key,
      values: whole.values,
      byRows: withoutZeros(transpose(whole)),
      stiffness: withoutZeros(transpose(combined(stiffness))),
    };
    return this.affine;
  }
}

function withoutZeros(a: SparseMatrix): SparseMatrix {
  const { columns, columnStarts, rowIndices, values } = a;
  let kept = 0;
  for (let j = 0, p = 0; j < columns; j++) {
    for (; p < columnStarts[j + 1]; p++) {
      if (values[p] === 0) continue;
      rowIndices[kept] = rowIndices[p];
      values[kept++] = values[p];
    }
    columnStarts[j + 1] = kept;
  }
  return { ...a, rowIndices: rowIndices.subarray(0, kept), values: values.subarray(0, kept) };
}
