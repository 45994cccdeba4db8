import { ReducedSolver } from "../../device/reduced-solver.js";
import { emitLoad } from "../../device/residual.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import type { Analysis } from "../../reduction/analysis.js";
import type { Projection } from "../../reduction/projection.js";

/**
 * Offers each output's dual-weighted residual ψ·r, where ψ is the Galerkin dual in a basis that extends the model's own.
 * As the state a lies in that basis too, ψ·r = l·A⁻¹(b − Aa) = l·A⁻¹b − l·a there: one solve serves every output.
 */
export class DualWeighted {
  private readonly solver: ReducedSolver;

  constructor(
    private readonly p: Builder,
    private readonly analysis: Analysis,
    private readonly primal: Projection,
    private readonly extended: Projection,
  ) {
    this.solver = new ReducedSolver(p, "extended stiffness", extended.blocks.slice(0, -1));
  }

  factor(centres: Value): void {
    this.solver.factor([1, ...Array.from({ length: centres.length }, (_, q) => centres.at(q))]);
  }

  offer(strengths: Value, state: Value): void {
    const { p, primal, extended } = this;
    const { outputs } = this.analysis.ports;
    const outputsOf = ({ outputs: rows, size }: Projection, x: Value): Value =>
      p.product(
        p.constantMatrix("dense", rows.length, size, (o, j) => rows[o].row[j]),
        x,
      );
    const solution = this.solver.solve(emitLoad(p, extended, p.concat([strengths, ...outputs.map(() => 0)])));
    const weighted = outputsOf(extended, solution).minus(outputsOf(primal, state));
    p.offer("dual", weighted.times(p.constant(outputs.map(({ unit }) => unit))));
  }
}
