import { addScaled, dot } from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import { constantExpression } from "../expression/expression.js";
import { InputError, type Place } from "../input-error.js";
import type { DirectTerm, Field, Geometry, LinearSystem, LoadTerm, MatrixTerm } from "../model/model.js";
import type { SiteTerm, StateMap } from "../model/site-term.js";
import { columnIndices, diagonalMatrix, fromTriplets, multiply, type SparseMatrix, sum } from "../sparse/matrix.js";
import { type Assembly, gatherMatrices, gatherVectors } from "./assembly.js";
import { formatPoint } from "./domain.js";
import type { Dynamics } from "./harmonic.js";
import { isOne, one, productOf } from "./separate.js";
import { renumberedColumns } from "./sites.js";
import type { Value } from "./values.js";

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
  readonly nonaffine?: readonly SiteTerm[];
  readonly fields?: readonly Field[];
  readonly sides?: Float64Array;
  /** Present if the model has a frequency. */
  readonly dynamics?: Dynamics;
}

/** The field as offset + lifting + unknowns. The lifting is zero but at held entries, and the unknowns are the others. */
export class Lifted {
  readonly lifting: LoadTerm[];
  /** The entry of the field that each unknown is. */
  private readonly free: Int32Array;
  private readonly unknowns: Int32Array;

  /** With `byComponent`, the unknowns of each component stand together. */
  constructor(
    readonly assembly: Assembly,
    readonly offset = 0,
    byComponent = false,
  ) {
    const { size, held, components } = assembly;
    this.lifting = assembly.lifting();
    this.free = Int32Array.from({ length: size }, (_, entry) => entry).filter((entry) => !held.has(entry));
    if (byComponent) this.free.sort((a, b) => (a % components) - (b % components) || a - b);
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

  /** The unknowns of a component, if they stand together. */
  rangeOf(component: number): Pick<Field, "start" | "end"> {
    const before = (limit: number): number =>
      this.free.filter((entry) => entry % this.assembly.components < limit).length;
    return { start: before(component), end: before(component + 1) };
  }

  /** A matrix with a column for each node, as one with a column for each unknown. */
  atUnknowns(matrix: SparseMatrix, component: number): SparseMatrix {
    return renumberedColumns(matrix, this.free.length, this.unknowns.filter(this.isIn(component)));
  }

  /** `constant` plus a matrix times the nodal values of one component, counted from the offset. */
  mapOf(matrix: SparseMatrix, component: number, place: Place, constant = 0): StateMap {
    const held = this.lifting.map((term) => ({
      ...term,
      vector: multiply(matrix, term.vector.filter(this.isIn(component))),
    }));
    const level = { vector: new Float64Array(matrix.rows).fill(constant), times: one, place };
    return { matrix: this.atUnknowns(matrix, component), offsets: gatherVectors([level, ...held]) };
  }

  /** The state in which each component is the nodal interpolant of a function of position. */
  profileOf(profiles: readonly Value[]): Float64Array {
    const { domain, components } = this.assembly;
    const functions = profiles.map(({ expression }) => this.assembly.functionOf(expression));
    return Float64Array.from(this.free, (entry) => {
      const position = domain.nodes[Math.floor(entry / components)];
      const value = functions[entry % components](position);
      if (Number.isFinite(value)) return value - this.offset;
      const fault = `the initial value is undefined at ${formatPoint(domain, position)}`;
      throw new InputError(`${fault}. Correct it.`, profiles[entry % components].place);
    });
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

  /** It keeps neither the mesh nor the matrices alive. */
  fieldFunction(): Geometry["fieldOf"] {
    const { free, lifting, offset } = this;
    const { size, readings } = this.assembly;
    const { parameters, inputs } = readings;
    return (state, row) => {
      const field = new Float64Array(size).fill(offset);
      for (const [unknown, entry] of free.entries()) field[entry] += state[unknown];
      for (const { vector, times, input } of lifting) {
        const reading = input === undefined ? 1 : row[parameters.length + input] - (inputs[input].origin ?? 0);
        addScaled(field, vector, evaluate(times, row) * reading);
      }
      return field;
    };
  }

  private isIn(component: number): (value: number, entry: number) => boolean {
    return (_, entry) => entry % this.assembly.components === component;
  }

  amongFree(matrix: SparseMatrix): SparseMatrix {
    const { unknowns, free } = this;
    const [rows, columns, values] = [matrix.rowIndices.slice(), columnIndices(matrix), matrix.values.slice()];
    let count = 0;
    for (let k = 0; k < values.length; k++) {
      rows[count] = unknowns[rows[k]];
      columns[count] = unknowns[columns[k]];
      values[count] = values[k];
      if (rows[count] >= 0 && columns[count] >= 0) count++;
    }
    const [is, js, kept] = [rows, columns, values].map((all) => all.subarray(0, count));
    return fromTriplets(free.length, free.length, is, js, kept);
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
