import { whenChanged } from "../../device/coefficients.js";
import { ReducedSolver } from "../../device/reduced-solver.js";
import { emitValues } from "../../expression/emit.js";
import { isImex, isNonlinear } from "../../model/site-term.js";
import { type DeviceLinearisation, emitNewton } from "../../newton/device.js";
import type { Builder } from "../../program/builder.js";
import type { Matrix } from "../../program/matrix.js";
import type { Operand, Value } from "../../program/value.js";
import { constantColumns, InterpolatedForce, type Situation } from "./forces.js";
import type { Reduced, ReducedMatrix } from "./reduced.js";

/** A solution, or else zeros. */
export interface Attempt {
  readonly result: Value;
  readonly solved: Value;
}

/** The most residuals in a step, and from a cold start. */
const [stepLimit, steadyLimit] = [24, 48];
/** The entries of a state are about 1 in training. One that is this large has run away. */
const runaway = 1e9;

/** The strengths at a row, and the coefficients of the reduced stiffness and mass. */
export function emitFactors(
  p: Builder,
  { model, strengths, stiffness, mass }: Reduced,
  row: Value,
): Record<"strengths" | "stiffness" | "mass", Value> {
  const count = model.parameters.length;
  const expressions = [...strengths, ...stiffness, ...mass].map(({ times }) => times);
  const parameters = model.parameters.map((_, i) => row.at(i));
  const all = emitValues(p, expressions, parameters);
  const loads = strengths.map(({ input }, s) => (input === undefined ? all[s] : all[s].times(row.at(count + input))));
  return {
    strengths: p.concat(loads),
    stiffness: p.concat(all.slice(loads.length, loads.length + stiffness.length)),
    mass: p.concat(all.slice(loads.length + stiffness.length)),
  };
}

/**
 * The reduced equations on the device: M d / stride + ϑF(a + d, t) + (1 − ϑ)F(a, t − Δt) = 0. They are solved for the
 * increment d, which keeps its digits however small it is beside a. The code is stored once, and holds no state.
 */
export class ReducedEquations {
  readonly size: number;
  private readonly forces: InterpolatedForce[];
  private readonly at: Situation;
  private readonly coefficients: Record<"stiffness" | "mass", Value>;
  private readonly from: Value;
  private readonly stride: Value;
  private readonly increment: Value;
  private readonly solved: Value;
  private readonly force: Value;
  private readonly prepare: () => void;
  private readonly sampleLinear: () => void;
  private readonly evaluate: () => void;
  private readonly solve: () => void;
  /** Present if a step is one linear solve. */
  private readonly march?: () => void;

  constructor(
    private readonly p: Builder,
    private readonly reduced: Reduced,
  ) {
    const { model, basis, strengths, terms } = reduced;
    this.size = basis.vectors.length;
    const acting = terms.filter(({ sites, span }) => sites.length > 0 && span.end > span.start);
    this.forces = acting.map((term) => new InterpolatedForce(p, model, term));
    const row = p.variable(model.parameters.length + model.inputs.length);
    this.at = { row, strengths: p.variable(strengths.length), time: p.variable(), state: p.variable(this.size) };
    this.coefficients = { stiffness: p.variable(reduced.stiffness.length), mass: p.variable(reduced.mass.length) };
    [this.from, this.increment] = [p.variable(this.size), p.variable(this.size)];
    [this.stride, this.solved] = [p.variable(), p.variable()];
    this.prepare = p.routine(() => {
      const factors = emitFactors(p, reduced, row);
      this.at.strengths.set(factors.strengths);
      this.coefficients.stiffness.set(factors.stiffness);
      this.coefficients.mass.set(factors.mass);
    });
    this.force = p.variable(this.size);
    this.sampleLinear = p.routine(() => {
      for (const term of this.forces) if (!term.isNonlinear) term.sample(this.at);
    });
    this.evaluate = p.routine(() => this.emitForce());
    this.solve = p.routine(() => this.emitSolve());
    if (isImex(model) || !isNonlinear(model)) this.march = p.routine(() => this.emitMarch());
  }

  /** Sets the parameters, and the inputs less their origins, for the calls that follow. */
  use(row: Value): void {
    this.at.row.set(row);
    this.prepare();
  }

  /** The increment of a step that ends at `time`. A step that is one linear solve has the stride 1, or else an infinite one. */
  advance(from: Value, time: Operand, stride: Operand): Attempt {
    this.pose(from, time, stride);
    if (this.march && stride !== Infinity) this.march();
    else this.solve();
    return { result: this.increment.copy(), solved: this.solved.copy() };
  }

  /** What Newton's method sees of that step at some increment. */
  linearisation(from: Value, time: Operand, stride: Operand, increment: Value): DeviceLinearisation {
    this.pose(from, time, stride);
    return this.stepSystem()(increment);
  }

  /** The steady state, from a typical one or else from 0. It never depends on earlier rows. */
  settle(): Attempt {
    const { p } = this;
    const [state, solved] = [p.variable(this.size), p.variable()];
    p.repeat(2, (attempt) => {
      const guess = p.constant(this.reduced.typical).times(attempt.not());
      const step = this.advance(guess, 0, Infinity);
      state.set(guess.plus(step.result));
      solved.set(step.solved);
      return solved;
    });
    return { result: state, solved };
  }

