import { hasNoEntries, type Operator, times } from "../affine/operator.js";
import type { AffineSystem, Family, Load } from "../affine/system.js";
import { addScaled, type Columns, type Vector, vectorOf, zeros } from "../dense/vector.js";
import { derivative } from "../expression/derivative.js";
import { evaluate } from "../expression/evaluate.js";
import { binary, constantExpression, type Expression } from "../expression/expression.js";
import { type Problem, rowAt } from "./problem.js";

/** One equation of a march from rest: Σ left·T x = Σ right·T x_before + Σ strength·load. */
export interface Step {
  /** The same array as in the step that was asked for last, if it holds the same weights. */
  readonly left: Vector;
  readonly right: Vector;
  readonly strengths: Vector;
  /** The direct terms of each sensor's output. */
  readonly fed: Vector;
}

export type Schedule = (step: number) => Step;

const [zero, one] = [0, 1].map(constantExpression);
const slotOf = (index: number): Expression => ({ kind: "variable", index, name: "" });

/**
 * An affine model on a log, as one chain of equations. A start that is not at rest becomes a load on the first row, and
 * a settled start is a steady step before it.
 */
export class Equations {
  /** The matrices T: the stiffness terms, then the mass terms. */
  readonly terms: readonly { readonly operator: Operator; readonly atom?: number; readonly isMass: boolean }[];
  readonly loads: Columns;
  readonly outputs: Columns;
  /** The step of the first row. */
  readonly first: number;
  readonly count: number;
  private readonly coefficients: readonly Expression[];
  private readonly strengths: readonly Expression[];
  /** The strengths of the loads that follow those, which act on the first row only. */
  private readonly impulses: readonly Expression[];
  private readonly feeds: readonly { readonly strength: Expression; readonly vector: Vector }[];
  /** The share of each term on either side. */
  private readonly shares: { readonly left: readonly number[]; readonly right: readonly number[] };

  constructor(
    readonly problem: Problem,
    readonly system: AffineSystem,
  ) {
    const { model, sensors, shapes, rows } = problem;
    const { parameters, inputs, initial, time } = model;
    const termsOf = ({ constant, terms }: Family, isMass: boolean): Equations["terms"] =>
      [...(hasNoEntries(constant) && terms.length > 0 ? [] : [{ operator: constant }]), ...terms].map((term) => ({
        ...term,
        isMass,
      }));
    const atomOf = (atom?: number): Expression => (atom === undefined ? one : system.atoms[atom].expression);
    const inputOf = (input: number): Expression =>
      binary("-", slotOf(parameters.length + input), constantExpression(inputs[input].origin ?? 0));
    const strengthOf = ({ atom, input }: Load): Expression =>
      input === undefined ? atomOf(atom) : binary("*", atomOf(atom), inputOf(input));

    this.terms = [...termsOf(system.stiffness, false), ...(system.mass ? termsOf(system.mass, true) : [])];
    this.coefficients = this.terms.map(({ atom }) => atomOf(atom));
    const implicitness = time?.scheme === "crank-nicolson" ? 0.5 : 1;
    this.shares = {
      left: this.terms.map(({ isMass }) => (isMass ? 1 : implicitness)),
      right: this.terms.map(({ isMass }) => (isMass ? 1 : implicitness - 1)),
    };

    const ones = new Float64Array(model.system.size).fill(1);
    const starts = shapes.map((shape, j): [Vector, Expression] => [
      shape,
      slotOf(parameters.length + inputs.length + j),
    ]);
    if (initial.kind === "profile") starts.push([initial.vector, one]);
    if (initial.kind === "input") starts.push([ones, inputOf(initial.input)]);
    if (initial.kind === "value" && initial.value !== 0) starts.push([ones, constantExpression(initial.value)]);
    const impulses = starts.flatMap(([state, weight]) =>
      this.terms.flatMap(({ operator }, q) => {
        const share = this.shares.right[q];
        const vector = share === 0 ? zeros(0) : times(operator, state).map((entry) => share * entry);
        return vector.some((entry) => entry !== 0)
          ? [{ vector, strength: binary("*", this.coefficients[q], weight) }]
          : [];
      }),
    );

    this.loads = [...system.loads.map(({ vector }) => vector.value), ...impulses.map(({ vector }) => vector)];
    this.strengths = system.loads.map(strengthOf);
    this.impulses = impulses.map(({ strength }) => strength);
    this.outputs = sensors.map(({ output }) => model.outputs[output].vector);
    this.feeds = system.feeds.map((feed) => ({
      strength: strengthOf(feed),
      vector: vectorOf(sensors.length, (s) => feed.vector.value[sensors[s].output]),
    }));
    this.first = Number(initial.kind === "steady");
    this.count = this.first + rows.length;
  }

  /** The steps at these values, or their derivatives by one of the unknowns. */
  schedule(values: Vector, unknown?: number): Schedule {
    const { problem, terms, shares, first } = this;
    const formOf = (expression: Expression): Expression =>
      unknown === undefined ? expression : derivative(expression, problem.unknowns[unknown].slot);
    const [coefficients, strengths, impulses] = [this.coefficients, this.strengths, this.impulses].map((list) =>
      list.map(formOf),
    );
    const feeds = this.feeds.map(({ strength }) => formOf(strength));
    let [left, right] = [zeros(terms.length), zeros(terms.length)];
    const kept = (last: Vector, weightOf: (q: number) => number): Vector =>
      last.every((weight, q) => weight === weightOf(q)) ? last : vectorOf(last.length, weightOf);
    return (step) => {
      const row = rowAt(problem, Math.max(0, step - first), values);
      const weights = coefficients.map((coefficient) => evaluate(coefficient, row));
      const settles = step < first;
      left = kept(left, (q) => (settles ? Number(!terms[q].isMass) : shares.left[q]) * weights[q]);
      right = kept(right, (q) => (settles ? 0 : shares.right[q] * weights[q]));
      const fed = zeros(problem.sensors.length);
      for (let f = 0; f < feeds.length; f++) addScaled(fed, this.feeds[f].vector, evaluate(feeds[f], row));
      const strengthOf = (l: number): Expression =>
        l < strengths.length ? strengths[l] : step === first ? impulses[l - strengths.length] : zero;
      return { left, right, fed, strengths: vectorOf(this.loads.length, (l) => evaluate(strengthOf(l), row)) };
    };
  }
}
