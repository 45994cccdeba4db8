import { evaluate } from "../expression/evaluate.js";
import {
  binary,
  constantExpression,
  type Expression,
  formatExpression,
  product,
  variablesOf,
} from "../expression/expression.js";
import { InputError } from "../input-error.js";
import {
  columnIndices,
  diagonal,
  diagonalMatrix,
  fromTriplets,
  multiply,
  type SparseMatrix,
} from "../sparse/matrix.js";
import { Pencil } from "../sparse/pencil.js";
import { isBreakdown, SparseSolver } from "../sparse/solver.js";
import { canShiftMass, type DirichletRow } from "./dirichlet-rows.js";
import type { DirectTerm, LoadTerm, MatrixTerm, Model } from "./model.js";

/** `vector · times(μ) / divisor(μ) · u[input]`, over all the unknowns. */
interface Lifting extends LoadTerm {
  readonly divisor?: Expression;
}

const isZero = (values: Float64Array): boolean => values.every((value) => value === 0);

/**
 * Writes x = z + Σ liftings, where z is zero in the fixed rows, and returns the model of the other entries of z.
 * The stiffness turns each lifting into loads, and the outputs turn it into direct terms.
 */
export function eliminateRows(model: Model, rows: readonly DirichletRow[]): Model {
  const { system } = model;
  const free = new FreeUnknowns(system.size, rows);
  const liftings = boundaryValues(model, rows);
  const carried = rows.filter(({ moves, inMassColumn }) => moves && inMassColumn);
  if (carried.length > 0 && canShiftMass(model)) absorbMassCoupling(model, liftings, carried, free);

  const lifted = liftings.flatMap((lifting) =>
    system.stiffness.map(({ matrix, times }) => ({
      vector: multiply(matrix, lifting.vector).map((value) => -value),
      times: strength(lifting, times),
      input: lifting.input,
      place: lifting.place,
    })),
  );
  const load = [...system.load, ...lifted]
    .map((term) => ({ ...term, vector: free.vector(term.vector) }))
    .filter(({ vector }) => !isZero(vector));
  const outputs = model.outputs.map((output) => {
    const direct = liftings.flatMap((lifting): DirectTerm[] => {
      const weight = lifting.vector.reduce((sum, value, i) => sum + value * output.vector[i], 0);
      const { input, place } = lifting;
      return weight === 0 ? [] : [{ times: strength(lifting, constantExpression(weight)), input, place }];
    });
    return { ...output, vector: free.vector(output.vector), direct: [...(output.direct ?? []), ...direct] };
  });
  const [mass, stiffness] = [free.terms(system.mass), free.terms(system.stiffness)];
  return { ...model, outputs, system: { size: free.rows.length, mass, stiffness, load } };
}

function strength({ times, divisor }: Lifting, factor: Expression): Expression {
  if (divisor === undefined) return product(factor, times);
  return formatExpression(divisor) === formatExpression(factor) ? times : binary("/", product(factor, times), divisor);
}

function boundaryValues({ system }: Model, rows: readonly DirichletRow[]): Lifting[] {
  const divisors = [...new Set(rows.map(({ divisor }) => divisor))];
  return system.load.flatMap((term, l) =>
    divisors.flatMap((divisor) => {
      const vector = new Float64Array(system.size);
      for (const fixed of rows) if (fixed.divisor === divisor) vector[fixed.row] = fixed.weights[l];
      return isZero(vector) ? [] : [{ ...term, vector, divisor }];
    }),
  );
}

/**
 * The free rows f see the rate of a boundary value g as E_fg g'. With z = x_f + E_ff⁻¹ E_fg (g − g₀) that rate drops
 * out of every step, and z starts where x_f does. A steady start needs no g₀, as it is the same state in any variables.
 */
function absorbMassCoupling(
  model: Model,
  liftings: Lifting[],
  rows: readonly DirichletRow[],
  free: FreeUnknowns,
): void {
  const { initial, system } = model;
  const weights = system.mass.map(({ times }) => (variablesOf(times).length === 0 ? evaluate(times, []) : 1));
  const mass = new Pencil(system.mass.map(({ matrix }) => matrix)).combine(weights);
  const inner = free.matrix(mass);
  const pencil = new Pencil([inner, diagonalMatrix(diagonal(inner).map((value) => Number(value === 0)))]);
  const factor = new SparseSolver(pencil.pattern).factor(pencil.combine([1, 1]));
  if (isBreakdown(factor)) {
    const fault = `the mass matrix is singular at row ${free.rows[factor.failedRow] + 1}`;
    throw new InputError(`${fault}. It must be positive definite, apart from rows of zeros.`, system.mass[0].place);
  }
  const subtractShift = (target: Float64Array, valueAt: (row: number) => number): void => {
    const values = new Float64Array(system.size);
    for (const { row } of rows) values[row] = valueAt(row);
    const shift = factor.solve(free.vector(multiply(mass, values)));
    for (const [k, row] of free.rows.entries()) target[row] -= shift[k];
  };
  for (const { vector } of liftings) subtractShift(vector, (row) => vector[row]);
  if (initial.kind !== "value" || initial.value === 0) return;
  const vector = new Float64Array(system.size);
  subtractShift(vector, () => -initial.value);
  liftings.push({ vector, times: constantExpression(1), place: initial.place });
}

/** Restricts vectors and matrices to the unknowns that remain. */
class FreeUnknowns {
  readonly rows: number[] = [];
  private readonly indexOf: Int32Array;

  constructor(size: number, fixed: readonly DirichletRow[]) {
    this.indexOf = new Int32Array(size);
    for (const { row } of fixed) this.indexOf[row] = -1;
    for (let row = 0; row < size; row++) if (this.indexOf[row] === 0) this.indexOf[row] = this.rows.push(row) - 1;
  }

  vector(full: Float64Array): Float64Array {
    return Float64Array.from(this.rows, (row) => full[row]);
  }

  matrix(full: SparseMatrix): SparseMatrix {
    const [is, js] = [full.rowIndices, columnIndices(full)].map((indices) => indices.map((i) => this.indexOf[i]));
    const stays = (_: number, k: number): boolean => is[k] >= 0 && js[k] >= 0 && full.values[k] !== 0;
    const size = this.rows.length;
    return fromTriplets(size, size, is.filter(stays), js.filter(stays), full.values.filter(stays));
  }

  /** Without those that held nothing but the fixed rows. */
  terms(full: readonly MatrixTerm[]): MatrixTerm[] {
    const terms = full.map((term) => ({ ...term, matrix: this.matrix(term.matrix) }));
    const left = terms.filter(({ matrix }) => matrix.values.length > 0);
    return left.length > 0 ? left : terms;
  }
}
