import { addScaled, dot } from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import { constantExpression } from "../expression/expression.js";
import { InputError, type Place } from "../input-error.js";
import type { DirectTerm, LinearSystem, LoadTerm, MatrixTerm } from "../model/model.js";
import { columnIndices, diagonalMatrix, fromTriplets, multiply, type SparseMatrix, sum } from "../sparse/matrix.js";
import { type Assembly, gatherMatrices, gatherVectors } from "./assembly.js";
import { isOne, productOf } from "./separate.js";

/** Σ times(μ) · vector · field. */
export type Functional = readonly LoadTerm[];

export interface OutputTerms {
  readonly vector: Float64Array;
  readonly direct: readonly DirectTerm[];
  readonly unit?: string;
}

/** What a physics makes of a mesh. */
export interface Discretised {
  readonly system: LinearSystem;
  readonly outputs: readonly OutputTerms[];
  readonly lifted: Lifted;
}

/** The field as offset + lifting + unknowns. The lifting is zero but at held entries, and the unknowns are the others. */
export class Lifted {
  private readonly lifting: LoadTerm[];
  /** The entry of the field that each unknown is. */
  private readonly free: Int32Array;
  private readonly unknowns: Int32Array;

  constructor(
    readonly assembly: Assembly,
    private readonly offset = 0,
  ) {
    const { size, held } = assembly;
    this.lifting = assembly.lifting();
    this.free = Int32Array.from({ length: size }, (_, entry) => entry).filter((entry) => !held.has(entry));
    this.unknowns = new Int32Array(size).fill(-1);
    for (const [unknown, entry] of this.free.entries()) this.unknowns[entry] = unknown;
  }

  system(place: Place): LinearSystem {
    const { assembly } = this;
    if (this.free.length === 0) {
      throw new InputError("every node is held, so nothing is left to solve. Refine the mesh.", place);
    }
    const stiffness = gatherMatrices(assembly.stiffness);
    const reactions = stiffness.flatMap(({ matrix, times }) =>
      this.lifting.map((term) => ({
        ...term,
        times: productOf(times, term.times),
        vector: multiply(matrix, term.vector).map((entry) => -entry),
      })),
    );
    const restricted = (terms: readonly MatrixTerm[]): MatrixTerm[] =>
      terms
        .map((term) => ({ ...term, matrix: this.amongFree(term.matrix) }))
        .filter(({ matrix }) => matrix.values.length > 0);
    return {
      size: this.free.length,
      stiffness: restricted(stiffness),
      mass: restricted(gatherMatrices(assembly.mass).map((term) => ({ ...term, matrix: this.lumped(term.matrix) }))),
      load: gatherVectors(
        [...assembly.load, ...reactions].map((term) => ({ ...term, vector: this.atFree(term.vector) })),
      ),
    };
  }

  atFree(vector: Float64Array): Float64Array {
    return Float64Array.from(this.free, (entry) => vector[entry]);
  }

  /** What the offset and the lifting add to a mean, or to a value at a point. */
  directOf(functional: Functional, place: Place): DirectTerm[] {
    const shares = functional.flatMap(({ vector, times }) =>
      this.lifting.map((term) => ({
        ...term,
        times: productOf(times, term.times),
        vector: Float64Array.of(dot(vector, term.vector)),
      })),
    );
    const offset = { times: constantExpression(1), vector: Float64Array.of(this.offset), place };
    return gatherVectors([offset, ...shares]).map(({ times, input, vector: [weight] }) => ({
      times: productOf(constantExpression(weight), times),
      input,
      place,
    }));
  }

  /** For a functional that is free of parameters. */
  outputOf(functional: Functional, place: Place): OutputTerms {
    const vector = new Float64Array(this.free.length);
    for (const term of functional) addScaled(vector, this.atFree(term.vector), 1);
    return { vector, direct: this.directOf(functional, place) };
  }

  fieldOf(state: Float64Array, row: ArrayLike<number>): Float64Array {
    const { parameters, inputs } = this.assembly.readings;
    const field = new Float64Array(this.assembly.size).fill(this.offset);
    for (const [unknown, entry] of this.free.entries()) field[entry] += state[unknown];
    for (const { vector, times, input } of this.lifting) {
      const reading = input === undefined ? 1 : row[parameters.length + input] - (inputs[input].origin ?? 0);
      addScaled(field, vector, evaluate(times, row) * reading);
    }
    return field;
  }

  private amongFree(matrix: SparseMatrix): SparseMatrix {
    const [rows, columns] = [matrix.rowIndices, columnIndices(matrix)].map((list) =>
      list.map((entry) => this.unknowns[entry]),
    );
    const isKept = (_: number, k: number): boolean => rows[k] >= 0 && columns[k] >= 0;
    const { length } = this.free;
    return fromTriplets(length, length, rows.filter(isKept), columns.filter(isKept), matrix.values.filter(isKept));
  }

  /**
   * A held value that moves would load its neighbours through its rate. Taking each neighbour's own rate for it moves that
   * coupling to the diagonal. Second-order elements have negative couplings too, which are dropped to keep the mass definite.
   */
  private lumped(mass: SparseMatrix): SparseMatrix {
    const moving = this.lifting.filter(({ times, input }) => input !== undefined || !isOne(times));
    if (moving.length === 0) return mass;
    const moves = new Float64Array(mass.rows).map((_, entry) =>
      Number(moving.some(({ vector }) => vector[entry] !== 0)),
    );
    return sum([mass, diagonalMatrix(multiply(mass, moves).map((coupling) => Math.max(coupling, 0)))]);
  }
}
