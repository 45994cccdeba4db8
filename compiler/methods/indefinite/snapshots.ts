import { adjoint, type Operator, times } from "../../affine/operator.js";
import { operatorAt, operatorsOf } from "../../affine/split.js";
import { type Columns, product, type Vector } from "../../dense/vector.js";
import { moments } from "../../reduction/moments.js";
import { SearchSpace } from "../../reduction/search-space.js";
import { exactly } from "../../rounding/offline.js";
import { type Breakdown, type Factor, isBreakdown } from "../../sparse/solver.js";
import type { Setting } from "./setting.js";
import type { Case } from "./training-set.js";

/** With many terms the multi-moments of one point would fill the basis. */
const mostMoments = 24;

/** Solves the truth model, for the search space that holds every basis. */
export class Snapshots {
  readonly space: SearchSpace;
  /** Of the truth model. */
  factorisations = 0;
  private readonly functionals: Columns;
  private readonly terms: Readonly<Record<"plain" | "transposed", readonly Operator[]>>;
  private last?: { readonly at: Case; readonly factor: Factor | Breakdown };

  /** The functionals are the loads, the outputs and `more`. The operators are followed by their adjoints, if they differ. */
  constructor(
    private readonly setting: Setting,
    more: Columns = [],
  ) {
    const { ports, inner, stiffness, isSymmetric } = setting;
    const plain = operatorsOf(stiffness);
    const transposed = plain.map(adjoint);
    const outputs = ports.outputs.map(({ vector }) => vector);
    const functionals = [...ports.loads.map(({ vector }) => vector), ...[...outputs, ...more].map(exactly)];
    this.space = new SearchSpace(inner, isSymmetric ? plain : [...plain, ...transposed], functionals, outputs);
    this.functionals = functionals.map(({ value }) => value);
    this.terms = { plain: plain.slice(1), transposed: transposed.slice(1) };
  }

  /** The state or a dual, for these weights on the functionals. Nothing where the truth model is singular. */
  solve(at: Case, weights: Vector, isDual: boolean): Vector | undefined {
    return this.inverseAt(at, isDual)?.(this.sourceOf(weights));
  }

  /** Vectors that span it, with as many of its derivatives as the model asks for. */
  span(at: Case, weights: Vector, isDual: boolean): Vector[] {
    const solve = this.inverseAt(at, isDual);
    const terms = this.terms[isDual ? "transposed" : "plain"].map((term) => (x: Vector) => times(term, x));
    const order = this.setting.model.method?.moments ?? 0;
    return solve ? moments(solve, terms, [this.sourceOf(weights)], order, mostMoments) : [];
  }

  private sourceOf(weights: Vector): Vector {
    return product(this.functionals, weights, this.setting.inner.size);
  }

  private inverseAt(at: Case, isDual: boolean): ((b: Vector) => Vector) | undefined {
    const { system, stiffness } = this.setting;
    if (this.last?.at !== at) {
      this.factorisations++;
      this.last = { at, factor: system.solver.lu(operatorAt(stiffness, at.factors.slice(1)).matrix) };
    }
    const { factor } = this.last;
    if (isBreakdown(factor)) return undefined;
    return (b) => (isDual ? factor.solveTransposed(b) : factor.solve(b));
  }
}
