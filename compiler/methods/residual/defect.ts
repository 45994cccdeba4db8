import { solverOf } from "../../dense/lu.js";
import { pod } from "../../dense/pod.js";
import { crossProduct } from "../../dense/products.js";
import {
  addProduct,
  addScaled,
  type Columns,
  identity,
  joined,
  largest,
  norm,
  product,
  scaled,
  sum,
  type Vector,
  vectorOf,
} from "../../dense/vector.js";
import { emitValues } from "../../expression/emit.js";
import { call, constantExpression, variable } from "../../expression/expression.js";
import type { Model } from "../../model/model.js";
import { denseMatrix } from "../../program/matrix.js";
import { radialFeatures, radialSystem } from "../../reduction/multi-fidelity.js";
import { fromTriplets } from "../../sparse/matrix.js";
import { CompensatedVector } from "../../truth/compensated.js";
import { LinearStepper } from "../../truth/linear-stepper.js";
import { constantColumns, type TabulatedTerm } from "../nonlinear/forces.js";
import { Snapshots } from "../nonlinear/snapshots.js";
import { truthSteps } from "./runs.js";
import { centreOf, moves, type Scenario } from "./scenarios.js";
import { StepMatrix } from "./step-matrix.js";

/** What a black box's steps do beyond those of the scheme imex. */
export interface Defect {
  /** The fitted defect as a load. Its sites are the coefficients of its modes. Absent if readings move. */
  readonly term?: TabulatedTerm;
  /** The mean norm of what that misses, in the worst of some other runs. */
  readonly misfit: number;
}

const [modesPerRun, mostModes, leastShare] = [40, 96, 1e-7];
const cubic = (squared: number): number => squared * Math.sqrt(squared);

/** dₖ = S xₖ − M xₖ₋₁ − f(xₖ₋₁) − Bu along a run of the black box. */
function defectsOf(model: Model, steps: number): (scenario: Scenario) => Generator<Vector> {
  const [stepper, matrix] = [new LinearStepper(model, 0), new StepMatrix(model)];
  const x = new CompensatedVector(model.system.size);
  return function* (scenario) {
    for (const { row, time, before, after } of truthSteps(model, scenario(), steps)) {
      x.fill(0).addScaled(1, before);
      stepper.advance(x, [...row], { t: time, length: model.time?.step ?? 1, theta: 1 });
      yield matrix.times(row, addScaled(after.slice(), x.high, -1));
    }
  };
}

/** Two stages of POD: over the steps of each run, and then over the runs. Gives each run's coefficients, step by step. */
function compressed(runs: readonly (() => Vector[])[]): { modes: Columns; coefficients: Columns[] } {
  const stages = runs.map((run) => {
    const defects = run();
    const snapshots = new Snapshots(defects[0].length, 200);
    for (const defect of defects) snapshots.add(defect);
    const weighted = snapshots.history().modes.slice(0, modesPerRun);
    const own = weighted.map((mode) => scaled(mode, 1 / norm(mode)));
    return { weighted, own, shares: crossProduct(own, defects) };
  });
  const all = stages.flatMap(({ weighted }) => weighted);
  const modes = pod(all, mostModes, undefined, leastShare * Math.hypot(...all.map(norm)));
  const coefficients = stages.map(({ own, shares }) => {
    const rotation = crossProduct(modes, own);
    return shares.map((share) => product(rotation, share, modes.length));
  });
  return { modes, coefficients };
}

/** How many leading modes it takes for the others to have a root mean square below `least`. */
function neededModes(coefficients: readonly Columns[], least: number): number {
  const all = coefficients.flat();
  let [count, rest] = [all[0].length, 0];
  for (; count > 0; count--) {
    rest += sum(all.map((step) => step[count - 1] ** 2)) / all.length;
    if (rest > least ** 2) break;
  }
  return count;
}

/** The device's form of the fit: cardinal weights for the parameters, times a table for the step. */
function emitterOf(
  model: Model,
  centres: number[][],
  cardinal: Columns,
  coefficients: Columns[],
): TabulatedTerm["emit"] {
  const { parameters, time } = model;
  const [runs, steps] = [centres.length, coefficients[0].length];
  const levels = parameters.map(({ name, scale }, i) =>
    scale === "log" ? call("log", variable(i, name)) : variable(i, name),
  );
  return (p, at, count) => {
    const clamped = parameters.map(({ range }, i) => at.row.at(i).max(range[0]).min(range[1]));
    const point = emitValues(p, levels, clamped).map((level, i) => {
      const [low, high] = parameters[i].range.map((end) => (parameters[i].scale === "log" ? Math.log(end) : end));
      return level.minus(low).times(high > low ? 1 / (high - low) : 0);
    });
    const squares = point.map((x, i) =>
      p
        .constant(centres.map((centre) => centre[i]))
        .minus(x)
        .squared(),
    );
    const squared = squares.reduce((a, b) => a.plus(b), p.constant(centres.map(() => 0)));
    const weights = p.product(
      constantColumns(p, cardinal, runs),
      p.concat([squared.times(squared.sqrt()), 1, ...point]),
    );
    const entry = (i: number): number =>
      coefficients[i % runs][Math.floor(i / runs / count)][Math.floor(i / runs) % count];
    const index = at.time
      .over(time?.step ?? 1)
      .minus(0.5)
      .floor();
    const table = p.constant(vectorOf(steps * count * runs, entry)).lookUp(index, count * runs);
    // A steady start is solved at the time 0, and past the table there is no defect to go by.
    return p
      .product(denseMatrix(count, runs, table), weights)
      .times(p.constant(0).atMost(index).and(index.below(steps)));
  };
}

/** Fits the defect over time and the parameters to runs at `centres`, by cubic radial basis functions. */
export function fitDefect(
  model: Model,
  steps: number,
  centres: readonly Scenario[],
  others: readonly Scenario[],
): Defect {
  const defects = defectsOf(model, steps);
  const misfitOf = (rest: (scenario: Scenario) => (defect: Vector, k: number) => Vector): number =>
    largest(
      others.map((scenario) => {
        const restOf = rest(scenario);
        return sum(Array.from(defects(scenario), (defect, k) => norm(restOf(defect, k)))) / steps;
      }),
    );
  if (moves(model)) return { misfit: misfitOf(() => (defect) => defect) };

  const { modes, coefficients } = compressed(centres.map((scenario) => () => [...defects(scenario)]));
  const points = centres.map((scenario) => centreOf(model, scenario));
  const system = radialSystem(points, cubic);
  const solve = solverOf(system);
  const cardinal = identity(system.length).map((unit) => solve(unit).slice(0, points.length));
  const misfit = misfitOf((scenario) => {
    const weights = product(cardinal, radialFeatures(points, cubic, centreOf(model, scenario)), points.length);
    return (defect, k) =>
      addProduct(
        defect,
        modes,
        product(
          coefficients.map((run) => run[k]),
          weights,
          modes.length,
        ),
        -1,
      );
  });
  const sites = neededModes(coefficients, misfit / 4);
  if (sites === 0) return { misfit };
  const { size } = model.system;
  const entries = joined(modes.slice(0, sites));
  const [rows, columns] = [entries.map((_, i) => i % size), entries.map((_, i) => Math.floor(i / size))];
  const matrix = fromTriplets(size, sites, rows, columns, entries);
  const term = {
    key: "integrator",
    expression: constantExpression(0),
    sites,
    positions: [],
    locals: [],
    loads: [{ matrix }],
    stiffness: [],
    place: model.place,
    emit: emitterOf(model, points, cardinal, coefficients),
  };
  return { term, misfit };
}
