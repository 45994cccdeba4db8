import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { isNonlinear } from "../model/site-term.js";
import { fromTriplets, type SparseMatrix } from "../sparse/matrix.js";
import { CompensatedVector } from "./compensated.js";
import { BlackBoxStepper, ImexStepper } from "./imex-stepper.js";
import { LinearStepper } from "./linear-stepper.js";
import { NewtonStepper, type Step } from "./newton-stepper.js";
import { inputOf, strengthOf } from "./site-values.js";

/** The full discrete model, against which every bound is stated. A row holds the parameters, then the inputs. */
export interface TruthModel {
  /** The unknowns after the last step. */
  readonly state: Float64Array;
  /** Advances by one step, or solves a steady model, and returns the outputs. */
  step(row: ArrayLike<number>): Float64Array;
  /** The next step begins at time 0 and at `start`, or else at the model's own initial value. */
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
 * Solves E(μₖ)(xₖ − xₖ₋₁)/Δt + ϑF(xₖ, tₖ) + (1 − ϑ)F(xₖ₋₁, tₖ₋₁) = 0, with ϑ = 1 or ½, or F(x, 0) = 0 if steady.
 * F is A(μₖ)x − B(μₖ)uₖ plus the forces of the terms at sites. Where those are linear loads or absent, it judges bounds near
 * the resolution of float64, so the state and the residuals are kept in twice that precision. Otherwise Newton's method
 * stops at a correction of 1e-12 of the state. The scheme `imex` has ϑ = 1, and takes xₖ₋₁ in the terms that are nonlinear.
 */
export function truthModel(model: Model, { refine = true }: TruthOptions = {}): TruthModel {
  return new FullModel(model, refine ? mostRefinements : 0);
}

const settling: Step = { t: 0, length: Number.POSITIVE_INFINITY, theta: 1 };

function stepperOf(model: Model, refinements: number): FullModel["stepper"] {
  const { nonaffine = [], time } = model;
  if (time?.integrator) return new BlackBoxStepper(model, time.integrator);
  if (time?.scheme === "imex" && isNonlinear(model)) return new ImexStepper(model, refinements);
  const hasFixedMatrix = nonaffine.every(({ locals, stiffness }) => locals.length + stiffness.length === 0);
  return hasFixedMatrix ? new LinearStepper(model, refinements) : new NewtonStepper(model);
}

class FullModel implements TruthModel {
  readonly state: Float64Array;
  private readonly x: CompensatedVector;
  private readonly outputs: SparseMatrix;
  private readonly stepper: LinearStepper | NewtonStepper | ImexStepper | BlackBoxStepper;
  private started = false;
  private steps = 0;

  constructor(
    private readonly model: Model,
    refinements: number,
  ) {
    this.x = new CompensatedVector(model.system.size);
    this.state = this.x.high;
    this.outputs = outputColumns(model);
    this.stepper = stepperOf(model, refinements);
    this.reset();
  }

  reset(start?: Float64Array): void {
    const { initial, system } = this.model;
    if (start && start.length !== system.size) {
      throw new InputError(`the start has ${start.length} entries. Give one for each of the ${system.size} unknowns.`);
    }
    const vector = start ?? (initial.kind === "profile" ? initial.vector : undefined);
    if (vector) {
      this.x.high.set(vector);
      this.x.low.fill(0);
    } else this.x.fill(initial.kind === "value" ? initial.value : 0);
    if (this.stepper instanceof NewtonStepper) this.stepper.reset();
    this.steps = 0;
    this.started = start !== undefined;
  }

  initialState(row: ArrayLike<number>): Float64Array {
    return this.start(new CompensatedVector(this.state.length), this.checked(row)).high;
  }

  step(row: ArrayLike<number>): Float64Array {
    const readings = this.checked(row);
    const { time } = this.model;
    if (time === undefined) this.advance(this.x.fill(0), readings, settling);
    else {
      if (!this.started) this.start(this.x, readings);
      const theta = time.scheme === "crank-nicolson" ? 0.5 : 1;
      this.advance(this.x, readings, { t: (this.steps + 1) * time.step, length: time.step, theta });
      this.steps++;
    }
    this.started = true;
    const outputs = new CompensatedVector(this.outputs.columns).addTransposedProduct(1, this.outputs, this.x);
    for (const [o, { direct = [] }] of this.model.outputs.entries()) {
      const unit = new Float64Array(this.outputs.columns).fill(1, o, o + 1);
      for (const term of direct) outputs.addScaled(strengthOf(this.model, term, readings), unit);
    }
    return outputs.high;
  }

  private checked(row: ArrayLike<number>): number[] {
    const count = this.model.parameters.length + this.model.inputs.length;
    const readings = Array.from(row).slice(0, count);
    if (readings.length === count && readings.every(Number.isFinite)) return readings;
    throw new InputError(`a row of the truth model needs ${count} finite numbers: the parameters, then the inputs.`);
  }

  private start(x: CompensatedVector, row: number[]): CompensatedVector {
    const { initial } = this.model;
    if (initial.kind === "steady") return this.advance(x.fill(0), row, settling);
    if (initial.kind === "profile") return x.fill(0).addScaled(1, initial.vector);
    return x.fill(initial.kind === "value" ? initial.value : inputOf(this.model, initial.input, row));
  }

  private advance(x: CompensatedVector, row: number[], step: Step): CompensatedVector {
    if (this.stepper instanceof NewtonStepper) this.stepper.advance(x.high, row, step);
    else this.stepper.advance(x, row, step);
    return x;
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
