import { sum } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import type { Integrator, Model } from "../model/model.js";
import type { CompensatedVector } from "./compensated.js";
import { LinearStepper } from "./linear-stepper.js";
import { Diverged, NewtonStepper, type Step } from "./newton-stepper.js";
import { describeRow } from "./site-force.js";

/** A stepper that leaves steady states to Newton's method. If a step runs away, it throws and leaves x as it was. */
abstract class ExplicitStepper {
  private newton?: NewtonStepper;
  private readonly before: Float64Array;

  constructor(
    protected readonly model: Model,
    private readonly cure: string,
  ) {
    this.before = new Float64Array(model.system.size);
  }

  advance(x: CompensatedVector, row: number[], step: Step): void {
    const { model, before } = this;
    if (step.length === Infinity) {
      this.newton ??= new NewtonStepper(model);
      this.newton.reset();
      this.newton.advance(x.high, row, step);
      return;
    }
    before.set(x.high);
    this.march(x, row, step);
    if (Math.abs(sum(x.high)) < 1e100) return;
    x.fill(0).addScaled(1, before);
    const fault = `the state runs away or is undefined${describeRow(model, row, step.t)}`;
    throw new Diverged(`${fault}. ${this.cure}`, model.time?.place);
  }

  protected abstract march(x: CompensatedVector, row: number[], step: Step): void;
}

/** Backward Euler in the affine part, with the nonlinear sources taken at the state before the step. */
export class ImexStepper extends ExplicitStepper {
  private readonly linear: LinearStepper;

  constructor(model: Model, refinements: number) {
    super(model, 'Shorten the time step, or remove "scheme: imex".');
    const coefficient = model.nonaffine?.find(({ stiffness }) => stiffness.length > 0);
    if (coefficient) {
      const fault = `"${coefficient.key}" is a coefficient that is not affine, and the scheme imex takes only such sources`;
      throw new InputError(`${fault}. Remove "scheme: imex".`, coefficient.place);
    }
    this.linear = new LinearStepper(model, refinements);
  }

  protected march(x: CompensatedVector, row: number[], step: Step): void {
    this.linear.advance(x, row, step);
  }
}

export class BlackBoxStepper extends ExplicitStepper {
  constructor(
    model: Model,
    private readonly integrator: Integrator,
  ) {
    super(model, "Check the integrator: it must leave a finite number in each unknown.");
  }

  protected march(x: CompensatedVector, row: number[], { t, length }: Step): void {
    const result: unknown = this.integrator(x.high, row, t - length, length);
    if (result !== x.high && (result instanceof Promise || ArrayBuffer.isView(result) || Array.isArray(result))) {
      const cure = "It must change the state that it is given in place, before it returns.";
      throw new InputError(`the integrator returned a promise or another array. ${cure}`, this.model.time?.place);
    }
  }
}
