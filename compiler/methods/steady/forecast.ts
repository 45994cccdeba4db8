import { fedAt, strengthsAt } from "../../affine/ports.js";
import { radiiAt } from "../../affine/sensitivity.js";
import { type Coefficient, coefficientsAt } from "../../affine/split.js";
import {
  addScaled,
  type Columns,
  coordinates,
  dot,
  identity,
  norm,
  padded,
  scaled,
  type Vector,
  vectorOf,
  weighedSize,
  zeros,
} from "../../dense/vector.js";
import { outputRounding, withFeeds } from "../../device/results.js";
import type { Analysis, Ported } from "../../reduction/analysis.js";
import { type Combination, type Forecast, type Norms, ReducedModel } from "../../reduction/residual.js";
import type { Outlook } from "../../reduction/training.js";
import { coercivityAt } from "../../stability/coercivity.js";
import { type Compliance, complianceOf } from "./compliance.js";
import { fuzzOf, type Sides } from "./program.js";

const levels = ["reduction", "rounded", "sensed"] as const;
export type Level = (typeof levels)[number];

/** All that a forecast needs of some readings, whatever the basis and the proof of stability. */
export interface PlainCase {
  /** The parameters, then the inputs. */
  readonly readings: readonly number[];
  /** Of the base of the stiffness and of each term. */
  readonly factors: readonly number[];
  /** Of the blocks of a residual. */
  readonly signed: readonly number[];
  readonly radii: readonly number[];
  /** On the functionals: the strength of each load, and none on the outputs. */
  readonly weights: Vector;
  /** How far each strength may be off, at each level. */
  readonly spreads: Record<Level, Vector>;
  readonly fed: Vector;
}

export interface Case extends PlainCase {
  readonly floor: number;
}

export interface Solved {
  readonly weights: Vector;
  readonly solution: Vector;
  readonly norms: Forecast;
}

export interface Result {
  readonly at: Case;
  readonly primal: Solved;
  readonly duals: readonly Solved[];
  readonly values: Vector;
  readonly bounds: Record<Level, Vector>;
}

/** Covers the points between those that were tried. */
const caution = 1.25;

export function plainCaseAt(
  { model, system, ports }: Ported,
  deviations: readonly Coefficient[],
  readings: readonly number[],
): PlainCase {
  const parameters = readings.slice(0, model.parameters.length);
  const inputs = readings.slice(parameters.length);
  const coefficients = coefficientsAt(system, deviations, parameters);
  const radii = radiiAt(system, ports.loads, deviations, parameters);
  const rounded = vectorOf(ports.loads.length, (k) => ports.loads[k].rounding);
  return {
    readings,
    factors: [1].concat(coefficients),
    signed: [1].concat(coefficients, -1),
    radii: [0].concat(radii.coefficients),
    weights: padded(strengthsAt(system, ports.loads, parameters, inputs), ports.loads.length + ports.outputs.length),
    spreads: { reduction: zeros(rounded.length), rounded, sensed: addScaled(radii.strengths, rounded, 1) },
    fed: fedAt(system, ports, parameters, inputs),
  };
}

export function caseAt(analysis: Analysis, readings: readonly number[]): Case {
  const at = plainCaseAt(analysis, analysis.coercivity.stiffness.deviations, readings);
  return Object.assign(at, { floor: coercivityAt(analysis.coercivity, at.factors.slice(1)) });
}

export function residualOf({ signed, radii }: PlainCase, { solution, weights }: Omit<Solved, "norms">): Combination {
  const vectors: Vector[] = [];
  while (vectors.length < signed.length - 1) vectors.push(solution);
  vectors.push(weights);
  return { factors: signed, vectors, radii };
}

function solvedFor(side: ReducedModel, inverse: (b: Vector) => Vector, at: Case, weights: Vector): Solved {
  const solution = inverse(side.load(weights));
  return { weights, solution, norms: side.forecast(residualOf(at, { weights, solution })) };
}

function stretched({ outside, inside }: Norms, factor: number, remainder: number): Norms {
  return { outside: factor * outside + remainder, inside: factor * inside };
}

