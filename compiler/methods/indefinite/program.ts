import type { Program } from "../../../runtime/program.js";
import { padded, vectorOf } from "../../dense/vector.js";
import { type Ball, builderFor, type Readings } from "../../device/readings.js";
import { ReducedSolver } from "../../device/reduced-solver.js";
import { emitLoad, emitResidual, type Operands } from "../../device/residual.js";
import type { Builder } from "../../program/builder.js";
import { denseMatrix } from "../../program/matrix.js";
import type { Value } from "../../program/value.js";
import type { Projection } from "../../reduction/projection.js";
import { lessLoss, Upper } from "../../rounding/upper.js";
import { fuzzOf, type Sides } from "../steady/program.js";
import type { Stability } from "./cover.js";
import { LeastSquares } from "./least-squares.js";
import type { Setting } from "./setting.js";
import { type Solution, Stage } from "./stage.js";

/** The functionals of both projections are the loads, the outputs and those of the modes. */
export interface Reduction extends Omit<Sides, "shortcut"> {
  readonly isLeastSquares: boolean;
}

/** What the solves of both sides share: the weights on the functionals, and the results. */
interface Registers {
  readonly weights: Value;
  readonly solution: Value;
  /** The residual inside the basis, as computed. Galerkin leaves none, and this is then empty. */
  readonly defect: Value;
  /** Of the residual: inside the basis apart from the defect, outside it, and of the defect. */
  readonly norms: Value;
}

function sideOf(
  p: Builder,
  name: string,
  projection: Projection,
  stage: Stage,
  { weights, solution, defect, norms }: Registers,
): Record<"factor" | "solve", () => void> {
  const { size, stretch } = projection;
  const blocks = projection.blocks.slice(0, -1);
  const leastSquares = defect.length > 0 ? new LeastSquares(p, name, projection) : undefined;
  // The symmetric factorisation does not pivot, so an indefinite matrix needs the general one.
  const dense = blocks.map(({ inside }) => ({ kind: "dense" as const, inside }));
  const galerkin = leastSquares ? undefined : new ReducedSolver(p, name, dense);
  const timesBlock = (q: number): Value =>
    p.product(
      p.constantMatrix("dense", size, size, (i, j) => blocks[q].inside[j][i]),
      solution,
    );
  const solve = p.routine(() => {
    const load = emitLoad(p, projection, weights);
    if (galerkin) solution.set(galerkin.solve(load));
    if (leastSquares) {
      solution.set(leastSquares.solve(weights));
      defect.set(load.negated());
      for (const [q, factor] of stage.factors.entries()) p.addScaled(defect, timesBlock(q), factor);
    }
    const magnitude = Upper.magnitude(p, solution);
    const operands = blocks.map((_, q): Operands => {
      const coefficient =
        q === 0 ? undefined : { centre: stage.centres.at(q - 1), radius: new Upper(p, stage.radii.at(q - 1)) };
      return { vector: solution, magnitude, inside: () => timesBlock(q), coefficient };
    });
    const target = (): Value => (leastSquares ? load.plus(defect) : load).negated();
    const loads = { vector: weights.negated(), magnitude: Upper.magnitude(p, weights), inside: target };
    const residual = emitResidual(p, { ...projection, blocks: asDense(projection) }, [...operands, loads]);
    const length = leastSquares ? Upper.norm(p, defect).times(stretch) : Upper.constant(p, 0);
    const unseen = leastSquares ? [length.times(2 * (stretch - 1) + p.precision.gamma(size + 6))] : [];
    const inside = Upper.total(p, [residual.inside, ...residual.unsure, ...unseen]);
    norms.set(Upper.concat(p, [inside, residual.outside, length]).settled());
  });
  return { factor: () => (galerkin ?? leastSquares)?.factor(stage.factors), solve };
}

/** The device multiplies by every block in full, and its rounding has to be counted so. */
const asDense = ({ blocks }: Projection): Projection["blocks"] => blocks.map((block) => ({ ...block, kind: "dense" }));

/** The least floor among the cells that the true parameters may lie in. */
function emitFloor(p: Builder, { floor, weakCells }: Stability, { parameters }: Readings): Value {
  const { down, up } = p.precision;
  const least = p.variable();
  least.set(down(floor));
  if (weakCells.length === 0) return least;
  const count = parameters.low.length;
  const table = p.constant(
    weakCells.flatMap(({ box, floor }) => [
      ...box.map(({ low }) => down(low)),
      ...box.map(({ high }) => up(high)),
      down(floor),
    ]),
  );
  p.repeat(weakCells.length, (index) => {
    const cell = table.lookUp(index, 2 * count + 1);
    const apart = parameters.high.below(cell.slice(0, count)).or(cell.slice(count, 2 * count).below(parameters.low));
    least.set(p.select(apart.sum(), least, least.min(cell.at(2 * count))));
  });
  return least;
}

