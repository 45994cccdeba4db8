import { type Columns, vectorOf } from "../../dense/vector.js";
import { derivative } from "../../expression/derivative.js";
import { emitValues } from "../../expression/emit.js";
import type { Expression } from "../../expression/expression.js";
import type { Model } from "../../model/model.js";
import { type SiteTerm, siteVariables } from "../../model/site-term.js";
import type { Builder } from "../../program/builder.js";
import { denseMatrix, type Matrix } from "../../program/matrix.js";
import type { Value } from "../../program/value.js";
import type { ReducedMap, ReducedTerm, Sample } from "./reduced.js";

/** Where a term is evaluated. */
export interface Situation {
  /** Parameters, then inputs less their origins. */
  readonly row: Value;
  readonly strengths: Value;
  readonly time: Value;
  readonly state: Value;
}

/** A load whose values at its first sites come from a table, and not from an expression. */
export interface TabulatedTerm extends SiteTerm {
  emit(p: Builder, at: Situation, count: number): Value;
}

const isTabulated = (term: SiteTerm): term is TabulatedTerm => "emit" in term;

export function constantColumns(p: Builder, columns: Columns, rows: number): Matrix {
  return p.constantMatrix("dense", rows, columns.length, (i, j) => columns[j][i]);
}

function emitMap(p: Builder, { span, columns, offsets }: ReducedMap, count: number, at: Situation): Value {
  const values = p.variable(count);
  p.productInto(values, constantColumns(p, columns, count), at.state.slice(span.start, span.end));
  if (offsets.length > 0) p.addProduct(values, constantColumns(p, offsets, count), at.strengths);
  return values;
}

/** A term's values at the sites of a sample, or those of other expressions in its variables. Each has a value per site. */
export function emitSample(
  p: Builder,
  model: Model,
  { term, sites, locals }: Sample,
  at: Situation,
  expressions: readonly Expression[] = [term.expression],
): Value[] {
  if (isTabulated(term)) return [term.emit(p, at, sites.length)];
  const origins = [...model.parameters.map(() => 0), ...model.inputs.map(({ origin = 0 }) => origin)];
  const variables = [
    ...origins.map((origin, i) => (origin === 0 ? at.row.at(i) : at.row.at(i).plus(origin))),
    at.time,
    ...term.positions.map((axis) => p.constant(sites.map((site) => axis[site]))),
    ...locals.map((local) => emitMap(p, local, sites.length, at)),
  ];
  return emitValues(p, expressions, variables).map((result) => {
    const spread = p.variable(sites.length);
    spread.set(result);
    return spread;
  });
}

/** One interpolated term on the device. Its force is P·g, where P is linear in the state and the strengths. */
export class InterpolatedForce {
  private readonly size: number;
  private readonly count: number;
  /** By equation, then by entry of the state, then by point. It is symmetric in the first two. */
  private readonly tensor: Value;
  private readonly isConstant: boolean;
  private readonly weights: Value;
  private readonly g: Value;
  private readonly slopes: Value[];

  constructor(
    private readonly p: Builder,
    private readonly model: Model,
    private readonly reduced: ReducedTerm,
  ) {
    const { span, sites, tensor, loads, locals } = reduced;
    const [size, count] = [span.end - span.start, sites.length];
    [this.size, this.count] = [size, count];
    const entry = (k: number): number => tensor[k % count][Math.floor(k / count) % size][Math.floor(k / count / size)];
    this.tensor = p.constant(vectorOf(tensor.length * size * size, entry));
    this.isConstant = tensor.length === 0 && loads.length === 1 && loads[0].strength === 0;
    this.weights = this.isConstant ? constantColumns(p, loads[0].matrix, size).entries : p.variable(size * count);
    this.g = p.variable(count);
    this.slopes = locals.map(() => p.variable(count));
  }

  /** Whether `sample` must follow the state, and not only the time and the readings. */
  get isNonlinear(): boolean {
    return this.slopes.length > 0;
  }

  sample(at: Situation): void {
    const { term } = this.reduced;
    const { firstLocal } = siteVariables(this.model, term);
    const expressions = [term.expression, ...term.locals.map((_, l) => derivative(term.expression, firstLocal + l))];
    const results = emitSample(this.p, this.model, this.reduced, at, expressions);
    for (const [k, target] of [this.g, ...this.slopes].entries()) target.set(results[k]);
  }

  addForce(force: Value, { state, strengths }: Situation): void {
    const { p, size, count, tensor, weights } = this;
    const { span, loads } = this.reduced;
    if (!this.isConstant) {
      weights.set(0);
      for (let i = 0; i * weights.length < tensor.length; i++) {
        p.addScaled(weights, tensor.slice(i * weights.length, (i + 1) * weights.length), state.at(span.start + i));
      }
      for (const { strength, matrix } of loads) {
        p.addScaled(weights, constantColumns(p, matrix, size).entries, strengths.at(strength));
      }
    }
    p.addProduct(force.slice(span.start, span.end), denseMatrix(size, count, weights), this.g);
  }

  /** Adds Σ g_m tensor_m + Σ P diag(∂g/∂local) · local, where the force was last added. */
  addJacobian({ columns: width, entries }: Matrix): void {
    const { p, size, count, tensor } = this;
    const { span, locals } = this.reduced;
    if (tensor.length === 0 && locals.length === 0) return;
    const isWhole = size === width;
    const stiffness = denseMatrix(tensor.length / count, count, tensor);
    if (tensor.length > 0 && isWhole) p.addProduct(entries, stiffness, this.g);
    const block = tensor.length > 0 && !isWhole ? p.product(stiffness, this.g) : undefined;
    if (block === undefined && locals.length === 0) return;
    const rows = entries.slice(span.start * width, span.end * width);
    p.repeat(size, (i) => {
      const [row, weights] = [p.variable(width), this.weights.lookUp(i, count)];
      row.set(rows.lookUp(i, width));
      if (block) p.addScaled(row.slice(span.start, span.end), block.lookUp(i, size), 1);
      for (const [l, { span: field, columns }] of locals.entries()) {
        const transposed = p.constantMatrix("dense", columns.length, count, (j, m) => columns[j][m]);
        p.addProduct(row.slice(field.start, field.end), transposed, weights.times(this.slopes[l]));
      }
      rows.store(i, row);
    });
  }
}
