import { adjoint, type Operator, times } from "../affine/operator.js";
import { solverOf } from "../dense/lu.js";
import { addScaled, norm, scaled, sum, type Vector, vectorOf } from "../dense/vector.js";
import { ColumnStore } from "./column-store.js";

/** Beyond this many vectors, a projection costs more than the steps that it saves. */
const mostVectors = 96;

/**
 * The span of earlier solutions, with each term projected on it. The states of a march soon stay within it, and then
 * the Galerkin solution needs few steps of an iteration, or none (Fischer, "Projection techniques for iterative
 * solution of Ax = b with successive right-hand sides").
 */
export class RecycledSpace {
  /** Each is what the Galerkin solution of its time lacked, so it is orthogonal to the earlier ones in that matrix. */
  private readonly vectors: ColumnStore;
  /** By term, then by column. */
  private reduced: number[][][];
  private readonly adjoints: readonly Operator[];

  constructor(private readonly terms: readonly Operator[]) {
    this.vectors = new ColumnStore(terms[0].matrix.rows, mostVectors);
    this.reduced = terms.map(() => []);
    this.adjoints = terms.map(adjoint);
  }

  /** The Galerkin solution of Σ factor · term · x = b. */
  guess(factors: readonly number[], b: Vector): Vector {
    const { vectors, reduced } = this;
    const matrix = reduced[0].map((_, j) =>
      vectorOf(vectors.count, (i) => factors.reduce((entry, factor, q) => entry + factor * reduced[q][j][i], 0)),
    );
    const solution = solverOf(matrix)(vectors.coordinates(b));
    return Number.isFinite(sum(solution)) ? vectors.product(solution) : new Float64Array(b.length);
  }

  /** Takes in a solution, with the guess that led to it. A full space starts again from it. */
  include(solution: Vector, guess: Vector): void {
    const { vectors } = this;
    const isFull = vectors.count === mostVectors;
    if (isFull) [vectors.count, this.reduced] = [0, this.terms.map(() => [])];
    const lacking = addScaled(solution.slice(), guess, isFull ? 0 : -1);
    const length = norm(lacking);
    if (!(length > 0 && length < Infinity)) return;
    const vector = scaled(lacking, 1 / length);
    vectors.push(vector);
    for (const [q, term] of this.terms.entries()) {
      const column = vectors.coordinates(times(term, vector));
      const row = term.symmetric ? column : vectors.coordinates(times(this.adjoints[q], vector));
      for (const [j, earlier] of this.reduced[q].entries()) earlier.push(row[j]);
      this.reduced[q].push([...column]);
    }
  }
}
