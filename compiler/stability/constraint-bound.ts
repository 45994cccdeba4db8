import { solverOf } from "../dense/lu.js";
import { dot, identity, norm, scaled, sum, transposed, type Vector, vectorOf } from "../dense/vector.js";
import type { Interval } from "../expression/enclosure.js";
import { gamma } from "../rounding/offline.js";

/** row · y ≥ floor. */
export interface HalfSpace {
  readonly row: Vector;
  readonly floor: number;
}

/** The dual simplex method, from the best corner of the box. It gives a multiplier for each constraint. */
function multipliersOf(box: readonly Interval[], constraints: readonly HalfSpace[], objective: Vector): number[] {
  const size = box.length;
  const faces = identity(size).flatMap((unit, q) => [
    { row: unit, floor: box[q].low },
    { row: scaled(unit, -1), floor: -box[q].high },
  ]);
  const all = [...constraints, ...faces];
  const reach = vectorOf(size, (q) => Math.max(box[q].high, -box[q].low));
  const scales = all.map(({ row }) => norm(row.map((entry, q) => entry * reach[q])));
  const active = box.map((_, q) => constraints.length + 2 * q + Number(objective[q] < 0));
  for (let pivots = 0; ; pivots++) {
    const rows = active.map((k) => all[k].row);
    const combination = solverOf(rows);
    const weights = combination(objective);
    const y = solverOf(transposed(rows, size))(vectorOf(size, (i) => all[active[i]].floor));
    let [entering, worst] = [-1, 1e-10];
    for (const [k, { row, floor }] of all.entries()) {
      const violation = (floor - dot(row, y)) / scales[k];
      if (violation > worst && !active.includes(k)) [entering, worst] = [k, violation];
    }
    let [leaving, step] = [-1, Infinity];
    for (const [i, share] of entering < 0 ? [] : combination(all[entering].row).entries()) {
      const counts = share * scales[active[i]] > 1e-11 * scales[entering];
      if (counts && weights[i] / share < step) [leaving, step] = [i, weights[i] / share];
    }
    if (leaving < 0 || pivots > 20 * size) return constraints.map((_, k) => weights[active.indexOf(k)] ?? 0);
    active[leaving] = entering;
  }
}

/**
 * The lower bound of the successive constraint method at one point: a number that objective · y cannot fall below, for
 * y in a finite box and in all the half-spaces. It holds by weak duality, rounding included, whatever the multipliers.
 * Each entry of the objective may be off by its radius.
 */
export function lowestOver(
  box: readonly Interval[],
  constraints: readonly HalfSpace[],
  objective: Vector,
  radii?: ArrayLike<number>,
): number {
  const multipliers = multipliersOf(box, constraints, objective);
  const used = constraints
    .map((one, k) => ({ ...one, weight: multipliers[k] }))
    .filter(({ weight }) => weight > 0 && weight < 1e150);
  const boundBy = (some: typeof used): number => {
    const parts = some.map(({ floor, weight }) => weight * floor);
    let size = sum(parts.map(Math.abs));
    for (const [q, { low, high }] of box.entries()) {
      const shares = some.map(({ row, weight }) => weight * row[q]);
      const [rest, reach, radius] = [objective[q] - sum(shares), Math.max(high, -low), radii?.[q] ?? 0];
      parts.push(Math.min(rest * low, rest * high), -radius * reach);
      size += reach * (Math.abs(objective[q]) + sum(shares.map(Math.abs)) + radius);
    }
    return sum(parts) - gamma(2 * (some.length + box.length) + 8) * size;
  };
  return Math.max(boundBy(used), boundBy([]));
}
