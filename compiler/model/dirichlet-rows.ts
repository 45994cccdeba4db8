import { type Interval, rangeOver } from "../expression/enclosure.js";
import { evaluate } from "../expression/evaluate.js";
import { binary, type Expression, formatExpression, product, variablesOf } from "../expression/expression.js";
import { diagonal } from "../sparse/matrix.js";
import type { MatrixTerm, Model } from "./model.js";

/** A diagonal this many times the rest of its row is a penalty. */
const penaltyRatio = 1e6;
/** From here on, the rest of the row is lost in the rounding of its diagonal. */
const negligibleRatio = 1e15;
/** Each different divisor multiplies the loads of the lifting. */
const mostDivisors = 16;

/** A row that fixes its unknown at Σ weights[l] · (the strength of load l) / divisor(μ). */
export interface DirichletRow {
  readonly row: number;
  readonly weights: readonly number[];
  /** 1 if absent. Rows with equal divisors share one object. */
  readonly divisor?: Expression;
  /** The value may differ from one step to the next, or from the start. */
  readonly moves: boolean;
  /** Other rows take this unknown's rate of change. */
  readonly inMassColumn: boolean;
  /** The row has lost its mass entries but its column has not, so no proof can take the matrix as it is. */
  readonly breaksSymmetry: boolean;
  /** An ordinary first-order lag has such a row too, but it would not look like this. */
  readonly isConspicuous: boolean;
  /** Why the outputs would change if the unknown took its value at once. Absent if they would not. */
  readonly obstacle?: string;
}

/** For each row or column, sums of magnitudes at the largest coefficients. */
interface Profile {
  readonly ranges: Interval[];
  readonly diagonals: Float64Array[];
  readonly restOfRow: Float64Array;
  readonly restOfColumn: Float64Array;
}

const magnitude = ({ low, high }: Interval): number => Math.max(-low, high);
const isConstant = (e: Expression): boolean => variablesOf(e).length === 0;

/** Whether the mass keeps its shape, so that one change of variables can absorb a moving boundary value. */
export function canShiftMass({ system: { mass }, initial }: Model): boolean {
  const shapes = new Set(mass.map(({ times }) => (isConstant(times) ? "" : formatExpression(times))));
  return shapes.size === 1 && initial.kind !== "input";
}

/** The rows whose stiffness is a diagonal entry alone, or a penalty. None if no other row would be left. */
export function findDirichletRows(model: Model): DirichletRow[] {
  const { system, time } = model;
  const box = model.parameters.map(({ range: [low, high] }) => ({ low, high }));
  const [stiffness, mass] = [system.stiffness, system.mass].map((terms) => profileOf(terms, system.size, box));
  const candidates = Array.from({ length: system.size }, (_, row) => row).filter((row) =>
    stiffness.diagonals.some((_, q) => dominates(stiffness, q, row)),
  );
  if (candidates.length === 0 || candidates.length === system.size) return [];
  const isCandidate = new Set(candidates);
  const ordinaryLoads = system.load.map(({ vector }) =>
    vector.reduce((largest, value, i) => (isCandidate.has(i) ? largest : Math.max(largest, Math.abs(value))), 0),
  );
  const pivots = new Pivots(system.stiffness, stiffness, box);

  return candidates.flatMap((row): DirichletRow[] => {
    const pivot = pivots.of(row);
    if (pivot === undefined) return [];
    const isPenalty = stiffness.restOfRow[row] > 0;
    const ownMass = weightedDiagonal(mass, row, () => true);
    const rest = stiffness.restOfRow[row] + weightedDiagonal(stiffness, row, (q) => !dominates(stiffness, q, row));
    const ratio = pivot.least / (rest + (ownMass + mass.restOfRow[row]) / (time?.step ?? 1));
    if (isPenalty && ratio < penaltyRatio) return [];
    // A penalty row keeps its share of the ordinary loads, which is as negligible as the rest of it.
    const weights = system.load.map(({ vector }, l) =>
      isPenalty && Math.abs(vector[row]) <= 100 * ordinaryLoads[l] ? 0 : vector[row] / pivot.scale,
    );
    const moves = time !== undefined && !standsStill(model, weights, pivot.divisor);
    const inMassColumn = mass.restOfColumn[row] > 0;
    const isCoupled = mass.restOfRow[row] > 0;
    const isUnit = stiffness.diagonals.every((entries) => entries[row] === 0 || Math.abs(entries[row]) === 1);
    const found = {
      row,
      weights,
      divisor: pivot.divisor,
      moves,
      inMassColumn,
      breaksSymmetry: inMassColumn && !isCoupled,
      isConspicuous: isPenalty || ownMass === 0 || inMassColumn || (isUnit && stiffness.restOfColumn[row] > 0),
    };
    if (ratio >= negligibleRatio) return [{ ...found, obstacle: moves ? motionObstacle(model, found) : undefined }];
    if (isPenalty) return [{ ...found, obstacle: `a penalty of ${ratio.toExponential(0)} times the row still yields` }];
    const lag = "the mass in such a row makes its unknown lag behind the boundary value";
    return [{ ...found, obstacle: moves || isCoupled ? lag : undefined }];
  });
}

