import type { Program } from "../../../runtime/program.js";
import type { Columns } from "../../dense/vector.js";
import { type Ball, builderFor } from "../../device/readings.js";
import { ReducedSolver } from "../../device/reduced-solver.js";
import type { OutputRow } from "../../device/results.js";
import type { Value } from "../../program/value.js";
import { Upper } from "../../rounding/upper.js";
import type { Setting } from "./setting.js";
import type { ErrorModel } from "./settings.js";
import { type Solution, Stage } from "./stage.js";

/** The model tested with a basis W. */
export interface Tested {
  /** By term: WᵀA_qW, and WᵀA_qV for the basis V of the state. */
  readonly matrices: readonly Columns[];
  readonly crossings: readonly Columns[];
  readonly loads: Columns;
  readonly outputs: Columns;
}

export interface Estimator {
  readonly kind: ErrorModel;
  readonly state: Tested;
  readonly rows: readonly OutputRow[];
  /** The bases on which Ae = r is solved: two for `second-dual`, and else one. */
  readonly richer: readonly Tested[];
  /** ‖l‖_* by output. */
  readonly outputNorms: readonly number[];
}

/**
 * Estimates each error without a stability constant, from the error's equation on a richer basis. What the readings'
 * accuracy and rounding do is added to first order. See docs/indefinite.md, "Estimates".
 */
export function estimatorProgram(setting: Setting, { kind, state, rows, richer, outputNorms }: Estimator): Program {
  const { model, ports, precision } = setting;
  const p = builderFor(model, precision);
  const stage = new Stage(p, setting);
  const solvers = [state, ...richer].map(({ matrices }, k) => {
    const blocks = matrices.map((inside) => ({ kind: "dense" as const, inside }));
    return new ReducedSolver(p, k === 0 ? "stiffness" : `error model ${k}`, blocks);
  });
  const heightOf = ({ matrices }: Tested): number => matrices[0].length;
  const times = (tested: Tested, columns: Columns, x: Value): Value =>
    p.product(
      p.constantMatrix("dense", heightOf(tested), x.length, (i, j) => columns[j][i]),
      x,
    );
  const read = ({ outputs }: Tested, x: Value): Value =>
    p.product(
      p.constantMatrix("dense", outputs.length, x.length, (o, j) => outputs[o][j]),
      x,
    );

  const solve = (strengths: Ball): Solution => {
    const solution = solvers[0].solve(times(state, state.loads, strengths.centre));
    const residuals = richer.map((tested) => {
      const residual = p.variable(heightOf(tested));
      residual.set(times(tested, tested.loads, strengths.centre));
      for (const [q, factor] of stage.factors.entries()) {
        p.addScaled(residual, times(tested, tested.crossings[q], solution.negated()), factor);
      }
      return residual;
    });
    const errors = residuals.map((residual, k) => solvers[k + 1].solve(residual));
    const [first, second] = errors.map((error, k) => read(richer[k], error));
    const parts = [
      kind === "state-error"
        ? Upper.norm(p, errors[0]).times(Upper.constant(p, outputNorms))
        : Upper.magnitude(p, first),
    ];
    if (kind === "second-dual") parts.push(Upper.magnitude(p, second.minus(first)));
    const effectOf = (source: Value): Upper => Upper.magnitude(p, read(state, solvers[0].solve(source)));
    for (const k of ports.loads.keys()) parts.push(effectOf(p.constant(state.loads[k])).times(strengths.radius.at(k)));
    for (const [q, matrix] of state.matrices.entries()) {
      const rounding = Upper.magnitude(p, q === 0 ? p.constant(1) : stage.centres.at(q - 1)).times(precision.gamma(4));
      const radius = q === 0 ? rounding : rounding.plus(new Upper(p, stage.radii.at(q - 1)));
      parts.push(effectOf(times(state, matrix, solution)).times(radius));
    }
    p.offer("state", solution);
    p.offer("residual", Upper.norm(p, residuals[0]).settled());
    p.offer("dual", first);
    return { state: solution, rows, errors: Upper.total(p, parts) };
  };
  const prepare = (): void => {
    for (const solver of solvers) solver.factor(stage.factors);
  };
  return p.build({ step: () => stage.step(true, prepare, solve) });
}
