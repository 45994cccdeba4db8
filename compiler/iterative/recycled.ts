import { adjoint, type Operator, times } from "../affine/operator.js";
import { solverOf } from "../dense/lu.js";
import { addProduct, coordinates, dot, product, scaled, sum, type Vector, vectorOf } from "../dense/vector.js";

/** Beyond this many vectors, a projection costs more than the steps that it saves. */
const mostVectors = 96;

/**
 * The span of earlier solutions, with each term projected on it. The states of a march soon stay within it, and then
 * the Galerkin solution needs few steps of an iteration, or none (Fischer, "Projection techniques for iterative
 * solution of Ax = b with successive right-hand sides").
 */
export class RecycledSpace {
  /** Orthonormal in the weights. */
  private vectors: Vector[] = [];
  /** By term, then by column. */
  private reduced: number[][][];
  private readonly adjoints: readonly Operator[];

  constructor(
    private readonly terms: readonly Operator[],
    private readonly weights: Vector,
  ) {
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

  /** Takes in a solution. A full space starts again from it. */
  include(solution: Vector): void {
    if (this.vectors.length === mostVectors) [this.vectors, this.reduced] = [[], this.terms.map(() => [])];
    const { vectors, weights } = this;
    const weighted = (x: Vector): Vector => {
      const image = new Float64Array(x.length);
      for (let i = 0; i < x.length; i++) image[i] = weights[i] * x[i];
      return image;
    };
    const rest = solution.slice();
    for (let pass = 0; pass < 2; pass++) addProduct(rest, vectors, coordinates(vectors, weighted(rest)), -1);
    const [length, whole] = [rest, solution].map((x) => Math.sqrt(dot(x, weighted(x))));
    if (!(length > 1e-14 * whole)) return;
    const vector = scaled(rest, 1 / length);
    vectors.push(vector);
    for (const [q, term] of this.terms.entries()) {
      const column = coordinates(vectors, times(term, vector));
      const row = term.symmetric ? column : coordinates(vectors, times(this.adjoints[q], vector));
      for (const [j, earlier] of this.reduced[q].entries()) earlier.push(row[j]);
      this.reduced[q].push([...column]);
    }
  }
}
