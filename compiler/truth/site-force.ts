import { addScaled } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { dependsOnTime, type SiteTerm } from "../model/site-term.js";
import { columnIndices, fromTriplets, multiplyTransposed, type SparseMatrix, transpose } from "../sparse/matrix.js";
import { inputOf, MapValues, SiteValues } from "./site-values.js";
import { type TripleProduct, tripleProduct } from "./triple-product.js";

/** A part of a Jacobian: `product` with the diagonal that `diagonal` gives from the term's slopes, times `factor`. */
export interface JacobianPart {
  readonly product: TripleProduct;
  diagonal(slopes: readonly Float64Array[]): Float64Array;
  factor(row: ArrayLike<number>): number;
}

/** Column k is `scales[k]` times column `chosen[k]` of `a`. */
function chosenColumns(a: SparseMatrix, chosen: Int32Array, scales?: Float64Array): SparseMatrix {
  const [is, js, values]: number[][] = [[], [], []];
  for (const [k, j] of chosen.entries()) {
    for (let p = a.columnStarts[j]; p < a.columnStarts[j + 1]; p++) {
      is.push(a.rowIndices[p]);
      js.push(k);
      values.push(a.values[p] * (scales?.[k] ?? 1));
    }
  }
  return fromTriplets(a.rows, chosen.length, is, js, values);
}

export function describeRow({ parameters, inputs, time }: Model, row: ArrayLike<number>, t: number): string {
  const readings = [...parameters, ...inputs].map(({ name }, i) => `${name} = ${Number(row[i].toPrecision(6))}`);
  const parts = [...(time ? [`time ${Number(t.toPrecision(6))}`] : []), ...readings];
  return parts.length === 0 ? "" : ` at ${parts.join(", ")}`;
}

/** What one term adds to the force F(x, t), and to its Jacobian. */
export class SiteForce {
  readonly values: SiteValues;
  private readonly loads: { byRows: SparseMatrix; vector: Float64Array }[];
  private readonly stiffness: { operand: MapValues; byRows: SparseMatrix; weights: Float64Array; flux: Float64Array }[];
  private readonly force: Float64Array;
  private readonly isTimed: boolean;
  /** The parameters and the time for which a linear term's weights and loads are known. */
  private known: number[] = [Number.NaN];

  constructor(
    private readonly model: Model,
    readonly term: SiteTerm,
  ) {
    const { size } = model.system;
    this.values = new SiteValues(model, term);
    this.loads = term.loads.map(({ matrix }) => ({ byRows: transpose(matrix), vector: new Float64Array(size) }));
    this.stiffness = term.stiffness.map(({ operand, weights }) => ({
      operand: new MapValues(model, operand),
      byRows: transpose(weights),
      weights: new Float64Array(weights.rows),
      flux: new Float64Array(weights.rows),
    }));
    this.force = new Float64Array(size);
    this.isTimed = dependsOnTime(model, term);
  }

  /** out += weight · force. */
  addTo(out: Float64Array, weight: number, row: ArrayLike<number>, t: number, x: Float64Array): void {
    const { term, model } = this;
    if (term.locals.length > 0) this.spread(this.values.at(row, t, x));
    else this.updateLinear(row, this.isTimed ? t : 0);
    for (let k = 0; k < this.loads.length; k++) {
      addScaled(out, this.loads[k].vector, -weight * inputOf(model, term.loads[k].input, row));
    }
    for (let k = 0; k < this.stiffness.length; k++) {
      const { operand, weights, flux } = this.stiffness[k];
      const v = operand.at(row, x);
      for (let r = 0; r < v.length; r++) flux[r] = weights[r] * v[r];
      addScaled(out, multiplyTransposed(term.stiffness[k].operand.matrix, flux, this.force), weight);
    }
  }

  /** Their diagonals are those at the last `addTo`. */
  jacobianParts(): JacobianPart[] {
    const { term, model } = this;
    const locals = this.values.locals.map(({ transposed }) => transposed);
    const ofLoads = term.loads.flatMap(({ matrix, input }) =>
      locals.map(
        (local, l): JacobianPart => ({
          product: tripleProduct(matrix, local),
          diagonal: (slopes) => slopes[l],
          factor: (row) => -inputOf(model, input, row),
        }),
      ),
    );
    const ofStiffness = this.stiffness.flatMap(({ operand, weights }, k): JacobianPart[] => {
      const shares = term.stiffness[k].weights;
      const [rows, sites] = [shares.rowIndices, columnIndices(shares)];
      const tests = locals.length > 0 ? chosenColumns(operand.transposed, rows, shares.values) : shares;
      const entries = new Float64Array(rows.length);
      const throughLocals = locals.map((local, l) => ({
        product: tripleProduct(tests, chosenColumns(local, sites)),
        diagonal: (slopes: readonly Float64Array[]): Float64Array => {
          const [v, slope] = [operand.values, slopes[l]];
          for (let e = 0; e < entries.length; e++) entries[e] = v[rows[e]] * slope[sites[e]];
          return entries;
        },
        factor: () => 1,
      }));
      const product = tripleProduct(operand.transposed, operand.transposed);
      return [{ product, diagonal: () => weights, factor: () => 1 }, ...throughLocals];
    });
    return [...ofLoads, ...ofStiffness];
  }

  /** Throws if a site's value is not finite, or if a coefficient is negative. */
  check(g: Float64Array, row: ArrayLike<number>, t: number): void {
    const { key, positions, sites, stiffness, locals, place } = this.term;
    const least = stiffness.length > 0 ? 0 : -Number.MAX_VALUE;
    let site = 0;
    while (site < sites && g[site] >= least && g[site] < Infinity) site++;
    if (site === sites) return;
    const round = (x: number): number => Number(x.toPrecision(6));
    const point = sites === 1 ? "" : ` near (${positions.map((axis) => round(axis[site])).join(", ")})`;
    const local = locals.findIndex(({ axis }) => axis === undefined);
    const field = local < 0 ? "" : `, where ${locals[local].name} = ${round(this.values.locals[local].values[site])},`;
    const fault = `"${key}" is ${Number.isFinite(g[site]) ? "negative" : "undefined"}${point}${field}`;
    const cure = "Narrow the ranges, or limit the expression with min and max.";
    throw new InputError(`${fault}${describeRow(this.model, row, t)}. ${cure}`.replace(",.", "."), place);
  }

  private updateLinear(row: ArrayLike<number>, t: number): void {
    const { known } = this;
    if (known.every((value, i) => value === (i === 0 ? t : row[i - 1]))) return;
    const g = this.values.at(row, t);
    this.check(g, row, t);
    this.spread(g);
    this.known = [t, ...this.model.parameters.map((_, i) => row[i])];
  }

  private spread(g: Float64Array): void {
    for (const { byRows, vector } of this.loads) multiplyTransposed(byRows, g, vector);
    for (const { byRows, weights } of this.stiffness) multiplyTransposed(byRows, g, weights);
  }
}
