import { strengthsAt } from "../../affine/ports.js";
import { coefficientsAt } from "../../affine/split.js";
import { addScaled, copyOf, scaled, sum, type Vector } from "../../dense/vector.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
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

/** A leg with its readings turned into coefficients. Legs at one point of the parameters share one `setting`. */
export interface Drive {
  readonly leg: Leg;
  readonly setting: Setting;
  readonly strengths: Vector;
}

/** A scenario as plain numbers. It starts from `start` times the uniform state. */
export interface Schedule {
  readonly start: number;
  readonly leadIn: readonly Drive[];
  readonly cycle: readonly Drive[];
}

/** The end of one leg. The scheme's equation holds for `point`, and `change` is per step of the model. */
export interface Moment extends Drive {
  readonly point: Vector;
  readonly change: Vector;
  readonly state: Vector;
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
      const factors = blockFactors(setting, 0, 1);
      return (x) => reduced.times(factors, x);
    },
    inverse: (setting, shift) => reduced.solver(blockFactors(setting, 1, shift)),
  };
}

export function scheduler({ system, ports, coercivity, decay }: TransientAnalysis): (scenario: Scenario) => Schedule {
  const settings = new Map<readonly number[], Setting>();
  const driveOf = (leg: Leg): Drive => {
    const setting = settings.get(leg.parameters) ?? {
      stiffness: coefficientsAt(system, coercivity.stiffness.deviations, leg.parameters),
      mass: coefficientsAt(system, decay.mass.deviations, leg.parameters),
    };
    settings.set(leg.parameters, setting);
    return { leg, setting, strengths: strengthsAt(system, ports.loads, leg.parameters, leg.inputs) };
  };
  return ({ start, leadIn, cycle }) => ({
    start: start / ports.uniform.unit,
    leadIn: leadIn.map(driveOf),
    cycle: cycle.map(driveOf),
  });
}

interface Prepared {
  readonly mass: Linear;
  readonly inverses: Map<number, Linear>;
}

/** Scenarios come grouped by their parameters, so the factors of a few points are enough to keep. */
const pointsKept = 3;

/** Returns a function that runs a schedule, and shows each moment of its cycle to `visit`. */
export function integrator(
  dynamics: Dynamics,
  mostInverses = Infinity,
): (schedule: Schedule, visit: (moment: Moment, k: number) => void) => void {
  const kept = new Map<Setting, Prepared>();
  const prepare = (setting: Setting): Prepared => {
    const prepared = kept.get(setting) ?? { mass: dynamics.mass(setting), inverses: new Map() };
    kept.delete(setting);
    kept.set(setting, prepared);
    if (kept.size > pointsKept) kept.delete([...kept.keys()][0]);
    return prepared;
  };
  const makeRoom = (): void => {
    const held = [...kept.values()].map(({ inverses }) => inverses).filter(({ size }) => size > 0);
    if (sum(held.map(({ size }) => size)) >= mostInverses) held[0].delete(Math.min(...held[0].keys()));
  };
  return ({ start, leadIn, cycle }, visit) => {
    let state = scaled(dynamics.uniform, start);
    const advance = ({ leg, setting, strengths }: Drive): Moment => {
      const { mass, inverses } = prepare(setting);
      const shift = 1 / (leg.implicitness * leg.stride);
      if (mostInverses < Infinity && !inverses.has(shift)) makeRoom();
      const inverse = inverses.get(shift) ?? dynamics.inverse(setting, shift);
      inverses.set(shift, inverse);
      const point = inverse(addScaled(dynamics.load(strengths), mass(state), shift));
      const moved = addScaled(copyOf(point), state, -1);
      state = addScaled(copyOf(state), moved, 1 / leg.implicitness);
      return { leg, setting, strengths, point, change: scaled(moved, shift), state };
    };
    for (const drive of leadIn) advance(drive);
    for (const [k, drive] of cycle.entries()) visit(advance(drive), k);
  };
}

/** Returns a function that runs a scenario, and gives the moments of its cycle. */
export function simulator(analysis: TransientAnalysis, dynamics: Dynamics): (scenario: Scenario) => Moment[] {
  const [scheduleOf, integrate] = [scheduler(analysis), integrator(dynamics)];
  return (scenario) => {
    const moments: Moment[] = [];
    integrate(scheduleOf(scenario), (moment) => moments.push(moment));
    return moments;
  };
}