function profileOf(terms: readonly MatrixTerm[], size: number, box: Interval[]): Profile {
  const ranges = terms.map(({ times }) => rangeOver(times, box));
  const [restOfRow, restOfColumn] = [new Float64Array(size), new Float64Array(size)];
  for (const [q, { matrix }] of terms.entries()) {
    const weight = magnitude(ranges[q]);
    for (let j = 0; j < size; j++) {
      for (let k = matrix.columnStarts[j]; k < matrix.columnStarts[j + 1]; k++) {
        if (matrix.rowIndices[k] === j) continue;
        restOfRow[matrix.rowIndices[k]] += weight * Math.abs(matrix.values[k]);
        restOfColumn[j] += weight * Math.abs(matrix.values[k]);
      }
    }
  }
  return { ranges, diagonals: terms.map(({ matrix }) => diagonal(matrix)), restOfRow, restOfColumn };
}

function dominates({ ranges, diagonals, restOfRow }: Profile, q: number, row: number): boolean {
  return magnitude(ranges[q]) * Math.abs(diagonals[q][row]) > penaltyRatio * restOfRow[row];
}

function weightedDiagonal({ ranges, diagonals }: Profile, row: number, counts: (q: number) => boolean): number {
  return diagonals.reduce((sum, own, q) => sum + (counts(q) ? magnitude(ranges[q]) * Math.abs(own[row]) : 0), 0);
}

/** A row's diagonal is scale · divisor(μ), and at least `least` in magnitude over the ranges. */
interface Pivot {
  readonly scale: number;
  readonly divisor?: Expression;
  readonly least: number;
}

class Pivots {
  private readonly divisors = new Map<string, { divisor: Expression; least: number }>();

  constructor(
    private readonly terms: readonly MatrixTerm[],
    private readonly profile: Profile,
    private readonly box: Interval[],
  ) {}

  /** Nothing if the diagonal may vanish. */
  of(row: number): Pivot | undefined {
    const parts = this.terms.flatMap(({ times }, q) =>
      dominates(this.profile, q, row) ? [{ times, entry: this.profile.diagonals[q][row] }] : [],
    );
    if (parts.every(({ times }) => isConstant(times))) {
      const scale = parts.reduce((sum, { times, entry }) => sum + evaluate(times, []) * entry, 0);
      return scale === 0 ? undefined : { scale, least: Math.abs(scale) };
    }
    const scale = parts[0].entry;
    const divisor = parts.map(({ times, entry }) => product(entry / scale, times)).reduce((a, b) => binary("+", a, b));
    const key = formatExpression(divisor);
    if (!this.divisors.has(key) && this.divisors.size < mostDivisors) {
      const { low, high } = rangeOver(divisor, this.box);
      this.divisors.set(key, { divisor, least: Math.max(low, -high) });
    }
    const known = this.divisors.get(key);
    if (known === undefined || !(known.least > 0)) return undefined;
    return { scale, divisor: known.divisor, least: known.least * Math.abs(scale) };
  }
}

/** Whether the value is a constant at which the unknown also starts. */
function standsStill({ system, initial }: Model, weights: readonly number[], divisor?: Expression): boolean {
  let value = 0;
  for (const [l, { times, input }] of system.load.entries()) {
    if (weights[l] === 0) continue;
    if (input !== undefined || divisor !== undefined || !isConstant(times)) return false;
    value += weights[l] * evaluate(times, []);
  }
  if (initial.within > 0 || initial.kind === "input" || initial.kind === "profile") return false;
  return initial.kind === "steady" || Math.abs(value - initial.value) <= 2 * Number.EPSILON * Math.abs(value);
}

/** What stands in the way of a row without mass whose value moves. */
function motionObstacle(model: Model, { row, inMassColumn }: DirichletRow): string | undefined {
  const isSeen = inMassColumn || model.outputs.some(({ vector }) => vector[row] !== 0);
  if (isSeen && model.time?.scheme === "crank-nicolson") {
    return "under Crank-Nicolson such an unknown swings about its boundary value";
  }
  if (!inMassColumn) return undefined;
  if (model.initial.within > 0 || model.initial.kind === "input") {
    return "the mass matrix passes the start of such an unknown, which is not a known number, on to its neighbours";
  }
  return canShiftMass(model) ? undefined : "a mass that changes shape passes its rate of change on to its neighbours";
}
