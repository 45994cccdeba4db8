import { evaluate } from "../expression/evaluate.js";
import { InputError } from "../input-error.js";
import type { DirectTerm, Model } from "../model/model.js";
import { fromTriplets, type SparseMatrix, transpose } from "../sparse/matrix.js";
import { Pencil } from "../sparse/pencil.js";
import { type Factor, isBreakdown, SparseSolver } from "../sparse/solver.js";
import { CompensatedVector } from "./compensated.js";

/** The full discrete model, against which every bound is stated. A row holds the parameters, then the inputs. */
export interface TruthModel {
  /** The unknowns after the last step. */
  readonly state: Float64Array;
  /** Advances by one step, or solves a steady model, and returns the outputs. */
  step(row: ArrayLike<number>): Float64Array;
  /** The next step begins at `start`, or else at the model's own initial value. */
  reset(start?: Float64Array): void;
  /** The model's own initial value, if `row` is the first. */
  initialState(row: ArrayLike<number>): Float64Array;
}

export interface TruthOptions {
  /** Refines each solve to the last bit, at about twice the cost. True by default. */
  readonly refine?: boolean;
}

const mostRefinements = 8;

/**
 * Solves E(μₖ)(xₖ − xₖ₋₁)/Δt + A(μₖ)(ϑxₖ + (1 − ϑ)xₖ₋₁) = B(μₖ)uₖ, with ϑ = 1 or ½, or A(μ)x = B(μ)u if steady.
 * It judges bounds near the resolution of float64, so the state and the residuals are kept in twice that precision.
 */
export function truthModel(model: Model, { refine = true }: TruthOptions = {}): TruthModel {
  return new FullModel(model, refine ? mostRefinements : 0);
}

class FullModel implements TruthModel {
  readonly state: Float64Array;
  private readonly x: CompensatedVector;
  private readonly work: Record<"load" | "residual" | "mean" | "change", CompensatedVector>;
  private readonly correction: Float64Array;
  /** Stiffness terms, then mass terms. */
  private readonly transposes: SparseMatrix[];
  private readonly outputs: SparseMatrix;
  private readonly pencil: Pencil;
  private readonly solver: SparseSolver;
  private factored?: { readonly weights: readonly number[]; readonly factor: Factor };
  private started = false;

  constructor(
    private readonly model: Model,
    private readonly refinements: number,
  ) {
    const { size, stiffness, mass } = model.system;
    const matrices = [...stiffness, ...mass].map(({ matrix }) => matrix);
    const vector = (): CompensatedVector => new CompensatedVector(size);
    this.x = vector();
    this.state = this.x.high;
    this.work = { load: vector(), residual: vector(), mean: vector(), change: vector() };
    this.correction = new Float64Array(size);
    this.transposes = matrices.map((matrix) => transpose(matrix));
    this.outputs = outputColumns(model);
    this.pencil = new Pencil(matrices);
    this.solver = new SparseSolver(this.pencil.pattern);
    this.reset();
  }

  reset(start?: Float64Array): void {
    const { initial, system } = this.model;
    if (start && start.length !== system.size) {
      throw new InputError(`the start has ${start.length} entries. Give one for each of the ${system.size} unknowns.`);
    }
    if (start) {
      this.x.high.set(start);
      this.x.low.fill(0);
    } else this.x.fill(initial.kind === "value" ? initial.value : 0);
    this.started = start !== undefined;
  }

  initialState(row: ArrayLike<number>): Float64Array {
    return this.start(new CompensatedVector(this.state.length), this.checked(row)).high;
  }

  step(row: ArrayLike<number>): Float64Array {
    const readings = this.checked(row);
    const { time } = this.model;
    if (time === undefined) this.advance(this.x.fill(0), readings);
    else {
      if (!this.started) this.start(this.x, readings);
      this.advance(this.x, readings, time.step, time.scheme === "crank-nicolson" ? 0.5 : 1);
    }
    this.started = true;
    const outputs = new CompensatedVector(this.outputs.columns).addTransposedProduct(1, this.outputs, this.x);
    for (const [o, { direct = [] }] of this.model.outputs.entries()) {
      const unit = new Float64Array(this.outputs.columns).fill(1, o, o + 1);
      for (const term of direct) outputs.addScaled(this.strength(term, readings), unit);
    }
    return outputs.high;
  }

