import { adjoint, combine, type Operator } from "../affine/operator.js";
import { middleOf, operatorAt, reachOf, type Split, split, vertices } from "../affine/split.js";
import type { AffineSystem, Family } from "../affine/system.js";
import { addScaled, largest, magnitudes, sum, type Vector } from "../dense/vector.js";
import { variablesOf } from "../expression/expression.js";
import { InputError } from "../input-error.js";
import type { Precision } from "../program/precision.js";
import { margin } from "../rounding/offline.js";
import { absolute, diagonal, multiply } from "../sparse/matrix.js";
import { isBreakdown } from "../sparse/solver.js";
import type { Coercivity } from "./coercivity.js";
import { ceilingOf, yardstickOf } from "./eigenvalue-bounds.js";
import { diagonalOperator, type InnerProduct, innerProductOf } from "./inner-product.js";
import { provesMassDefinite } from "./semidefinite.js";

/** How fast errors fade, per step. See docs/certificates.md, "The energy inequality". */
export interface Decay {
  readonly mass: Split;
  /** ϑ: 1 for backward Euler, ½ for Crank-Nicolson. */
  readonly implicitness: number;
  /** λ, with X ⪰ λM over the certified box. */
  readonly rate: number;
  /** The rate that the energy inequality can count on. It is λ but for Crank-Nicolson, whose stiff modes ring. */
  readonly energyRate: number;
  /** The factor on ε² in the energy inequality. */
  readonly inflation: number;
  /** For Crank-Nicolson: the inner product of M, and Λ with X ⪯ ΛM. */
  readonly ringing?: { readonly inner: InnerProduct; readonly fastest: number };
}

/** A faster rate gains nothing, and a mass that is zero throughout has no other. */
const fastestRate = 100;
const mostMassTerms = 8;

function refuseMovingMass({ model, atoms }: AffineSystem, { terms }: Family): void {
  for (const { atom, place } of terms) {
    const moving = variablesOf(atoms[atom].expression).find((i) => !model.parameters[i].fixed);
    if (moving !== undefined) {
      const { name } = model.parameters[moving];
      const fault = `the mass depends on "${name}", which may change at every step, and then no energy is sure to fade`;
      throw new InputError(`${fault}. Declare "${name}" with "fixed: true", or take it out of the mass.`, place);
    }
    if (model.time?.scheme === "crank-nicolson") {
      const fault = "a mass that depends on parameters is certified for backward Euler only";
      throw new InputError(`${fault}. Remove "scheme: crank-nicolson".`, place);
    }
  }
  if (terms.length > mostMassTerms) {
    const fault = `the mass has ${terms.length} different coefficients, and the limit is ${mostMassTerms}`;
    throw new InputError(`${fault}. Merge some of them.`, terms[mostMassTerms].place);
  }
}

/** 1 in each row that has no mass in any term: such a row is a constraint that holds at once. */
function masslessRows({ constant, terms }: Family): Vector {
  const ones = new Float64Array(constant.matrix.rows).fill(1);
  const sums = [constant, ...terms.map(({ operator }) => operator)].map(({ slack }) => multiply(slack, ones));
  return ones.map((_, i) => Number(sums.every((row) => row[i] === 0)));
}

function refuseIndefiniteMass({ solver }: AffineSystem, { place }: Family, mass: Operator, massless: Vector): void {
  if (!mass.symmetric) {
    const cure = "Export it before any row is scaled or replaced for a boundary condition.";
    throw new InputError(`the mass matrix is not symmetric, and the proof measures energy with it. ${cure}`, place);
  }
  const filled = combine([
    [1, mass],
    [1, diagonalOperator(mass.matrix, massless)],
  ]);
  if (provesMassDefinite(solver, filled)) return;
  const factor = solver.cholesky(filled.matrix);
  const row = isBreakdown(factor) ? `, at row ${factor.failedRow + 1}` : "";
  const cure = "It must be positive definite over the whole range, apart from rows that are zero throughout.";
  throw new InputError(`the mass matrix is singular or indefinite${row}. ${cure}`, place);
}

/** Crank-Nicolson damps a stiff mode as slowly as a slow one, so its rate also needs bounds from above. */
function withRinging(system: AffineSystem, { stiffness, metric, slopes, floor }: Coercivity, decay: Decay): Decay {
  const { solver } = system;
  const mass = decay.mass.base;
  const yardstick = yardstickOf(solver, mass);
  const entries = diagonal(mass.matrix);
  const fastest = ceilingOf(metric, yardstick);
  const lumping = ceilingOf(diagonalOperator(mass.matrix, entries), yardstick);
  if (yardstick === undefined || fastest + lumping === Infinity) {
    const fault = "Crank-Nicolson never damps an unknown that has no mass, so no bound would last";
    throw new InputError(`${fault}. Remove "scheme: crank-nicolson".`, system.model.time?.place);
  }
  const inner = innerProductOf(yardstick, entries, lumping);
  const weights = entries.map((entry) => entry ** -0.5);
  const skewNorm = (operator: Operator): number => {
    const skew = combine([
      [0.5, operator],
      [-0.5, adjoint(operator)],
    ]);
    const sums = addScaled(multiply(absolute(skew.matrix), weights), multiply(skew.slack, weights), 1);
    return lumping * largest(magnitudes(sums.map((rowSum, i) => rowSum * weights[i])));
  };
  const { base, deviations } = stiffness;
  const reaches = deviations.map(reachOf);
  const symmetric = margin / floor + sum(slopes.map(({ up, down }, q) => reaches[q] * Math.max(up, down)));
  const skew = skewNorm(base) + sum(deviations.map(({ operator }, q) => reaches[q] * skewNorm(operator)));
  // ‖A v‖ in M⁻¹ is at most continuity · ‖v‖ in X.
  const continuity = Math.sqrt(fastest) * symmetric + skew / Math.sqrt(decay.rate);
  const energyRate = 0.5 / (1 / decay.rate + continuity ** 2 / 2) / margin;
  return { ...decay, implicitness: 0.5, energyRate, inflation: 1 + energyRate * fastest, ringing: { inner, fastest } };
}

export function proveDecay(system: AffineSystem, family: Family, coercivity: Coercivity, precision: Precision): Decay {
  refuseMovingMass(system, family);
  const origins = family.terms.map((term) => middleOf(system, term));
  const mass = split(system, family, origins, precision);
  const massless = masslessRows(family);
  let rate = fastestRate;
  for (const vertex of vertices(mass.deviations.map(({ range }) => range))) {
    const operator = operatorAt(mass, vertex);
    refuseIndefiniteMass(system, family, operator, massless);
    rate = Math.min(rate, 1 / ceilingOf(operator, coercivity.yardstick) / margin);
  }
  const backwardEuler: Decay = { mass, implicitness: 1, rate, energyRate: rate, inflation: 1 };
  const decay =
    system.model.time?.scheme === "crank-nicolson" ? withRinging(system, coercivity, backwardEuler) : backwardEuler;
  if (decay.energyRate < 1e-11) {
    const fault = `an error would take ${(1 / decay.energyRate).toPrecision(2)} steps to fade, and the limit is 1e11`;
    const cure =
      decay.ringing && rate >= 1e-11
        ? 'Remove "scheme: crank-nicolson", which rings on stiff models'
        : "Use a longer step";
    throw new InputError(`${fault}. ${cure}.`, system.model.time?.place);
  }
  return decay;
}
