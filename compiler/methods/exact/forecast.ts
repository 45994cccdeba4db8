import { widened } from "../../affine/box.js";
import { solverOf } from "../../dense/lu.js";
import {
  addScaled,
  coordinates,
  copyOf,
  dot,
  joined,
  largest,
  rescale,
  type Vector,
  weighedSize,
  zeros,
} from "../../dense/vector.js";
import { enclose, type Interval } from "../../expression/enclosure.js";
import { evaluate } from "../../expression/evaluate.js";
import type { Outlook } from "../../reduction/training.js";
import { constantPart, type Reduced, sides } from "./forms.js";
import { bilinear, boundOf, type Case, seeksEnergy, weightsOf } from "./goals.js";
import type { Side } from "./materials.js";
import type { Expansion } from "./terms.js";

/** What the device will report in one case, with the inputs at their worst. */
export interface Forecast {
  readonly at: Case;
  /** By port. */
  readonly gaps: readonly number[];
  readonly outlooks: readonly Outlook[];
}

type Table = (i: number, j: number) => number;

/** The device's arithmetic, on the desktop. It only chooses. */
export class Forecaster {
  private readonly constants: Record<Side, Vector[]>;

  constructor(
    private readonly expansion: Expansion,
    private readonly reduced: Reduced,
  ) {
    const [stiffness, compliance] = sides.map((side) => constantPart(reduced[side], expansion[side]));
    this.constants = { stiffness, compliance };
  }

  /** With `isSensed`, the declared accuracies are counted too. */
  at(at: Case, isSensed = false): Forecast {
    const { model, problem, precision, atoms } = this.expansion;
    const exact = atoms.map(({ expression }) => evaluate(expression, at.parameters));
    const { response, gaps, blurs, error } = this.responses(exact.map((value) => ({ low: value, high: value })));
    const outlooks = model.outputs.map((_, o): Outlook => {
      const weights = weightsOf(problem, o, at.reaches).map(Math.abs);
      const reduction = boundOf(problem, o, at, gaps).bound;
      const size = bilinear(weights, at.reaches, (i, j) => Math.abs(response(i, j)));
      const origins = problem.loads.map(({ times, input }) =>
        input === undefined ? 0 : Math.abs(evaluate(times, at.parameters) * (model.inputs[input].origin ?? 0)),
      );
      const readings = bilinear(weights, origins, (i, j) => Math.abs(response(i, j)));
      const offset = seeksEnergy(problem) ? 0 : Math.abs(problem.reference);
      const rounding =
        boundOf(problem, o, at, blurs).bound -
        reduction +
        bilinear(weights, at.reaches, error) / 2 +
        precision.gamma(gaps.length + 24) * size +
        precision.gamma(5) * (readings + offset);
      const peak = Math.abs(bilinear(weightsOf(problem, o, at.strengths), at.strengths, response));
      return { reduction, rounding, sensors: 0, start: 0, peak };
    });
    return { at, gaps, outlooks: isSensed ? this.withSensors(at, outlooks) : outlooks };
  }

  private withSensors(at: Case, outlooks: readonly Outlook[]): readonly Outlook[] {
    const { model, problem, precision, atoms, box } = this.expansion;
    if ([...model.parameters, ...model.inputs].every(({ accuracy }) => accuracy === 0)) return outlooks;
    const around = model.parameters.map((parameter, i): Interval => {
      const { low, high } = widened({ ...parameter, range: [at.parameters[i], at.parameters[i]] }, precision);
      return { low: Math.max(low, box[i].low), high: Math.min(high, box[i].high) };
    });
    const { response, gaps } = this.responses(atoms.map(({ expression }) => enclose(expression, around)));
    const radii = problem.loads.map(({ times, input }, j) => {
      const { low, high } = enclose(times, around);
      const size = Math.max(-low, high);
      return (
        (input === undefined ? 0 : size * model.inputs[input].accuracy) +
        ((at.reaches[j] * (high - low)) / 2 / size || 0)
      );
    });
    return outlooks.map((outlook, o) => {
      const weights = weightsOf(problem, o, at.reaches).map(
        (weight) => Math.abs(weight) * (seeksEnergy(problem) ? 2 : 1),
      );
      const ofLoads = bilinear(weights, radii, (i, j) => Math.abs(response(i, j)));
      return { ...outlook, sensors: Math.max(0, boundOf(problem, o, at, gaps).bound - outlook.reduction) + ofLoads };
    });
  }

  private responses(atoms: readonly Interval[]): { response: Table; error: Table; gaps: number[]; blurs: number[] } {
    const { scales } = this.reduced;
    const [upper, lower] = sides.map((side) => this.minimised(side, atoms));
    const error: Table = (i, j) => scales[i] * scales[j] * (upper.error(i, j) + lower.error(i, j));
    const squares = scales.map((scale, j) => scale * scale * Math.max(0, upper.product(j, j) + lower.product(j, j)));
    return {
      response: (i, j) => (scales[i] * scales[j] * (lower.product(i, j) - upper.product(i, j))) / 2,
      error,
      gaps: squares.map(Math.sqrt),
      blurs: squares.map((square, j) => Math.sqrt(square + error(j, j))),
    };
  }

  private minimised(side: Side, atoms: readonly Interval[]): { product: Table; error: Table } {
    const { size, matrices, slacks, couplingSlacks } = this.reduced[side];
    const { precision } = this.expansion;
    const rows = this.constants[side].map(copyOf);
    const slack = zeros(rows.length);
    for (const [q, { atom, sign, unit }] of this.expansion[side].entries()) {
      const coefficient = atom === undefined ? sign : (sign > 0 ? atoms[atom].high : -atoms[atom].low) / unit;
      addScaled(slack, slacks[q], Math.abs(coefficient));
      if (atom === undefined) continue;
      for (const [i, row] of rows.entries()) {
        addScaled(row, matrices[q][i], coefficient);
        // The device rounds the coefficient upwards, and its own rounding moves the form either way.
        slack[i] += precision.gamma(16) * Math.abs(coefficient) * matrices[q][i][i];
      }
    }
    const solve = solverOf(rows.slice(0, size).map((row) => row.subarray(0, size)));
    const states = rows.slice(size).map((row, j, all) => {
      const state = joined([rescale(solve(row.slice(0, size)), -1), zeros(all.length)]);
      return state.fill(1, size + j, size + j + 1);
    });
    const images = states.map((state) => coordinates(rows, state));
    const roots = slack.map(Math.sqrt);
    const sizes = states.map((state) => weighedSize(roots, state));
    return {
      product: (i, j) => dot(states[i], images[j]),
      error: (i, j) =>
        1.1 *
        (sizes[i] * sizes[j] + weighedSize(couplingSlacks[i], states[j]) + weighedSize(couplingSlacks[j], states[i])),
    };
  }
}

/** For each output: the parts of its widest bound, and its largest peak and share of the sensors. */
export function outlooksOf(forecasts: readonly Forecast[]): Outlook[] {
  return forecasts[0].outlooks.map((_, o) => {
    const all = forecasts.map(({ outlooks }) => outlooks[o]);
    const most = (part: (outlook: Outlook) => number): number => largest(all.map(part));
    const reduction = most((outlook) => outlook.reduction);
    const rounding = most((outlook) => outlook.reduction + outlook.rounding) - reduction;
    return { reduction, rounding, sensors: most(({ sensors }) => sensors), start: 0, peak: most(({ peak }) => peak) };
  });
}
