import { whenChanged } from "../../device/coefficients.js";
import { ReducedSolver } from "../../device/reduced-solver.js";
import { emitResidual, type Operands } from "../../device/residual.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import type { Projection } from "../../reduction/projection.js";
import { CompensatedState } from "../../rounding/compensated.js";
import { Upper } from "../../rounding/upper.js";

/** What the certificate needs to know of the correction's step. */
export interface Unsolved {
  /** The length of what it leaves of the residual in the dual space, with what uncertain coefficients add. */
  readonly inside: Upper;
  /** The lengths of the correction and of the primal state, where the stiffness acts on them. */
  readonly correction: Upper;
  readonly primal: Upper;
}

/**
 * The primal-dual correction Σ_m ψ_m·r_{k−m}, streamed. It is the output of the error equation solved in the dual
 * space, M̂(z_k − z_{k−1}) + Â z̄_k = Wᵀr_k, so it needs no history of the residuals.
 */
export class Correction {
  readonly state: CompensatedState;
  private readonly solver: ReducedSolver;
  /** 1 in a step and 0 to find the steady state, and 0 while the state stands still. */
  private readonly pace: Value;
  private readonly moves: Value;
  private readonly norms: Value;

  constructor(
    private readonly p: Builder,
    private readonly coupling: Projection,
    private readonly implicitness: number,
  ) {
    this.state = new CompensatedState(p, "correction", coupling.size);
    this.solver = new ReducedSolver(p, "correction matrix", coupling.blocks.slice(-2));
    [this.pace, this.moves, this.norms] = [p.variable(), p.variable(), p.variable(3)];
  }

  /** Says what `follow` is to do: take a step, move a zero state to the steady one, or stand still. */
  prepare(mode: "step" | "settle" | "hold"): void {
    this.pace.set(Number(mode === "step"));
    this.moves.set(Number(mode !== "hold"));
  }

  read(): Unsolved {
    const norms = new Upper(this.p, this.norms);
    return { inside: norms.at(0), correction: norms.at(1), primal: norms.at(2) };
  }

  /** Takes in the residual of the primal model, which is minus the sum of its blocks on these operands. */
  follow(primal: readonly Operands[]): void {
    const { p, coupling, solver, state, pace } = this;
    const { size, blocks } = coupling;
    const productOf = (q: number, x: Value): Value => {
      const product = p.variable(size);
      solver.multiplyInto(product, q, x);
      return product;
    };
    const tested = primal.map((operands, q): Operands => {
      const { inside } = blocks[q];
      const product = p.product(
        p.constantMatrix("dense", size, inside.length, (i, j) => inside[j][i]),
        operands.vector,
      );
      return { ...operands, inside: () => product };
    });
    const isMidpoint = this.implicitness < 1;
    const [increment, point] = [p.variable(size), isMidpoint ? p.variable(size) : state.high];
    increment.set(0);
    if (isMidpoint) point.set(state.high);
    p.when(this.moves, () => {
      const weight = isMidpoint ? p.select(pace, 0.5, 1) : 1;
      whenChanged(p, "correction pace", pace, () => solver.factor([weight, pace]));
      const force = productOf(0, state.high);
      for (const { inside, coefficient } of tested) p.addScaled(force, inside(), coefficient?.centre ?? 1);
      increment.set(solver.solve(force.negated()));
      if (isMidpoint) p.addScaled(point, increment, weight);
      state.add(increment);
      increment.set(increment.times(pace));
    });

    const moved = Upper.magnitude(p, increment);
    const magnitude = isMidpoint ? Upper.magnitude(p, point).plus(moved) : Upper.magnitude(p, point);
    const change = moved.plus(magnitude.times(p.precision.unitRoundoff));
    const { inside, unsure } = emitResidual(p, coupling, [
      ...tested,
      { vector: point, magnitude, inside: () => productOf(0, point) },
      { vector: increment, magnitude: change, inside: () => productOf(1, increment) },
    ]);
    const lengths = [magnitude, primal[0].magnitude].map((sizes) => Upper.norm(p, sizes.settled()));
    this.norms.set(Upper.concat(p, [inside.plus(Upper.concat(p, unsure).sum()), ...lengths]).settled(4));
  }
}
