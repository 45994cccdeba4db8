import { apply, combine } from "../../affine/operator.js";
import { strengthsAt } from "../../affine/ports.js";
import { coefficientsAt, operatorAt } from "../../affine/split.js";
import { addScaled, product, scaled, type Vector } from "../../dense/vector.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import { factorOf } from "../../reduction/dual-path.js";
import type { ReducedModel } from "../../reduction/residual.js";
import type { Leg, Scenario } from "./duty.js";

/** The coefficients at one point of the parameters. */
export interface Setting {
  readonly stiffness: readonly number[];
  readonly mass: readonly number[];
}

type Linear = (x: Vector) => Vector;

/** The truth model or a reduced one. */
export interface Dynamics {
  readonly uniform: Vector;
  readonly load: (strengths: Vector) => Vector;
  readonly mass: (setting: Setting) => Linear;
  /** The inverse of shift · M + A. */
  readonly inverse: (setting: Setting, shift: number) => Linear;
}

/** The end of one leg. The scheme's equation holds for `point`, and `change` is per step of the model. */
export interface Moment {
  readonly leg: Leg;
  readonly setting: Setting;
  readonly strengths: Vector;
  readonly point: Vector;
  readonly change: Vector;
  readonly state: Vector;
}

export function truthDynamics({ system, coercivity, decay, ports, model }: TransientAnalysis): Dynamics {
  const { size } = model.system;
  return {
    uniform: ports.uniform.vector,
    load: (strengths) =>
      product(
        ports.loads.map(({ vector }) => vector.value),
        strengths,
        size,
      ),
    mass: ({ mass }) => {
      const operator = operatorAt(decay.mass, mass);
      return (x) => apply(operator, x).value;
    },
    inverse: ({ stiffness, mass }, shift) => {
      const operator = combine([
        [shift, operatorAt(decay.mass, mass)],
        [1, operatorAt(coercivity.stiffness, stiffness)],
      ]);
      const factor = factorOf(system.solver, operator);
      return (b) => factor.solve(b);
    },
  };
}

/** The blocks of a transient projection are the stiffness and its deviations, then the mass and its own. */
export function blockFactors({ stiffness, mass }: Setting, onStiffness: number, onMass: number): number[] {
  return [...[1, ...stiffness].map((s) => s * onStiffness), ...[1, ...mass].map((s) => s * onMass)];
}

export function reducedDynamics(reduced: ReducedModel, uniform: Vector): Dynamics {
  return {
    uniform,
    load: (strengths) => reduced.load(strengths),
    mass: (setting) => {
      const matrix = reduced.matrix(blockFactors(setting, 0, 1));
      return (x) => product(matrix, x, x.length);
    },
    inverse: (setting, shift) => reduced.solver(blockFactors(setting, 1, shift)),
  };
}

interface Prepared {
  readonly setting: Setting;
  readonly mass: Linear;
  readonly inverses: Map<number, Linear>;
}

/** Scenarios come grouped by their parameters, so the factors of a few points are enough to keep. */
const pointsKept = 3;

/** Returns a function that runs a scenario, and gives the moments of its cycle. */
export function simulator(analysis: TransientAnalysis, dynamics: Dynamics): (scenario: Scenario) => Moment[] {
  const { system, ports, coercivity, decay } = analysis;
  const kept = new Map<readonly number[], Prepared>();
  const prepare = (parameters: readonly number[]): Prepared => {
    let prepared = kept.get(parameters);
    if (prepared === undefined) {
      const setting = {
        stiffness: coefficientsAt(system, coercivity.stiffness.deviations, parameters),
        mass: coefficientsAt(system, decay.mass.deviations, parameters),
      };
      prepared = { setting, mass: dynamics.mass(setting), inverses: new Map() };
    }
    kept.delete(parameters);
    kept.set(parameters, prepared);
    if (kept.size > pointsKept) kept.delete([...kept.keys()][0]);
    return prepared;
  };
  return ({ start, leadIn, cycle }) => {
    let state = scaled(dynamics.uniform, start / ports.uniform.unit);
    const advance = (leg: Leg): Moment => {
      const { setting, mass, inverses } = prepare(leg.parameters);
      const shift = 1 / (leg.implicitness * leg.stride);
      const inverse = inverses.get(shift) ?? dynamics.inverse(setting, shift);
      inverses.set(shift, inverse);
      const strengths = strengthsAt(system, ports.loads, leg.parameters, leg.inputs);
      const point = inverse(addScaled(dynamics.load(strengths), mass(state), shift));
      const moved = addScaled(point.slice(), state, -1);
      state = addScaled(state.slice(), moved, 1 / leg.implicitness);
      return { leg, setting, strengths, point, change: scaled(moved, shift), state };
    };
    leadIn.forEach(advance);
    return cycle.map(advance);
  };
}
