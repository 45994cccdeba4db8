import { adjoint, combinedMatrix, compacted, type Operator, symmetricPartOf, times } from "../affine/operator.js";
import { addScaled, dot, type Vector } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import { diagonal } from "../sparse/matrix.js";
import { type Factor, isBreakdown, type SparseSolver } from "../sparse/solver.js";
import { weighedNorm } from "../stability/inner-product.js";
import { seededRandom } from "../verify/random.js";
import { isDear, pricesOf } from "./cost.js";
import { conjugateGradients, stabilisedBiconjugateGradients, stepsToReach } from "./krylov.js";
import { Multigrid } from "./multigrid.js";
import { RecycledSpace } from "./recycled.js";

/** An accuracy near that of a direct solve. */
const fullAccuracy = 1e-13;
/** A solution that will be recycled is taken this much further, so that the next ones need no steps. */
const thrift = 0.1;
const mostRestarts = 8;

/** Every operator that is factored here has been proven coercive, so only its conditioning can fail. */
export function directFactor(solver: SparseSolver, { matrix }: Pick<Operator, "matrix">): Factor {
  const factor = solver.factor(matrix);
  if (!isBreakdown(factor)) return factor;
  const cure = "Check the largest and smallest coefficients there.";
  throw new InputError(`the system is too ill-conditioned for float64, at row ${factor.failedRow + 1}. ${cure}`);
}

interface Solved {
  readonly x: Vector;
  /** Infinite if the iteration stalled. */
  readonly steps: number;
}

/** Krylov iterations with multigrid, on combinations of some terms. The first term is coercive, and guides the rest. */
class Iteration {
  private readonly scales: Vector;
  private readonly multigrid: Multigrid;

  constructor(readonly terms: readonly Operator[]) {
    const guide = symmetricPartOf(terms[0]).matrix;
    this.scales = diagonal(guide).map((entry) => 1 / Math.sqrt(entry));
    this.multigrid = new Multigrid(
      guide,
      terms.map((term, q) => (q === 0 ? adjoint(term) : compacted(adjoint(term))).matrix),
    );
  }

  /** Improves a guess until its residual, scaled by the guide's diagonal, is `accuracy` times its norm in the guide. */
  solve(weights: readonly number[], b: Vector, guess: Vector, accuracy: number, further: number, most: number): Solved {
    const { terms } = this;
    const x = guess.slice();
    const krylov = terms.every(({ symmetric }) => symmetric) ? conjugateGradients : stabilisedBiconjugateGradients;
    const sizeOf = (r: Vector): number => weighedNorm(this.scales, r);
    let [steps, before] = [0, Infinity];
    for (let restart = 0; restart < mostRestarts && steps < Infinity; restart++) {
      const image = times(terms[0], x);
      const goal = accuracy * Math.sqrt(Math.abs(dot(x, image)));
      const r = addScaled(b.slice(), image, -weights[0]);
      for (let q = 1; q < terms.length; q++) if (weights[q] !== 0) addScaled(r, times(terms[q], x), -weights[q]);
      const start = sizeOf(r);
      // A true residual that no longer follows the iteration's own is at the level of rounding.
      if (start <= goal || (start > before && start < 1e-6 * sizeOf(b))) return { x, steps };
      const system = this.multigrid.at(weights);
      if (system === undefined) break;
      const aim = goal > 0 ? Math.min(further * goal, start / 8) : 1e-3 * start;
      steps += stepsToReach(krylov(system, x, r), sizeOf, { start, goal: aim, most });
      // Far above the level of rounding, the iteration's own residual needs no second look.
      if (goal > 0 && further < 1 && accuracy > 1e-9) return { x, steps };
      before = goal > 0 ? 4 * aim : start;
    }
    return { x, steps: Infinity };
  }
}

/** The last one for each guide. It follows from its terms alone, so sharing it changes no bit. */
const iterations = new WeakMap<Operator, Iteration>();

function iterationOf(terms: readonly Operator[]): Iteration {
  const known = iterations.get(terms[0]);
  if (known?.terms.length === terms.length && known.terms.every((term, q) => term === terms[q])) return known;
  const iteration = new Iteration(terms);
  iterations.set(terms[0], iteration);
  return iteration;
}

