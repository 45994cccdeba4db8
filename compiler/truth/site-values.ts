import { addScaled } from "../dense/vector.js";
import { derivative } from "../expression/derivative.js";
import { evaluate } from "../expression/evaluate.js";
import { Vectorised } from "../expression/vectorised.js";
import type { DirectTerm, Model } from "../model/model.js";
import { type SiteStiffness, type SiteTerm, type StateMap, siteVariables } from "../model/site-term.js";
import { fromTriplets, multiply, multiplyTransposed, type SparseMatrix, sum, transpose } from "../sparse/matrix.js";
import { type TripleProduct, tripleProduct } from "./triple-product.js";

type Readings = Pick<Model, "parameters" | "inputs">;

/** An input's reading in a row, less its origin. 1 without an input. */
export function inputOf({ parameters, inputs }: Readings, input: number | undefined, row: ArrayLike<number>): number {
  return input === undefined ? 1 : row[parameters.length + input] - (inputs[input].origin ?? 0);
}

export function strengthOf(model: Readings, { times, input }: DirectTerm, row: ArrayLike<number>): number {
  return evaluate(times, row) * inputOf(model, input, row);
}

/** The map's value at the state 0. */
export function offsetOf(
  model: Readings,
  { matrix, offsets }: StateMap,
  row: ArrayLike<number>,
  out: Float64Array = new Float64Array(matrix.rows),
): Float64Array {
  out.fill(0);
  for (const term of offsets) addScaled(out, term.vector, strengthOf(model, term, row));
  return out;
}

/** Evaluates a state map again and again, into one buffer. */
export class MapValues {
  readonly values: Float64Array;
  /** The matrix by rows. */
  readonly transposed: SparseMatrix;

  constructor(
    private readonly model: Readings,
    private readonly map: StateMap,
  ) {
    this.values = new Float64Array(map.matrix.rows);
    this.transposed = transpose(map.matrix);
  }

  /** At the state 0, if none is given. */
  at(row: ArrayLike<number>, state?: Float64Array): Float64Array {
    if (state) multiplyTransposed(this.transposed, state, this.values);
    else this.values.fill(0);
    for (const term of this.map.offsets) addScaled(this.values, term.vector, strengthOf(this.model, term, row));
    return this.values;
  }
}

/** The values of one term at all its sites. Each result is a buffer that the next call overwrites. */
export class SiteValues {
  readonly locals: readonly MapValues[];
  private readonly kernel: Vectorised;
  private readonly variables: (number | Float64Array)[];
  private readonly time: number;

  constructor(model: Readings, term: SiteTerm) {
    const { time, firstAxis, firstLocal } = siteVariables(model, term);
    const slopes = term.locals.map((_, l) => derivative(term.expression, firstLocal + l));
    this.time = time;
    this.locals = term.locals.map((local) => new MapValues(model, local));
    this.kernel = new Vectorised([term.expression, ...slopes], term.sites, (index) => index >= firstAxis);
    this.variables = [...Array(firstAxis).fill(0), ...term.positions, ...this.locals.map(({ values }) => values)];
  }

  at(row: ArrayLike<number>, t: number, state?: Float64Array): Float64Array {
    for (let i = 0; i < this.time; i++) this.variables[i] = row[i];
    this.variables[this.time] = t;
    for (const local of this.locals) local.at(row, state);
    return this.kernel.evaluate(this.variables, 1)[0];
  }

  /** The derivative by each local, where `at` was last asked. */
  slopes(): Float64Array[] {
    return this.kernel.finish().slice(1);
  }
}

/** Dᵀ diag(W g) v, where v has an entry for each row of D. */
export function forceOf({ operand, weights }: SiteStiffness, g: Float64Array, v: Float64Array): Float64Array {
  return multiplyTransposed(
    operand.matrix,
    multiply(weights, g).map((weight, r) => weight * v[r]),
  );
}

const products = new WeakMap<SiteStiffness, TripleProduct>();

/** Σ Dᵀ diag(W g) D over the term's stiffnesses, exactly symmetric. Its pattern does not depend on g. */
export function stiffnessOf({ stiffness, loads }: SiteTerm, g: Float64Array): SparseMatrix {
  const matrices = stiffness.map((piece) => {
    const byRows = (): SparseMatrix => transpose(piece.operand.matrix);
    const product = products.get(piece) ?? tripleProduct(byRows(), byRows());
    products.set(piece, product);
    const values = new Float64Array(product.pattern.values.length);
    product.addTo(values, multiply(piece.weights, g), 1);
    return { ...product.pattern, values };
  });
  if (matrices.length > 0) return matrices.length === 1 ? matrices[0] : sum(matrices);
  return fromTriplets(loads[0].matrix.rows, loads[0].matrix.rows, [], [], []);
}