/**
 * The primal-dual bound under a deflated inf-sup condition. The duals of the modes prove stability at each step: with ρ
 * the norm of their residuals, ‖e‖ ≤ (‖r‖/β + ‖Ψᵀr‖/√β) / (1 − ρ/√β). Proof: docs/indefinite.md, "The bound".
 */
export function indefiniteProgram(
  setting: Setting,
  stability: Stability,
  reduction: Reduction,
  isEstimate: boolean,
): Program {
  const { model, ports, precision } = setting;
  const { primal, dual, isLeastSquares } = reduction;
  const { size, stretch } = primal;
  const [loadCount, outputCount] = [ports.loads.length, ports.outputs.length];
  const dualCount = outputCount + stability.functionals.length;
  const p = builderFor(model, precision);
  const stage = new Stage(p, setting);
  const registers = {
    weights: p.variable(loadCount + dualCount),
    solution: p.variable(size),
    defect: p.variable(isLeastSquares ? size : 0),
    norms: p.variable(3),
  };
  const { weights, solution, defect, norms } = registers;
  const forward = sideOf(p, "stiffness", primal, stage, registers);
  const backward = dual === primal ? forward : sideOf(p, "transposed stiffness", dual, stage, registers);
  /** For each dual, while the parameters stand still: ‖ψ‖, ‖r_ψ‖, and |ψ·b| for each load. */
  const lengths = p.cache("dual lengths", dualCount);
  const misses = p.cache("dual residuals", dualCount);
  const gains = p.cache("dual gains", dualCount * loadCount);
  const duals = p.cache("duals", isLeastSquares ? outputCount * size : 0);

  const prepare = (): void => {
    forward.factor();
    if (backward !== forward) backward.factor();
    const { inside } = primal.blocks[primal.blocks.length - 1];
    const loads = p.constantMatrix("dense", loadCount, size, (k, j) => inside[k][j]);
    p.repeat(dualCount, (k) => {
      weights.set(0);
      weights.slice(loadCount).store(k, 1);
      backward.solve();
      lengths.store(k, Upper.norm(p, solution).times(stretch).settled());
      misses.store(k, new Upper(p, norms).sum().settled());
      gains.store(k, p.product(loads, solution).abs());
      if (isLeastSquares) p.when(k.below(outputCount), () => duals.store(k, solution));
    });
  };

  const solve = (strengths: Ball, readings: Readings): Solution => {
    weights.set(0);
    weights.slice(0, loadCount).set(strengths.centre);
    forward.solve();
    const sizes = new Upper(p, norms);
    const residual = sizes.sum().plus(strengths.radius.weighed([ports.loads.map(({ norm }) => norm)]));
    const inside = sizes.at(0).plus(residual.times(fuzzOf(setting, primal)));
    const [length, miss] = [new Upper(p, lengths), new Upper(p, misses)];
    const firsts = length.times(inside).plus(strengths.radius.weighedBy(denseMatrix(dualCount, loadCount, gains)));
    const floor = emitFloor(p, stability, readings);
    let error = residual.over(floor);
    if (dualCount > outputCount) {
      const overRoot = (parts: Upper): Upper => parts.squared().sum().over(floor).sqrt();
      const seen = firsts.slice(outputCount).plus(length.slice(outputCount).times(sizes.at(2)));
      error = error.plus(overRoot(seen)).over(lessLoss(p, p.constant(1), overRoot(miss.slice(outputCount))));
    }
    const errors = firsts.slice(0, outputCount).plus(miss.slice(0, outputCount).times(error));
    p.offer("state", solution);
    p.offer("residual", sizes.slice(1).sum().settled());
    if (!isLeastSquares) {
      p.offer("dual", miss.slice(0, outputCount).times(residual).settled());
      return { state: solution, rows: primal.outputs, errors };
    }
    // Each correction ψ·r is one more entry of the state, which its own output reads.
    const corrections = p.product(denseMatrix(outputCount, size, duals), defect).negated();
    p.offer("dual", corrections);
    const rows = primal.outputs.map(({ row, slack }, o) => ({
      row: vectorOf(size + outputCount, (j) => (j < size ? row[j] : Number(j === size + o))),
      slack: padded(slack, size + outputCount),
    }));
    return { state: p.concat([solution, corrections]), rows, errors };
  };
  return p.build({ step: () => stage.step(isEstimate, prepare, solve) });
}