/** A solve for other weights, whose functional is a multiple of the first one's but for a remainder. */
function multipleOf({ solution, norms }: Solved, factor: number, weights: Vector, remainder: number): Solved {
  const size = Math.abs(factor);
  return {
    weights,
    solution: scaled(solution, factor),
    norms: {
      reduction: stretched(norms.reduction, size, 0),
      rounded: stretched(norms.rounded, size, remainder),
      sensed: stretched(norms.sensed, size, remainder),
    },
  };
}

/** Works out the bounds that the device would prove on one basis. Training calls it many thousands of times. */
export class Forecaster {
  private readonly forward: ReducedModel;
  private readonly backward: ReducedModel;
  /** The weights that pick each functional. */
  private readonly units: Columns;
  private readonly loads: Columns;
  private readonly loadNorms: Vector;
  private readonly roundings: Columns;
  private readonly fuzz: number;
  private readonly compliance: readonly (Compliance | undefined)[];

  constructor(
    private readonly analysis: Analysis,
    readonly sides: Sides,
  ) {
    const { primal, dual } = sides;
    const { ports, precision } = analysis;
    const functionals = primal.blocks[primal.blocks.length - 1].inside;
    this.forward = new ReducedModel(primal, precision);
    this.backward = dual === primal ? this.forward : new ReducedModel(dual, precision);
    this.units = identity(functionals.length);
    this.loads = functionals.slice(0, ports.loads.length);
    this.loadNorms = vectorOf(ports.loads.length, (k) => ports.loads[k].norm);
    this.roundings = primal.outputs.map((row) => outputRounding(row, precision));
    this.fuzz = fuzzOf(analysis, primal);
    this.compliance = complianceOf(analysis);
  }

  at(at: Case): Result {
    const { forward, backward, units, loads, compliance } = this;
    const inverse = forward.solver(at.factors);
    const transposed = backward === forward ? inverse : backward.solver(at.factors);
    const hasOneLoad = loads.length === 1;
    const first = solvedFor(forward, inverse, at, hasOneLoad ? units[0] : at.weights);
    const primal = hasOneLoad ? multipleOf(first, at.weights[0], at.weights, 0) : first;
    const duals: Solved[] = [];
    for (let o = 0; o < compliance.length; o++) {
      const found = compliance[o];
      const output = units[loads.length + o];
      duals.push(
        found ? multipleOf(first, found.factor, output, found.remainder) : solvedFor(backward, transposed, at, output),
      );
    }
    const count = duals.length;
    const bounds = { reduction: zeros(count), rounded: zeros(count), sensed: zeros(count) };
    const result = { at, primal, duals, values: zeros(count), bounds };
    for (let o = 0; o < count; o++) this.fillIn(result, o);
    return result;
  }

  private fillIn({ at, primal, duals, values, bounds }: Result, o: number): void {
    const { unit } = this.analysis.ports.outputs[o];
    const dual = duals[o];
    const length = norm(dual.solution);
    const gains = coordinates(this.loads, dual.solution);
    const reading = weighedSize(this.roundings[o], primal.solution);
    values[o] = unit * (dot(this.forward.projection.outputs[o].row, primal.solution) + at.fed[o]);
    for (const level of levels) {
      const own = primal.norms[level];
      const other = dual.norms[level];
      const spreads = at.spreads[level];
      const residual = own.inside + own.outside + dot(this.loadNorms, spreads);
      const first = length * (own.inside + this.fuzz * residual) + weighedSize(spreads, gains) + reading;
      const second = (residual * (other.inside + other.outside)) / at.floor;
      bounds[level][o] = unit * (level === "reduction" ? second : first + second);
    }
  }
}

export function outlooksOf(analysis: Analysis, results: readonly Result[]): Outlook[] {
  const outlooks = analysis.ports.outputs.map((_, o) => {
    const outlook = { reduction: 0, rounding: 0, sensors: 0, start: 0, peak: 0 };
    for (const { bounds, values } of results) {
      outlook.reduction = Math.max(outlook.reduction, caution * bounds.reduction[o]);
      outlook.rounding = Math.max(outlook.rounding, bounds.rounded[o] - bounds.reduction[o]);
      outlook.sensors = Math.max(outlook.sensors, bounds.sensed[o] - bounds.rounded[o]);
      outlook.peak = Math.max(outlook.peak, Math.abs(values[o]));
    }
    return outlook;
  });
  return withFeeds(analysis, outlooks);
}
