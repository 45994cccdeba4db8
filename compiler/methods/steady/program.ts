import type { Program } from "../../../runtime/program.js";
import { largest } from "../../dense/vector.js";
import {
  ballOf,
  constantIntervals,
  emitAtoms,
  emitCoefficients,
  emitStrengths,
  whenChanged,
} from "../../device/coefficients.js";
import { emitCoercivity } from "../../device/coercivity.js";
import { builderFor, Sensors } from "../../device/readings.js";
import { ReducedSolver } from "../../device/reduced-solver.js";
import { emitLoad, emitResidual, type Operands } from "../../device/residual.js";
import { emitResults } from "../../device/results.js";
import type { Builder } from "../../program/builder.js";
import { denseMatrix } from "../../program/matrix.js";
import type { Operand, Value } from "../../program/value.js";
import type { Analysis, Ported } from "../../reduction/analysis.js";
import type { Projection } from "../../reduction/projection.js";
import { Upper } from "../../rounding/upper.js";
import { complianceOf } from "./compliance.js";
import { DualWeighted } from "./dual-weighted.js";
import { emitObstacles, emitShortResidual } from "./shortcut.js";

/** The projections of A and of Aᵀ on one basis. They are the same object for a symmetric model. */
export interface Sides {
  readonly primal: Projection;
  readonly dual: Projection;
  /** The same again with wider slack, for the steps that take the shortcut. */
  readonly shortcut?: Projection;
}

/** What the solves of both sides share: the coefficients, the weights on the loads and outputs, and the results. */
interface Registers {
  readonly centres: Value;
  readonly radii: Value;
  readonly weights: Value;
  readonly solution: Value;
  /** The residual's norms inside the basis and outside it. */
  readonly norms: Value;
}

function sideOf(
  p: Builder,
  name: string,
  projection: Projection,
  registers: Registers,
  shortcut?: Projection,
): Record<"factor" | "solve", () => void> {
  const { centres, radii, weights, solution, norms } = registers;
  const blocks = projection.blocks.slice(0, -1);
  const solver = new ReducedSolver(p, name, blocks);
  const measure = (load: Value): void => {
    const magnitude = Upper.magnitude(p, solution);
    const operands = blocks.map((_, q): Operands => {
      const inside = (): Value => {
        const product = p.variable(solution.length);
        solver.multiplyInto(product, q, solution);
        return product;
      };
      const coefficient = q === 0 ? undefined : { centre: centres.at(q - 1), radius: new Upper(p, radii.at(q - 1)) };
      return { vector: solution, magnitude, inside, coefficient };
    });
    const loads = { vector: weights.negated(), magnitude: Upper.magnitude(p, weights), inside: () => load.negated() };
    const { inside, outside, unsure } = emitResidual(p, projection, [...operands, loads]);
    norms.set(Upper.concat(p, [Upper.total(p, [inside, ...unsure]), outside]).settled());
  };
  const obstacles = p.cache(`${name}, obstacles`, shortcut ? 1 : 0);
  const solve = p.routine(() => {
    const load = emitLoad(p, projection, weights);
    solution.set(solver.solve(load));
    if (shortcut === undefined) return measure(load);
    p.when(
      obstacles,
      () => measure(load),
      () => norms.set(emitShortResidual(p, shortcut, registers).settled()),
    );
  });
  const factor = (): void => {
    solver.factor(blocks.map((_, q) => (q === 0 ? 1 : centres.at(q - 1))));
    if (shortcut) obstacles.set(emitObstacles(radii, solver.reciprocals()));
  };
  return { factor, solve };
}

/** The share of the whole residual that can act on a vector of the basis, because the test space is not quite V. */
export function fuzzOf({ ports, precision }: Ported, { blocks, drift, size }: Projection): number {
  const { slack } = blocks[blocks.length - 1];
  const slacks = ports.loads.map(({ norm }, k) => (norm > 0 ? slack[k] / norm : 0));
  return drift + largest(slacks) + 2 * precision.gamma(size + 2) + size * precision.smallestNormal;
}

/**
 * The primal-dual bound. With ψ the reduced dual and r, r_ψ the residuals, l·e = ψ·r + r_ψ·e, so
 * |l·e| ≤ ‖ψ‖η + Σ|ψ·b| δu + ‖r‖‖r_ψ‖/α. Proof: docs/certificates.md, "Steady models".
 */
