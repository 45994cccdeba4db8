import { certifiedBox, checkRepresentable, widened } from "../../affine/box.js";
import type { Atom } from "../../affine/system.js";
import { type Interval, rangeOver } from "../../expression/enclosure.js";
import { type Expression, formatExpression } from "../../expression/expression.js";
import { InputError, type Place } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import { isOne } from "../../physics/separate.js";
import type { Precision } from "../../program/precision.js";
import { quote } from "../../readers/text.js";
import { powerOfTwoAbove } from "../../rounding/offline.js";
import { type Ball, isZero, negated } from "./ball.js";
import type { Side } from "./materials.js";
import { atomOf, factored } from "./monomials.js";
import type { Problem } from "./problem.js";

/** sign · (atom / unit) · Σ weight · unit · ‖direction · e‖², with positive weights. Without an atom, that is 1. */
export interface Term {
  readonly atom?: number;
  readonly sign: number;
  readonly unit: number;
  readonly parts: { readonly medium: number; readonly weight: Ball; readonly direction: readonly number[] }[];
}

/** (atom / atomUnit) · ((input − origin) / inputUnit), which is at most about 1. */
export interface Strength {
  readonly atom?: number;
  readonly input?: number;
  readonly atomUnit: number;
  readonly inputUnit: number;
}

/** How a problem depends on the readings, over the box that the certificate covers. */
export interface Expansion extends Record<Side, readonly Term[]> {
  readonly model: Model;
  readonly problem: Problem;
  readonly precision: Precision;
  readonly box: readonly Interval[];
  readonly atoms: readonly Atom[];
  readonly strengths: readonly Strength[];
}

const unitOf = ({ low, high }: Interval): number => powerOfTwoAbove(Math.max(-low, high));

export function expansionOf(model: Model, problem: Problem, precision: Precision): Expansion {
  const box = certifiedBox(model, precision);
  for (const { positives, place } of problem.media) {
    const weak = positives.find((expression) => !(rangeOver(expression, box).low > 0));
    if (weak === undefined) continue;
    const fault = `"exact" divides by ${quote(formatExpression(weak))}, which must stay above 0 over the ranges and their accuracies`;
    throw new InputError(`${fault}. Keep it above a small number, or remove "exact".`, place);
  }
  const atoms: Atom[] = [];
  const indexOf = (expression: Expression, place: Place): number | undefined => {
    if (isOne(expression)) return undefined;
    const known = atoms.findIndex((atom) => formatExpression(atom.expression) === formatExpression(expression));
    if (known >= 0) return known;
    const range = rangeOver(expression, box);
    checkRepresentable(`the coefficient ${quote(formatExpression(expression))}`, range, precision, place);
    return atoms.push({ expression, range }) - 1;
  };
  const atomUnitOf = (atom?: number): number => (atom === undefined ? 1 : unitOf(atoms[atom].range));

  const termsOf = (side: Side): Term[] => {
    const terms = new Map<string, Term>();
    for (const [medium, { place, [side]: squares }] of problem.media.entries()) {
      for (const { coefficient, direction } of squares) {
        const monomial = factored(coefficient);
        if (isZero(monomial.weight)) continue;
        if (!(monomial.weight.radius < 1e-6 * Math.abs(monomial.weight.centre))) {
          throw new InputError("the numbers in this value cancel to rounding. Write their result.", place);
        }
        const [atom, sign] = [indexOf(atomOf(monomial), place), Math.sign(monomial.weight.centre)];
        const term = terms.get(`${atom} ${sign}`) ?? { atom, sign, unit: atomUnitOf(atom), parts: [] };
        term.parts.push({ medium, direction, weight: sign > 0 ? monomial.weight : negated(monomial.weight) });
        terms.set(`${atom} ${sign}`, term);
      }
    }
    return [...terms.values()];
  };
  const [stiffness, compliance] = [termsOf("stiffness"), termsOf("compliance")];
  const strengths = problem.loads.map(({ times, input }): Strength => {
    const atom = indexOf(times, problem.place);
    if (input === undefined) return { atom, atomUnit: atomUnitOf(atom), inputUnit: 1 };
    const { origin = 0, place, name } = model.inputs[input];
    const { low, high } = widened(model.inputs[input], precision);
    checkRepresentable(quote(name), { low, high }, precision, place);
    return { atom, input, atomUnit: atomUnitOf(atom), inputUnit: unitOf({ low: low - origin, high: high - origin }) };
  });
  return { model, problem, precision, box, atoms, stiffness, compliance, strengths };
}
