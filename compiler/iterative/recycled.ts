import { adjoint, type Operator, times } from "../affine/operator.js";
import { solverOf } from "../dense/lu.js";
import { crossProduct } from "../dense/products.js";
import { addScaled, coordinates, norm, product, scaled, sum, type Vector, vectorOf } from "../dense/vector.js";

/** Beyond this many vectors, a projection costs more than the steps that it saves. */
const mostVectors = 96;

/**
 * The span of earlier solutions, with each term projected on it. The states of a march soon stay within it, and then
 * the Galerkin solution needs few steps of an iteration, or none (Fischer, "Projection techniques for iterative
 * solution of Ax = b with successive right-hand sides").
 */
export class RecycledSpace {
  /** Each is what the Galerkin solution of its time lacked, so it is orthogonal to the earlier ones in that matrix. */
  private vectors: Vector[] = [];
  /** By term, then by column. */
  private reduced: number[][][];
  private readonly adjoints: readonly Operator[];

  constructor(private readonly terms: readonly Operator[]) {
    this.reduced = terms.map(() => []);
    this.adjoints = terms.map(adjoint);
  }

  /** The Galerkin solution of Σ factor · term · x = b. */
  guess(factors: readonly number[], b: Vector): Vector {
    const { vectors, reduced } = this;
    const matrix = vectors.map((_, j) =>
      vectorOf(vectors.length, (i) => factors.reduce((entry, factor, q) => entry + factor * reduced[q][j][i], 0)),
    );
    const solution = solverOf(matrix)(coordinates(vectors, b));
    return product(vectors, Number.isFinite(sum(solution)) ? solution : [], b.length);
  }

  /** Takes in a solution, with the guess that led to it. A full space starts again from it. */
  include(solution: Vector, guess: Vector): void {
    const isFull = this.vectors.length === mostVectors;
    if (isFull) [this.vectors, this.reduced] = [[], this.terms.map(() => [])];
    const { vectors } = this;
    const lacking = addScaled(solution.slice(), guess, isFull ? 0 : -1);
    const length = norm(lacking);
    if (!(length > 0 && length < Infinity)) return;
    const vector = scaled(lacking, 1 / length);
    vectors.push(vector);
    const columns = crossProduct(
      vectors,
      this.terms.map((term) => times(term, vector)),
    );
    for (const [q, term] of this.terms.entries()) {
      const column = columns[q];
      const row = term.symmetric ? column : coordinates(vectors, times(this.adjoints[q], vector));
      for (const [j, earlier] of this.reduced[q].entries()) earlier.push(row[j]);
      this.reduced[q].push([...column]);
    }
  }
}