export function steadyProgram(analysis: Analysis, { primal, dual, shortcut }: Sides, extended?: Projection): Program {
  const { model, system, ports, coercivity, precision } = analysis;
  const { deviations } = coercivity.stiffness;
  const [loadCount, outputCount] = [ports.loads.length, ports.outputs.length];
  const p = builderFor(model, precision);
  const sensors = new Sensors(p, system);
  /** One load is solved for at strength 1, and only when a parameter moves. */
  const hasOneLoad = loadCount === 1;
  const resultOf = (name: string, length: number): Value => (hasOneLoad ? p.cache(name, length) : p.variable(length));
  const registers = {
    centres: p.variable(deviations.length),
    radii: p.variable(deviations.length),
    weights: p.variable(loadCount + outputCount),
    solution: resultOf("solution", primal.size),
    norms: resultOf("residual norms", 2),
  };
  const { centres, radii, weights, solution, norms } = registers;
  const forward = sideOf(p, "stiffness", primal, registers, shortcut);
  const backward = dual === primal ? forward : sideOf(p, "transposed stiffness", dual, registers);
  const weighted = extended && new DualWeighted(p, analysis, primal, extended);
  /** For each output, while the parameters stand still: ‖ψ‖, ‖r_ψ‖/α, and |ψ·b| for each load. */
  const factors = p.cache("dual factors", outputCount * (2 + loadCount));

  /** Of the last solve, taken as a dual. */
  const dualFactors = (floor: Value): Upper => {
    const { inside } = primal.blocks[primal.blocks.length - 1];
    const loads = p.constantMatrix("dense", loadCount, primal.size, (k, j) => inside[k][j]);
    return Upper.concat(p, [
      Upper.norm(p, solution).times(primal.stretch),
      new Upper(p, norms).sum().over(floor),
      Upper.magnitude(p, hasOneLoad ? solution.dot(loads.entries) : p.product(loads, solution)),
    ]);
  };

  const solveFor = (strengths: Operand): void => {
    weights.set(0);
    weights.slice(0, loadCount).set(strengths);
    forward.solve();
  };

  const solveAtNewParameters = (floor: Value): void => {
    const compliance = complianceOf(analysis);
    const others = compliance.flatMap((found, o) => (found ? [] : [o]));
    p.repeat(others.length, (k) => {
      const output = others.length === outputCount ? k : p.constant(others).lookUp(k);
      weights.set(0);
      weights.slice(loadCount).store(output, 1);
      backward.solve();
      factors.store(output, dualFactors(floor).settled());
    });
    if (hasOneLoad) solveFor(1);
    if (others.length === outputCount) return;
    const ofLoad = dualFactors(floor);
    for (const [o, found] of compliance.entries()) {
      if (found === undefined) continue;
      // The floor is at least 1, so the remainder need not be divided by it.
      const scaled = ofLoad.times(Math.abs(found.factor)).plus(Upper.constant(p, [0, found.remainder, 0]));
      factors.slice(3 * o, 3 * o + 3).set(scaled.settled());
    }
  };

  const step = (): void => {
    const readings = sensors.read();
    const atoms = emitAtoms(p, system, readings);
    const strengths = emitStrengths(p, ports.loads, atoms, readings.inputs);
    const intervals = emitCoefficients(p, atoms, deviations);
    const ball = ballOf(
      p,
      intervals,
      constantIntervals(
        p,
        deviations.map(({ range }) => range),
      ),
    );
    centres.set(ball.centre);
    radii.set(ball.radius.settled());
    const key = deviations.length === 0 ? p.constant(0) : p.concat([intervals.low, intervals.high]);
    whenChanged(p, "coefficients", key, () => {
      // In range the floor is at least 1, so an anchor that proves no more is of no use.
      const anchors = coercivity.anchors.filter(({ floor }) => floor > 1);
      const floor = emitCoercivity(p, { ...coercivity, anchors }, intervals).max(1);
      forward.factor();
      if (backward !== forward) backward.factor();
      weighted?.factor(centres);
      solveAtNewParameters(floor);
    });
    if (!hasOneLoad) solveFor(strengths.centre);
    const isScaled = hasOneLoad && ports.loads.some(({ atom, input }) => atom !== undefined || input !== undefined);
    const state = isScaled ? solution.times(strengths.centre) : solution;
    const sizes = isScaled ? new Upper(p, norms).times(Upper.magnitude(p, strengths.centre)) : new Upper(p, norms);

    const residual = sizes.sum().plus(strengths.radius.weighed([ports.loads.map(({ norm }) => norm)]));
    const inside = sizes.at(0).plus(residual.times(fuzzOf(analysis, primal)));
    p.offer("state", state);
    weighted?.offer(strengths.centre, state);
    p.offer("residual", sizes.at(1).settled());
    const signals = Upper.concat(p, [inside, residual, strengths.radius]);
    const errors = signals.weighedBy(denseMatrix(outputCount, 2 + loadCount, factors));
    emitResults(p, analysis, primal.outputs, {
      atoms,
      inputs: readings.inputs,
      state,
      errors,
      proven: readings.outOfRange.not(),
    });
  };
  return p.build({ step });
}
