import { addScaled, rescale, type Vector } from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import type { MatrixTerm, Model, Time } from "../model/model.js";
import { multiply, type SparseMatrix } from "../sparse/matrix.js";
import { Pencil, positionsIn } from "../sparse/pencil.js";
import { SiteForce } from "./site-force.js";
import { strengthOf } from "./site-values.js";

/** The equations of the truth model's step, at states that need not solve them. */
export class StepEquations {
  /** ϑ. */
  readonly implicitness: number;
  readonly pattern: SparseMatrix;
  private readonly forces: SiteForce[];
  private readonly pencil: Pencil;
  private readonly addSlopes: ((values: Vector, weight: number, row: ArrayLike<number>) => void)[];

  constructor(
    private readonly model: Model,
    private readonly time: Time,
  ) {
    const { system, nonaffine = [] } = model;
    this.implicitness = time.scheme === "crank-nicolson" ? 0.5 : 1;
    this.forces = nonaffine.map((term) => new SiteForce(model, term));
    const parts = this.forces.map((force) => force.jacobianParts());
    const matrices = [...system.mass, ...system.stiffness].map(({ matrix }) => matrix);
    this.pencil = new Pencil([...matrices, ...parts.flat().map(({ product }) => product.pattern)]);
    this.pattern = this.pencil.pattern;
    this.addSlopes = this.forces.map((force, j) => {
      const adders = parts[j].map(({ product }) => product.movedTo(positionsIn(this.pattern, product.pattern)));
      return (values, weight, row) => {
        const slopes = force.term.locals.length > 0 ? force.values.slopes() : [];
        for (const [k, part] of parts[j].entries()) adders[k](values, part.diagonal(slopes), weight * part.factor(row));
      };
    });
  }

  /** r = E(now − before) + Δt (ϑF(now, t) + (1 − ϑ)F(before, t − Δt)), for the step that ends at `t`. */
  residual(row: ArrayLike<number>, t: number, now: Vector, before: Vector): Vector {
    const { model, implicitness: theta } = this;
    const { step } = this.time;
    const r = new Float64Array(now.length);
    const add = (terms: readonly MatrixTerm[], x: Vector, weight: number): void => {
      for (const { matrix, times } of terms) addScaled(r, multiply(matrix, x), weight * evaluate(times, row));
    };
    add(model.system.mass, addScaled(now.slice(), before, -1), 1);
    add(model.system.stiffness, addScaled(rescale(now.slice(), theta), before, 1 - theta), step);
    for (const term of model.system.load) addScaled(r, term.vector, -step * strengthOf(model, term, row));
    for (const force of this.forces) {
      if (theta < 1) force.addTo(r, step * (1 - theta), row, t - step, before);
      force.addTo(r, step * theta, row, t, now);
    }
    return r;
  }

  /** mass · E + stiffness · ∂F/∂x, at a state and a time. It lies on `pattern`. */
  matrix(mass: number, stiffness: number, row: ArrayLike<number>, t: number, x: Vector): SparseMatrix {
    const { system } = this.model;
    const weights = [
      ...system.mass.map(({ times }) => mass * evaluate(times, row)),
      ...system.stiffness.map(({ times }) => stiffness * evaluate(times, row)),
    ];
    const matrix = this.pencil.combine(this.pencil.terms.map((_, q) => weights[q] ?? 0));
    for (const [j, force] of stiffness === 0 ? [] : this.forces.entries()) {
      // This leaves the force's slopes at x.
      force.addTo(new Float64Array(x.length), 1, row, t, x);
      this.addSlopes[j](matrix.values, stiffness, row);
    }
    return matrix;
  }
}
