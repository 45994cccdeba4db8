import { matrixNormAbove } from "../../../affine/operator.js";
import { addMagnitudes, addScaled, type Columns, magnitudes, norm, type Vector } from "../../../dense/vector.js";
import { evaluate } from "../../../expression/evaluate.js";
import { InputError } from "../../../input-error.js";
import type { MatrixTerm, Model, Time } from "../../../model/model.js";
import { gamma, margin } from "../../../rounding/offline.js";
import {
  absolute,
  diagonal,
  diagonalMatrix,
  isSymmetric,
  longestLine,
  multiply,
  type SparseMatrix,
  sum,
  symmetricPart,
  withValues,
} from "../../../sparse/matrix.js";
import { Pencil } from "../../../sparse/pencil.js";
import { SparseSolver } from "../../../sparse/solver.js";
import { strengthOf } from "../../../truth/site-values.js";
import { formatFigure } from "../../../verify/table.js";

/** A surrogate's states, from the start on, and what they leave of each step's equations. */
export interface Residuals {
  readonly model: Model;
  readonly time: Time;
  readonly rows: Columns;
  readonly states: Columns;
  readonly residuals: Columns;
  /** The truth model's start less the surrogate's. */
  readonly initialError: Vector;
}

/** Σ weight · matrix, and Σ |weight · matrix|. */
type Combined = Readonly<Record<"matrix" | "sizes", SparseMatrix>>;

/** The matrices at one row, and a proven m > 0 with sym E ⪰ m, and so with ‖Ex‖ ≥ m‖x‖. */
interface Matrices {
  readonly mass: Combined;
  readonly stiffness: Combined;
  readonly floor: number;
}

/** The squares in a norm can underflow by less than this in all. */
const underflow = 2 ** -500;
const mostHalvings = 60;

function combined(terms: readonly MatrixTerm[], size: number, row: Vector): Combined {
  const matrices = [diagonalMatrix(new Float64Array(size)), ...terms.map(({ matrix }) => matrix)];
  const weights = Float64Array.of(0, ...terms.map(({ times }) => evaluate(times, row)));
  return {
    matrix: new Pencil(matrices).combine(weights),
    sizes: new Pencil(matrices.map(absolute)).combine(magnitudes(weights)),
  };
}

/** Whether the symmetric part, as exact arithmetic would sum it, is proven to exceed `shift`. */
function provesAbove({ matrix, sizes }: Combined, terms: number, shift: number): boolean {
  const shifts = diagonalMatrix(new Float64Array(matrix.rows).fill(-shift));
  const shifted = sum([symmetricPart(matrix), shifts]);
  const reach = sum([symmetricPart(sizes), absolute(shifts)]);
  const slack = reach.values.map((size) => gamma(2 * terms + 8) * size);
  return new SparseSolver(shifted).provesPositiveDefinite(shifted, withValues(reach, slack));
}

function massFloor(mass: Combined, { model, time }: Residuals): number {
  let floor = 0.999 * diagonal(mass.matrix).reduce((least, entry) => Math.min(least, entry));
  for (let k = 0; k < mostHalvings && floor > 0; k++, floor /= 2) {
    if (provesAbove(mass, model.system.mass.length, floor)) return floor;
  }
  throw new InputError("this bound needs a positive definite mass matrix. Use the dual-weighted residual.", time.place);
}

/**
 * Steps a bound. `ruleAt` is asked whenever the parameters change, and its rule gets the bound before a step and one on
 * that step's exact residual. `isNewMass` is true in the first step, and wherever the mass matrix changes.
 */
