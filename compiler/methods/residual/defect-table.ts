import { solverOf } from "../../dense/lu.js";
import { pod } from "../../dense/pod.js";
import { crossProduct } from "../../dense/products.js";
import { type Columns, identity, joined, norm, product, scaled, type Vector, vectorOf } from "../../dense/vector.js";
import { emitValues } from "../../expression/emit.js";
import { call, constantExpression, variable } from "../../expression/expression.js";
import type { Model } from "../../model/model.js";
import { denseMatrix } from "../../program/matrix.js";
import { radialFeatures, radialSystem } from "../../reduction/multi-fidelity.js";
import { fromTriplets } from "../../sparse/matrix.js";
import { constantColumns, type TabulatedTerm } from "../nonlinear/forces.js";
import { Snapshots } from "../nonlinear/snapshots.js";

/** A vector for each step of some runs, interpolated between their parameters by cubic radial basis functions. */
export interface DefectTable {
  readonly modes: Columns;
  /** By run, and then by step. */
  readonly coefficients: readonly Columns[];
  /** The parameters of each run, in the unit cube. */
  readonly points: readonly (readonly number[])[];
  /** Takes the radial features of a point to the weight of each run. */
  readonly cardinal: Columns;
}

const [modesPerRun, mostModes, leastShare] = [40, 96, 1e-7];
const cubic = (squared: number): number => squared * Math.sqrt(squared);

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

export function tabulate(points: DefectTable["points"], runs: readonly (() => Vector[])[]): DefectTable {
  const system = radialSystem(points, cubic);
  const solve = solverOf(system);
  const cardinal = identity(system.length).map((unit) => solve(unit).slice(0, points.length));
  return { ...compressed(runs), points, cardinal };
}

/** At a point of the unit cube and in step k, on the first `count` modes. */
export function lookUp(
  { modes, coefficients, points, cardinal }: DefectTable,
  count: number,
  point: readonly number[],
  k: number,
): Vector {
  const weights = product(cardinal, radialFeatures(points, cubic, point), points.length);
  const shares = product(
    coefficients.map((run) => run[k]),
    weights,
    modes.length,
  );
  return product(modes.slice(0, count), shares, modes[0].length);
}

/** The device's form of the fit: cardinal weights for the parameters, times a table for the step. */
function emitterOf(model: Model, { points: centres, cardinal, coefficients }: DefectTable): TabulatedTerm["emit"] {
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

/** The table's first modes as a load, with a site for each. */
export function termOf(model: Model, table: DefectTable, sites: number): TabulatedTerm {
  const { size } = model.system;
  const entries = joined(table.modes.slice(0, sites));
  const [rows, columns] = [entries.map((_, i) => i % size), entries.map((_, i) => Math.floor(i / size))];
  return {
    key: "integrator",
    expression: constantExpression(0),
    sites,
    positions: [],
    locals: [],
    loads: [{ matrix: fromTriplets(size, sites, rows, columns, entries) }],
    stiffness: [],
    place: model.place,
    emit: emitterOf(model, table),
  };
}
