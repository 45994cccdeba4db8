import type { Interval } from "../expression/enclosure.js";
import { evaluate } from "../expression/evaluate.js";
import type { Place } from "../input-error.js";
import { nextDown, nextUp, type Precision } from "../program/precision.js";
import { powerOfTwoAbove } from "../rounding/offline.js";
import { combine, type Operator } from "./operator.js";
import type { AffineSystem, Family, Term } from "./system.js";

/** The coefficient s = (atom − reference) / unit, which lies within about ±1 whatever the units of the model. */
export interface Coefficient {
  readonly atom: number;
  /** The target can hold it exactly. */
  readonly reference: number;
  /** A power of two, or its negative. */
  readonly unit: number;
  readonly range: Interval;
}

export interface Deviation extends Coefficient {
  readonly operator: Operator;
  readonly place: Place;
}

/** A family of matrices about a reference: base + Σ s · operator. */
export interface Split {
  readonly base: Operator;
  readonly deviations: readonly Deviation[];
}

/** A term is measured up from the low end of its coefficient, down from the high end, or from some value of it. */
export type Origin = "low" | "high" | number;

export function middleOf({ atoms }: AffineSystem, { atom }: Term): number {
  return atoms[atom].range.low / 2 + atoms[atom].range.high / 2;
}

export function coefficientOver({ reference, unit }: Omit<Coefficient, "range">, atom: Interval): Interval {
  const ends = [atom.low, atom.high].map((end) => (end - reference) / unit);
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  return { low: low === 0 ? 0 : nextDown(low), high: high === 0 ? 0 : nextUp(high) };
}

export function split(system: AffineSystem, family: Family, origins: readonly Origin[], precision: Precision): Split {
  const deviations = family.terms.map(({ atom, operator, place }, q): Deviation => {
    const { range } = system.atoms[atom];
    const origin = origins[q];
    const reference =
      origin === "low"
        ? precision.down(range.low)
        : origin === "high"
          ? precision.up(range.high)
          : precision.round(origin);
    const reach = Math.max(range.high - reference, reference - range.low, Math.abs(reference) / 16);
    const unit = powerOfTwoAbove(reach) * (origin === "high" ? -1 : 1);
    const coefficient = { atom, reference, unit };
    return { ...coefficient, range: coefficientOver(coefficient, range), operator: combine([[unit, operator]]), place };
  });
  const atReference = family.terms.map(({ operator }, q) => [deviations[q].reference, operator] as const);
  const base = deviations.length === 0 ? family.constant : combine([[1, family.constant], ...atReference]);
  return { base, deviations };
}

export function coefficientsAt(system: AffineSystem, list: readonly Coefficient[], point: ArrayLike<number>): number[] {
  return list.map(({ atom, reference, unit }) => (evaluate(system.atoms[atom].expression, point) - reference) / unit);
}

export function operatorAt({ base, deviations }: Split, coefficients: readonly number[]): Operator {
  if (deviations.length === 0) return base;
  return combine([[1, base], ...deviations.map(({ operator }, q) => [coefficients[q], operator] as const)]);
}

/** The base, then each term. */
export function operatorsOf({ base, deviations }: Split): Operator[] {
  return [base, ...deviations.map(({ operator }) => operator)];
}

/** The largest magnitude of a coefficient. */
export function reachOf({ range }: { readonly range: Interval }): number {
  return Math.max(Math.abs(range.low), Math.abs(range.high));
}

/** The corners of a box. */
export function vertices(ranges: readonly Interval[]): number[][] {
  return ranges.reduce<number[][]>(
    (corners, { low, high }) => corners.flatMap((corner) => [...new Set([low, high])].map((end) => [...corner, end])),
    [[]],
  );
}