function march(
  trajectory: Residuals,
  ruleAt: (matrices: Matrices) => (before: number, residual: number, isNewMass: boolean) => number,
): Vector {
  const { model, time, rows, states, residuals, initialError } = trajectory;
  const { size, mass, stiffness, load } = model.system;
  const terms = mass.length + stiffness.length + load.length;
  const massWeights = (row: Vector): string => mass.map(({ times }) => evaluate(times, row)).join();
  let known: (Matrices & { rounding: number; rule: ReturnType<typeof ruleAt> }) | undefined;
  let bound = margin * (norm(initialError) + model.initial.within * Math.sqrt(size)) + underflow;
  return Float64Array.from(rows, (row, n) => {
    let isNewMass = false;
    if (known === undefined || model.parameters.some((_, i) => row[i] !== rows[n - 1][i])) {
      isNewMass = known === undefined || massWeights(row) !== massWeights(rows[n - 1]);
      const [e, a] = [mass, stiffness].map((some) => combined(some, size, row));
      const matrices = { mass: e, stiffness: a, floor: known && !isNewMass ? known.floor : massFloor(e, trajectory) };
      known = {
        ...matrices,
        rounding: gamma(longestLine(e.sizes) + longestLine(a.sizes) + terms + 8),
        rule: ruleAt(matrices),
      };
    }
    const both = addMagnitudes(magnitudes(states[n]), states[n + 1], 1);
    const summed = addScaled(multiply(known.mass.sizes, both), multiply(known.stiffness.sizes, both), time.step);
    for (const term of load) addMagnitudes(summed, term.vector, time.step * Math.abs(strengthOf(model, term, row)));
    // Only the residual holds long sums. A margin on the bound would compound.
    const residual = margin * (norm(residuals[n]) + known.rounding * norm(summed) + underflow);
    bound = (1 + gamma(12)) * known.rule(bound, residual, isNewMass);
    return Number.isNaN(bound) ? Infinity : bound;
  });
}

/**
 * ‖eⁿ‖₂ ≤ (‖rⁿ‖₂/m + (1 + (1 − ϑ)κΔt) ‖eⁿ⁻¹‖₂) / h, where h = 1 − ϑκΔt must be positive and κ is a Lipschitz constant
 * of E⁻¹F. It is the bound of Parish and Carlberg, with a mass matrix. Proof: docs/error-models.md.
 */
export function recursiveBound(trajectory: Residuals, lipschitz?: number): Vector {
  const { model, time } = trajectory;
  if (lipschitz === undefined && model.nonaffine !== undefined) {
    const cure = 'Give "lipschitz": a κ with ‖f(x) − f(y)‖ ≤ κ‖x − y‖, where x′ = f(x).';
    throw new InputError(`the recursive bound finds its constant only for an affine model. ${cure}`, model.place);
  }
  const theta = time.scheme === "crank-nicolson" ? 0.5 : 1;
  return march(trajectory, ({ stiffness, floor }) => {
    const kappa = lipschitz ?? (margin * matrixNormAbove(stiffness.sizes)) / floor;
    const h = 1 - margin * theta * kappa * time.step;
    if (h > 0) return (before, residual) => (residual / floor + (1 + (1 - theta) * kappa * time.step) * before) / h;
    const fault = `the recursive bound needs h = 1 − ϑκΔt > 0, but κ is ${formatFigure(kappa)} and h is ${formatFigure(h)}.`;
    throw new InputError(
      `${fault} Take a step below ${formatFigure(1 / (theta * kappa))}, or use the energy bound.`,
      time.place,
    );
  });
}

/** ‖eⁿ‖_E ≤ ‖eⁿ⁻¹‖_E + ‖rⁿ‖₂/√m, if E is symmetric and sym A ≻ 0. It steps ‖e‖_E/√m. Proof: docs/error-models.md. */
export function energyBound(trajectory: Residuals): Vector {
  const { model } = trajectory;
  const refuse = (need: string): never => {
    throw new InputError(
      `the energy bound needs ${need}. Use the recursive bound or the dual-weighted residual.`,
      model.place,
    );
  };
  if (model.nonaffine !== undefined) refuse("an affine model");
  if (!model.system.mass.every(({ matrix }) => isSymmetric(matrix))) refuse("an exactly symmetric mass matrix");
  return march(trajectory, ({ mass, stiffness, floor }) => {
    if (!provesAbove(stiffness, model.system.stiffness.length, 0))
      refuse("a stiffness whose symmetric part is positive definite");
    const stretch = Math.sqrt((margin * matrixNormAbove(mass.sizes)) / floor);
    return (before, residual, isNewMass) => (isNewMass ? stretch : 1) * before + residual / floor;
  });
}