  /** The model's own start, if the row is the first. */
  start(): Attempt {
    const { p } = this;
    const { model, profile, uniform } = this.reduced;
    const { initial, parameters } = model;
    if (initial.kind === "steady") return this.settle();
    const reading = initial.kind === "input" && this.at.row.at(parameters.length + initial.input);
    if (!reading) return { result: p.constant(profile), solved: p.constant(1) };
    // A start from which no step can be taken would be kept for ever.
    const result = p.constant(uniform).times(reading);
    return { result, solved: result.abs().largest().below(Infinity) };
  }

  outputs(state: Value): Value {
    const { p } = this;
    const { outputs, strengths } = this.reduced;
    const own = p.constantMatrix("dense", outputs.length, this.size, (o, j) => outputs[o].row[j]);
    const values = p.product(own, state);
    if (outputs.every(({ direct }) => direct.every((weight) => weight === 0))) return values;
    const direct = p.constantMatrix("dense", outputs.length, strengths.length, (o, s) => outputs[o].direct[s]);
    return values.plus(p.product(direct, this.at.strengths));
  }

  private pose(from: Value, time: Operand, stride: Operand): void {
    this.from.set(from);
    this.at.time.set(time);
    this.stride.set(stride);
  }

  private matrix({ matrix }: ReducedMatrix): Matrix {
    return constantColumns(this.p, matrix, this.size);
  }

  private addProducts(target: Value, part: "stiffness" | "mass", x: Value): void {
    for (const [q, term] of this.reduced[part].entries()) {
      this.p.addProduct(target, this.matrix(term), x.times(this.coefficients[part].at(q)));
    }
  }

  private addMatrices({ entries }: Matrix, part: "stiffness" | "mass", factor: Operand): void {
    for (const [q, term] of this.reduced[part].entries()) {
      this.p.addScaled(entries, this.matrix(term).entries, this.coefficients[part].at(q).times(factor));
    }
  }

  /** The equations of the step that the variables describe, as a function of its increment. */
  private stepSystem(): (increment: Value) => DeviceLinearisation {
    const { p, at, forces, from, stride, size, force, sampleLinear, evaluate } = this;
    const { time } = this.reduced.model;
    const pace = p.constant(1).over(stride);
    const isMidpoint = time?.scheme === "crank-nicolson" ? stride.equals(1) : undefined;
    const theta = isMidpoint ? p.select(isMidpoint, 0.5, 1) : 1;
    const earlier = p.variable(size);
    if (isMidpoint) {
      earlier.set(0);
      p.when(isMidpoint, () => {
        const end = at.time.copy();
        at.time.set(end.minus(time?.step ?? 0).max(0));
        at.state.set(from);
        sampleLinear();
        evaluate();
        earlier.set(force.times(0.5));
        at.time.set(end);
      });
    }
    sampleLinear();
    return (d) => {
      at.state.set(from.plus(d));
      evaluate();
      const residual = p.variable(size);
      residual.set(isMidpoint ? force.times(theta).plus(earlier) : force);
      this.addProducts(residual, "mass", d.times(pace));
      const jacobian = (into: Matrix): void => {
        into.entries.set(0);
        this.addMatrices(into, "stiffness", 1);
        for (const term of forces) term.addJacobian(into);
        if (isMidpoint) p.scaleInto(into.entries, into.entries, theta);
        this.addMatrices(into, "mass", pace);
      };
      return { residual, jacobian };
    };
  }

  private emitForce(): void {
    const { p, at, force } = this;
    p.productInto(force, constantColumns(p, this.reduced.loads, this.size), at.strengths.negated());
    this.addProducts(force, "stiffness", at.state);
    for (const term of this.forces) {
      if (term.isNonlinear) term.sample(at);
      term.addForce(force, at);
    }
  }

  /** (M + K) d = −F(a, t), with a factorisation that lasts for as long as the parameters stand still. */
  private emitMarch(): void {
    const { p, increment, coefficients } = this;
    const blocks = [...this.reduced.mass, ...this.reduced.stiffness];
    const solver = new ReducedSolver(
      p,
      "step matrix",
      blocks.map(({ matrix }) => ({ kind: "dense", inside: matrix })),
    );
    const weights = p.concat([coefficients.mass, coefficients.stiffness]);
    whenChanged(p, "step coefficients", weights, () => solver.factor(blocks.map((_, q) => weights.at(q))));
    this.at.state.set(this.from);
    this.sampleLinear();
    this.evaluate();
    const result = solver.solve(this.force.negated());
    this.solved.set(result.plus(this.from).abs().largest().below(runaway));
    increment.set(p.select(this.solved, result, 0));
  }

  private emitSolve(): void {
    const { p, increment } = this;
    const { time, initial } = this.reduced.model;
    const system = this.stepSystem();
    const magnitude = this.from.abs().largest();
    const tolerance = p.precision.name === "float32" ? 4e-6 : 1e-10;
    const limit = time && initial.kind !== "steady" ? stepLimit : steadyLimit;
    const options = { limit, tolerance, least: magnitude.times(tolerance), scale: magnitude.plus(1), raises: false };
    increment.set(0);
    this.solved.set(emitNewton(p, increment, system, options));
    increment.set(p.select(this.solved, increment, 0));
  }
}