/** The steps that one solve with an operator takes, by trial. Infinite if they would cost more than a factor. */
export function stepsToSolve(solver: SparseSolver, operator: Operator): number {
  const { factorisation, iteration } = pricesOf(solver);
  const random = seededRandom(1);
  const b = diagonal(operator.matrix).map((entry) => Math.sqrt(entry) * (random() - 0.25));
  const none = new Float64Array(b.length);
  return iterationOf([operator]).solve([1], b, none, fullAccuracy, 1, factorisation / iteration).steps;
}

/**
 * Solves with combinations Σ weight · term that are coercive, as the first term is by itself. Where a factorisation is
 * dear it iterates, and factors only once the iterations stall or have cost as much. No proof trusts a solution.
 */
export class FamilySolver {
  private backward?: Iteration;
  private combined?: Vector;
  /** The last factor that was dear. It follows from its weights alone, so using it again changes no bit. */
  private last?: { readonly weights: readonly number[]; readonly factor: Factor };

  /** A caller whose matrices may be singular brings its own way to factor them, and to word the fault. */
  constructor(
    private readonly solver: SparseSolver,
    private readonly terms: readonly Operator[],
    private readonly ownFactor?: (weights: readonly number[]) => Factor,
  ) {}

  /** As accurate as float64 allows. */
  at(weights: readonly number[]): Factor {
    return this.factorAt(weights, fullAccuracy);
  }

  /**
   * For a march, whose solutions resemble each other. Each residual is about `accuracy` times the state, in the norms
   * of the first term. Its bits depend on the earlier solves of this run, and on nothing else.
   */
  run(accuracy: number): (weights: readonly number[]) => Factor {
    const space = isDear(this.solver) ? new RecycledSpace(this.terms) : undefined;
    return (weights) => this.factorAt(weights, Math.max(fullAccuracy, accuracy), space);
  }

  private iteration(transposed: boolean): Iteration {
    if (transposed && !this.terms.every(({ symmetric }) => symmetric)) {
      this.backward ??= new Iteration(this.terms.map(adjoint));
      return this.backward;
    }
    return iterationOf(this.terms);
  }

  private factorAt(weights: readonly number[], accuracy: number, recycled?: RecycledSpace): Factor {
    const { solver, terms } = this;
    const factorise = (): Factor => {
      if (this.ownFactor) return this.ownFactor(weights);
      this.combined ??= new Float64Array(terms[0].matrix.values.length);
      return directFactor(solver, { matrix: combinedMatrix(terms, weights, this.combined) });
    };
    if (!isDear(solver)) return factorise();
    const prices = pricesOf(solver);
    const most = prices.factorisation / prices.iteration;
    let direct: Factor | undefined;
    let overspent = 0;
    const solve = (transposed: boolean, b: Vector, out?: Vector): Vector => {
      if (direct === undefined && (overspent < prices.factorisation || !solver.fitsInMemory)) {
        const space = transposed ? undefined : recycled;
        const guess = space?.guess(weights, b) ?? new Float64Array(b.length);
        const { x, steps } = this.iteration(transposed).solve(weights, b, guess, accuracy, space ? thrift : 1, most);
        overspent += steps * prices.iteration - prices.substitution;
        if (steps < Infinity) {
          if (steps > 0) space?.include(x, guess);
          out?.set(x);
          return out ?? x;
        }
      }
      if (direct === undefined) {
        if (!this.last?.weights.every((weight, q) => weight === weights[q])) this.last = undefined;
        this.last ??= { weights, factor: factorise() };
        direct = this.last.factor;
      }
      return transposed ? direct.solveTransposed(b, out) : direct.solve(b, out);
    };
    return {
      solve: (b, out) => solve(false, b, out),
      solveTransposed: (b, out) => solve(true, b, out),
      solveMany: (columns) => columns.map((b) => solve(false, b)),
      solveManyTransposed: (columns) => columns.map((b) => solve(true, b)),
    };
  }
}
