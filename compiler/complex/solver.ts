import type { SparseMatrix } from "../sparse/matrix.js";
import { Pencil } from "../sparse/pencil.js";
import { type Breakdown, type Factor, SparseSolver } from "../sparse/solver.js";
import { realFormOf } from "./matrix.js";
import type { Complex } from "./vector.js";

/** Complex combinations of fixed real square matrices, definite or not, ordered and analysed once. */
export class ComplexSolver {
  private readonly pencil: Pencil;
  private readonly solver: SparseSolver;

  constructor(terms: readonly SparseMatrix[]) {
    this.pencil = new Pencil(terms.flatMap((term) => [realFormOf(term, false), realFormOf(term, true)]));
    this.solver = new SparseSolver(this.pencil.pattern);
  }

  /** The real form of Σ weights[q] · terms[q]. */
  combine(weights: readonly Complex[]): SparseMatrix {
    return this.pencil.combine(weights.flatMap(({ re, im }) => [re, im]));
  }

  /** It solves for complex vectors, and its transposed solves are with the conjugate transpose. */
  factor(weights: readonly Complex[]): Factor | Breakdown {
    return this.solver.lu(this.combine(weights));
  }
}
