import { withRealForm } from "../../../complex/real-form.js";
import { type Complex, type ComplexVector, fromParts, partsOf } from "../../../complex/vector.js";
import { crossProduct } from "../../../dense/products.js";
import { type Columns, coordinates, joined, product, transposed, type Vector, zeros } from "../../../dense/vector.js";
import type { Model } from "../../../model/model.js";
import { fromTriplets, multiply, type SparseMatrix } from "../../../sparse/matrix.js";
import { reducedSolver } from "../expansion.js";
import type { FullSystem, Point } from "./full-system.js";

/** An approximate solution at full size, with its residual. */
export interface Approximation {
  readonly state: ComplexVector;
  readonly residual: ComplexVector;
}

const onParts = (x: ComplexVector, map: (part: Vector) => Vector): ComplexVector => {
  const [re, im] = partsOf(x).map(map);
  return fromParts(re, im);
};

const projected = (tests: Columns, matrix: SparseMatrix, trials: Columns): Vector[] =>
  crossProduct(
    tests,
    trials.map((v) => multiply(matrix, v)),
  );

function sparseOf(columns: Columns): SparseMatrix {
  const { length } = columns;
  const indices = Array.from({ length: length * length }, (_, k) => k);
  const [is, js] = [indices.map((k) => k % length), indices.map((k) => Math.floor(k / length))];
  return fromTriplets(length, length, is, js, joined(columns));
}

/** Galerkin models of the state and of the duals, on two real orthonormal bases. */
export class ReducedPair {
  private readonly tables: readonly (readonly { columns: Vector[]; slacks: number[] }[])[];

  constructor(
    private readonly full: FullSystem,
    private readonly basis: Columns,
    private readonly dualBasis: Columns,
  ) {
    const primal = full.matrices.map((matrix) => projected(basis, matrix, basis));
    const dual = dualBasis === basis ? primal : full.matrices.map((matrix) => projected(dualBasis, matrix, dualBasis));
    this.tables = [primal, dual.map((columns) => transposed(columns, dualBasis.length))].map((side) =>
      side.map((columns) => ({ columns, slacks: [] })),
    );
  }

  /** One state for each drive, and one solution of Gᵀψ = c for each output. */
  solveAt(point: Point): [states: Approximation[], duals: Approximation[]] {
    const weights = this.full.weightsAt(point);
    return [this.side(weights, this.full.loadsAt(point), false), this.side(weights, this.full.probes, true)];
  }

  /** The reduced model. The corrected one is block triangular: its second block answers the residual of the first. */
  model(isCorrected: boolean): Model {
    const { full, basis, dualBasis } = this;
    const both = isCorrected ? [...basis, ...dualBasis] : basis;
    const reduced = full.matrices.map((matrix) => {
      const columns = projected(both, matrix, both);
      for (const column of columns.slice(basis.length)) column.set(zeros(basis.length));
      return sparseOf(columns);
    });
    const { complex, model } = full;
    const { geometry: _, unknownNames: __, ...rest } = model;
    const system = {
      ...complex,
      size: both.length,
      terms: complex.terms.map((term) => ({ ...term, matrix: reduced[full.matrices.indexOf(term.matrix)] })),
      load: complex.load.map((term) => ({ ...term, vector: coordinates(both, term.vector) })),
      outputs: complex.outputs.map((output) => ({
        ...output,
        vector: onParts(output.vector, (part) => coordinates(both, part)),
      })),
    };
    return { ...rest, ...withRealForm(system, model.parameters) };
  }

  private side(weights: readonly Complex[], sides: readonly ComplexVector[], isDual: boolean): Approximation[] {
    const basis = isDual ? this.dualBasis : this.basis;
    const solve = reducedSolver(this.tables[Number(isDual)], weights);
    return sides.map((b) => {
      const z = solve(onParts(b, (part) => coordinates(basis, part)));
      const state = onParts(z, (part) => product(basis, part, b.length / 2));
      return { state, residual: this.full.residual(weights, b, state, isDual) };
    });
  }
}
