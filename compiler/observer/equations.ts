import type { Columns } from "../dense/vector.js";
import { whenChanged } from "../device/coefficients.js";
import { derivative } from "../expression/derivative.js";
import { emitValues } from "../expression/emit.js";
import { binary, constantExpression, type Expression, variable, variablesOf } from "../expression/expression.js";
import type { Model } from "../model/model.js";
import type { Builder } from "../program/builder.js";
import { denseMatrix, type Matrix } from "../program/matrix.js";
import type { Operand, Value } from "../program/value.js";
import type { DenseSystem } from "./dynamics.js";

/** A state of the filter that moves one variable, by `scale` for each unit. The variables are parameters, then channels. */
export interface Lever {
  readonly variable: number;
  readonly scale: Operand;
}

/** One step, linearised. */
export interface Motion {
  readonly increment: Value;
  /** The increment of a small deviation, given that of the state and those of the levers. */
  readonly tangent: (state: Value, levers: Value) => Value;
}

/** The filter's model on the device: its step, its outputs, and their derivatives. */
export class Equations {
  private readonly strengths: Expression[];
  private readonly directs: Expression[];
  private readonly factors: Matrix;
  private readonly pivots: Value;

  constructor(
    private readonly p: Builder,
    private readonly model: Model,
    private readonly system: DenseSystem,
  ) {
    const driven = (times: Expression, channel?: number): Expression =>
      channel === undefined ? times : binary("*", times, variable(model.parameters.length + channel, `#${channel}`));
    this.strengths = system.loads.map(({ times, channel }) => driven(times, channel));
    this.directs = model.outputs.map(({ direct = [] }) =>
      direct.reduce((sum, { times, input }) => binary("+", sum, driven(times, input)), constantExpression(0)),
    );
    this.factors = denseMatrix(system.size, system.size, p.cache("filter's step matrix", system.size ** 2));
    this.pivots = p.cache("filter's pivots", system.size);
  }

  /** (pace · M + ϑA) Δ = f − A x. A pace of 0 settles the state. */
  move(x: Value, pace: Value, variables: readonly Value[], levers: readonly Lever[]): Motion {
    const { p, system, factors, pivots } = this;
    const { size, stiffness, mass } = system;
    const implicitness = this.model.time?.scheme === "crank-nicolson" ? p.select(pace, 0.5, 1) : p.constant(1);
    const terms = [...stiffness, ...mass].map(({ times, matrix }) => ({ times, matrix: this.stored(matrix) }));
    const times = terms.map((term) => term.times);
    const weights = emitValues(p, times, variables);
    const a = denseMatrix(size, size, p.variable(size * size));
    a.entries.set(0);
    for (const q of stiffness.keys()) p.addScaled(a.entries, terms[q].matrix.entries, weights[q].negated());
    whenChanged(p, "filter's coefficients", p.concat([pace, ...weights]), () => {
      p.scaleInto(factors.entries, a.entries, implicitness.negated());
      for (let q = stiffness.length; q < terms.length; q++) {
        p.addScaled(factors.entries, terms[q].matrix.entries, weights[q].times(pace));
      }
      p.factorGeneral(factors, pivots);
    });
    const loads = this.stored(system.loads.map(({ vector }) => vector));
    const loadOf = (strengths: readonly Expression[]): Value =>
      p.product(loads, p.concat(emitValues(p, strengths, variables)));
    const increment = p.solveGeneral(factors, pivots, loadOf(this.strengths).plus(p.product(a, x)));

    const [point, rate] = [x.plus(increment.times(implicitness)), increment.times(pace)];
    const forces = levers.map(({ variable, scale }) => {
      const force = loadOf(this.strengths.map((strength) => derivative(strength, variable)));
      for (const [q, term] of terms.entries()) {
        if (!variablesOf(term.times).includes(variable)) continue;
        const [slope] = emitValues(p, [derivative(term.times, variable)], variables);
        p.addScaled(force, p.product(term.matrix, q < stiffness.length ? point : rate), slope.negated());
      }
      return force.times(scale);
    });
    const tangent = (state: Value, moves: Value): Value => {
      const force = p.product(a, state);
      for (const [k, each] of forces.entries()) p.addScaled(force, each, moves.at(k));
      return p.solveGeneral(factors, pivots, force);
    };
    return { increment, tangent };
  }

  outputs(x: Value, variables: readonly Value[]): Value {
    const { p, system } = this;
    const rows = p.constantMatrix("dense", system.outputs.length, system.size, (o, j) => system.outputs[o][j]);
    return p.product(rows, x).plus(p.concat(emitValues(p, this.directs, variables)));
  }

  /** Of one output, by the state and then by each lever. */
  gradient(output: number, variables: readonly Value[], levers: readonly Lever[]): Value {
    const { p } = this;
    const direct = this.directs[output];
    const slopes = levers.map(({ variable, scale }) =>
      variablesOf(direct).includes(variable)
        ? emitValues(p, [derivative(direct, variable)], variables)[0].times(scale)
        : 0,
    );
    return p.concat([p.constant(this.system.outputs[output]), ...slopes]);
  }

  private stored(columns: Columns): Matrix {
    return this.p.constantMatrix("dense", this.system.size, columns.length, (i, j) => columns[j][i]);
  }
}