  private checked(row: ArrayLike<number>): number[] {
    const count = this.model.parameters.length + this.model.inputs.length;
    const readings = Array.from(row).slice(0, count);
    if (readings.length === count && readings.every(Number.isFinite)) return readings;
    throw new InputError(`a row of the truth model needs ${count} finite numbers: the parameters, then the inputs.`);
  }

  private input(index: number, row: readonly number[]): number {
    return row[this.model.parameters.length + index] - (this.model.inputs[index].origin ?? 0);
  }

  private strength({ times, input }: DirectTerm, row: readonly number[]): number {
    return evaluate(times, row) * (input === undefined ? 1 : this.input(input, row));
  }

  private start(x: CompensatedVector, row: number[]): CompensatedVector {
    const { initial } = this.model;
    if (initial.kind === "steady") return this.advance(x.fill(0), row);
    if (initial.kind === "profile") return x.fill(0).addScaled(1, initial.vector);
    return x.fill(initial.kind === "value" ? initial.value : this.input(initial.input, row));
  }

  /** Moves x by one step, as an increment and corrections to it. An infinite step gives the steady state. */
  private advance(x: CompensatedVector, row: number[], step = Number.POSITIVE_INFINITY, theta = 1): CompensatedVector {
    const { system } = this.model;
    const { load, residual, mean, change } = this.work;
    const stiffness = system.stiffness.map(({ times }) => evaluate(times, row));
    const mass = system.mass.map(({ times }) => evaluate(times, row) / step);
    const factor = this.factor([...stiffness.map((weight) => theta * weight), ...mass], row);
    load.fill(0);
    for (const term of system.load) load.addScaled(this.strength(term, row), term.vector);
    mean.copy(x);
    change.fill(0);
    for (let pass = 0, previous = 0; ; pass++) {
      residual.copy(load);
      for (const [q, weight] of stiffness.entries()) residual.addTransposedProduct(-weight, this.transposes[q], mean);
      for (const [q, weight] of pass === 0 ? [] : mass.entries()) {
        residual.addTransposedProduct(-weight, this.transposes[stiffness.length + q], change);
      }
      const correction = factor.solve(residual.high, this.correction);
      x.addScaled(1, correction);
      if (pass === this.refinements) return x;
      // Corrections shrink by a steady ratio, which foretells the next one.
      const size = largestMagnitude(correction);
      if (!(size * (size / previous) > 2 ** -60 * largestMagnitude(x.high))) return x;
      previous = size;
      mean.addScaled(theta, correction);
      change.addScaled(1, correction);
    }
  }

  private factor(weights: number[], row: number[]): Factor {
    if (this.factored?.weights.every((weight, q) => weight === weights[q])) return this.factored.factor;
    const factor = this.solver.factor(this.pencil.combine(weights));
    if (isBreakdown(factor)) {
      const where = this.model.parameters.map(({ name }, i) => `, ${name} = ${row[i]}`).join("");
      const cure = "Check its boundary conditions, and the signs and ranges of its coefficients.";
      const { place } = this.model.system.stiffness[0];
      throw new InputError(`the system is singular at row ${factor.failedRow + 1}${where}. ${cure}`, place);
    }
    this.factored = { weights, factor };
    return factor;
  }
}

function outputColumns({ outputs, system }: Model): SparseMatrix {
  const [is, js, values]: number[][] = [[], [], []];
  for (const [j, { vector }] of outputs.entries()) {
    for (const [i, value] of vector.entries()) {
      if (value === 0) continue;
      is.push(i);
      js.push(j);
      values.push(value);
    }
  }
  return fromTriplets(system.size, outputs.length, is, js, values);
}

function largestMagnitude(vector: Float64Array): number {
  let largest = 0;
  for (let i = 0; i < vector.length; i++) largest = Math.max(largest, Math.abs(vector[i]));
  return largest;
}
