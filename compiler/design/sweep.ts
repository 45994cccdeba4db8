import { addScaled, type Columns, type Vector } from "../dense/vector.js";
import { derivative } from "../expression/derivative.js";
import { evaluate } from "../expression/evaluate.js";
import { type Expression, variablesOf } from "../expression/expression.js";
import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { isSymmetric, multiply, type SparseMatrix } from "../sparse/matrix.js";
import { Pencil } from "../sparse/pencil.js";
import { isBreakdown, SparseSolver } from "../sparse/solver.js";
import { type Rows, rowAt } from "./rows.js";

/** The readings by which something is differentiated, in ascending order, with repeats. */
export type Order = readonly number[];

/** A right-hand side at a row, or a derivative of it. The vector is the caller's to change. */
export type Source = (row: readonly number[], order: Order) => Vector;

/** K uᵅ = fᵅ − Σ Kᵝ uᵅ⁻ᵝ. A binomial factor stands as that many equal couplings. */
export interface Equation {
  readonly source: Source;
  readonly order: Order;
  /** Each has an earlier equation's place in the list. */
  readonly couplings: readonly { readonly matrix: SparseMatrix; readonly equation: number }[];
}

export const derivativeBy = (e: Expression, order: Order): Expression => order.reduce(derivative, e);

/** Every way to take some of the readings out of an order, and what is left. The last takes them all. */
function splitsOf(order: Order): [taken: Order, left: Order][] {
  const part = (mask: number, bit: number): Order => order.filter((_, k) => ((mask >> k) & 1) === bit);
  return Array.from({ length: 2 ** order.length }, (_, mask) => [part(mask, 1), part(mask, 0)]);
}

/** The orders with all those below them, the lowest first. */
export function closureOf(orders: readonly Order[]): Order[] {
  const all = [[], ...orders].flatMap((order) => splitsOf(order.toSorted((a, b) => a - b)).map(([taken]) => taken));
  return [...new Map(all.map((order) => [order.join(), order])).values()].sort((a, b) => a.length - b.length);
}

/** Why a model's rows cannot be solved with their sensitivities, if they cannot. */
export function obstacleOf(model: Model, rows: Rows, moving: readonly number[]): string | undefined {
  if (model.time) return "it is transient";
  if (model.complex) return "it is complex";
  if (model.nonaffine) return "it is not affine";
  if (!model.system.stiffness.every(({ matrix }) => isSymmetric(matrix))) return "it is not symmetric";
  const isMixed = model.system.stiffness.some(({ times }) => {
    const variables = variablesOf(times);
    return variables.some((index) => rows.columns.has(index)) && variables.some((index) => moving.includes(index));
  });
  return isMixed ? "a term of its stiffness depends on both the design and the row" : undefined;
}

/** The truth model of a steady, affine and symmetric model on some rows, with its sensitivities. */
export class Sweep {
  /** The rows at which the truth model was factorised so far. */
  solves = 0;
  readonly pencil: Pencil;
  readonly solver: SparseSolver;
  /** Whether each term of the stiffness changes from row to row. */
  readonly turning: readonly boolean[];
  private readonly still: Pencil;

  constructor(
    readonly model: Model,
    readonly rows: Rows,
  ) {
    const { stiffness } = model.system;
    this.pencil = new Pencil(stiffness.map(({ matrix }) => matrix));
    this.solver = new SparseSolver(this.pencil.pattern);
    this.turning = stiffness.map(({ times }) => variablesOf(times).some((index) => rows.columns.has(index)));
    const still = this.pencil.terms.filter((_, q) => !this.turning[q]);
    this.still = still.length > 0 && still.length < stiffness.length ? new Pencil(still) : this.pencil;
  }

  weightsAt(row: readonly number[]): number[] {
    return this.model.system.stiffness.map(({ times }) => evaluate(times, row));
  }

  /** For each source, an equation for each of some closed orders. */
  equations(point: readonly number[], sources: readonly Source[], orders: readonly Order[]): Equation[] {
    const keys = orders.map((order) => order.join());
    const terms = this.model.system.stiffness.filter((_, q) => this.still === this.pencil || !this.turning[q]);
    const slopes = orders.map((order) => {
      const weights = order.length > 0 ? terms.map(({ times }) => evaluate(derivativeBy(times, order), point)) : [];
      return weights.some((weight) => weight !== 0) ? this.still.combine(weights) : undefined;
    });
    return sources.flatMap((source, s) =>
      orders.map((order) => ({
        source,
        order,
        couplings: splitsOf(order).flatMap(([taken, left]) => {
          const matrix = slopes[keys.indexOf(taken.join())];
          return matrix ? { matrix, equation: s * orders.length + keys.indexOf(left.join()) } : [];
        }),
      })),
    );
  }

  /** The solutions of the equations at row k. */
  solve(point: readonly number[], k: number, equations: readonly Equation[]): Vector[] {
    const row = rowAt(this.rows, point, k);
    const factor = this.solver.factor(this.pencil.combine(this.weightsAt(row)));
    if (isBreakdown(factor)) {
      const where = this.model.parameters.map(({ name }, i) => `${name} = ${row[i]}`).join(", ");
      throw new InputError(`the stiffness is singular at ${where}. Narrow the ranges.`, this.model.place);
    }
    this.solves++;
    return solveInTurn(equations, row, (sides) => factor.solveMany(sides)).fields;
  }
}

/** Solves all equations of one order together, and then those of the next. */
export function solveInTurn(
  equations: readonly Equation[],
  row: readonly number[],
  solve: (sides: Columns) => Vector[],
): { fields: Vector[]; sides: Vector[] } {
  const [fields, sides]: Vector[][] = [[], []];
  for (let depth = 0; ; depth++) {
    const batch = [...equations.keys()].filter((e) => equations[e].order.length === depth);
    if (batch.length === 0) return { fields, sides };
    for (const e of batch) {
      const { source, order, couplings } = equations[e];
      sides[e] = source(row, order);
      for (const { matrix, equation } of couplings) addScaled(sides[e], multiply(matrix, fields[equation]), -1);
    }
    for (const [i, field] of solve(batch.map((e) => sides[e])).entries()) fields[batch[i]] = field;
  }
}
