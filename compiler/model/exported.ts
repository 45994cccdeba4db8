import { evaluate } from "../expression/evaluate.js";
import { InputError, type Place } from "../input-error.js";
import { diagonal, entry, type SparseMatrix, symmetricPart } from "../sparse/matrix.js";
import { eliminateRows } from "./dirichlet-lifting.js";
import { canShiftMass, type DirichletRow, findDirichletRows } from "./dirichlet-rows.js";
import type { MatrixTerm, Model } from "./model.js";
import type { ExportOptions } from "./state-space-schema.js";

type Form = "system" | "state-space" | "second-order";

/** Printing with six digits parts an entry from its mirror image by less than this share of the diagonal. */
export const printedRounding = 1e-5;

/** Deals with what a solver's export leaves in its matrices. Every change is told in the model's warnings. */
export function tidyExport(model: Model, options: ExportOptions, form: Form): Model {
  const lifted = options.dirichlet === "keep" ? model : withoutDirichletRows(model, options, form);
  if (form === "state-space") refuseFlippedSign(lifted);
  return options.symmetrise_mass === false ? lifted : withSymmetricMass(lifted, options, form);
}

function warn(model: Model, message: string, place: Place): Model {
  return { ...model, warnings: [...(model.warnings ?? []), new InputError(message, place).message] };
}

function describeRows(rows: readonly DirichletRow[]): string {
  const numbers = rows.slice(0, 3).map(({ row }) => row + 1);
  return `${rows.length} Dirichlet ${rows.length === 1 ? "row" : "rows"} (${numbers.join(", ")}${rows.length > 3 ? ", …" : ""})`;
}

function withoutDirichletRows(model: Model, { dirichlet }: ExportOptions, form: Form): Model {
  const { place } = model.system.stiffness[0];
  const found = findDirichletRows(model);
  const [gone, kept] = [true, false].map((goes) =>
    found.filter(({ obstacle }) => (dirichlet === "eliminate" || obstacle === undefined) === goes),
  );
  const cure = `To hold them at their boundary values, add "dirichlet: eliminate" to "${form}".`;
  const asymmetric = kept.filter(({ breaksSymmetry }) => breaksSymmetry);
  if (asymmetric.length > 0) {
    const fault = `the mass matrix is not symmetric, because of ${describeRows(asymmetric)} left in the export`;
    const reason = `Eliminating them changes the equations, since ${asymmetric[0].obstacle}.`;
    throw new InputError(`${fault}. ${reason} ${cure}`, model.system.mass[0].place);
  }
  let result = model;
  if (gone.length > 0) {
    result = eliminateRows(model, gone);
    const left = `eliminated ${describeRows(gone)}, which leaves ${result.system.size} unknowns.`;
    result = warn(result, `${left} ${describeChange(model, gone)}`, place);
  }
  const suspects = kept.filter(({ isConspicuous }) => isConspicuous);
  if (suspects.length === 0) return result;
  const message = `kept what looks like ${describeRows(suspects)} as written: ${suspects[0].obstacle}.`;
  return warn(result, `${message} ${cure} If this is meant, add "dirichlet: keep".`, place);
}

function describeChange(model: Model, rows: readonly DirichletRow[]): string {
  const obstacle = rows.find((row) => row.obstacle !== undefined)?.obstacle;
  if (obstacle === undefined) return "The outputs are the same.";
  const dropsRate = !canShiftMass(model) && rows.some(({ moves, inMassColumn }) => moves && inMassColumn);
  const rate = dropsRate ? ", and their columns of the mass matrix are left out" : "";
  return `They now take their boundary values at once${rate}. Bounds refer to that model: as written, ${obstacle}.`;
}

/** The signs that occur on the diagonal of a sum, in the middle of the ranges. */
function diagonalSigns(terms: readonly MatrixTerm[], { parameters, system }: Model): Set<number> {
  const centre = parameters.map(({ range: [low, high] }) => low + (high - low) / 2);
  const sum = new Float64Array(system.size);
  for (const { matrix, times } of terms) {
    const weight = evaluate(times, centre);
    for (const [i, value] of diagonal(matrix).entries()) sum[i] += weight * value;
  }
  return new Set(sum.filter((value) => value !== 0).map(Math.sign));
}

function refuseFlippedSign(model: Model): void {
  const { mass, stiffness } = model.system;
  const [flippedE, flippedA] = [mass, stiffness].map((terms) => {
    const signs = diagonalSigns(terms, model);
    return signs.has(-1) && !signs.has(1);
  });
  const reading = `"state-space" reads ${mass.length > 0 ? "E x'" : "0"} = A x + B u`;
  if (flippedE) {
    const cure = flippedA ? 'Put "times: -1" on E, A and B alike.' : 'Write "E: { matrix: ..., times: -1 }".';
    throw new InputError(`the sign of E looks flipped: its diagonal is negative. ${cure}`, mass[0].place);
  }
  if (!flippedA) return;
  const fault = `the sign of A looks flipped: its diagonal is positive, and ${reading}, so the system is unstable`;
  const cure =
    'For a stiffness matrix, write "A: { matrix: ..., times: -1 }". If A has such a sign already, remove it.';
  throw new InputError(`${fault}. ${cure}`, stiffness[0].place);
}

/** The largest gap between an entry and its mirror image, as a share of the two diagonal entries. */
export function asymmetryOf(matrix: SparseMatrix): number {
  const roots = diagonal(matrix).map((value) => Math.sqrt(Math.abs(value)));
  let largest = 0;
  for (let j = 0; j < matrix.columns; j++) {
    for (let k = matrix.columnStarts[j]; k < matrix.columnStarts[j + 1]; k++) {
      const i = matrix.rowIndices[k];
      const gap = Math.abs(matrix.values[k] - entry(matrix, j, i));
      if (gap > 0) largest = Math.max(largest, gap / (roots[i] * roots[j]));
    }
  }
  return largest;
}

function withSymmetricMass(model: Model, { symmetrise_mass: isAllowed }: ExportOptions, form: Form): Model {
  let result = model;
  const mass = model.system.mass.map((term) => {
    const asymmetry = asymmetryOf(term.matrix);
    const isRounding = asymmetry <= printedRounding;
    if (asymmetry === 0 || !(isRounding || isAllowed)) return term;
    const gap = `the mass matrix differs from its transpose by ${asymmetry.toExponential(0)} of its diagonal`;
    if (!isRounding) {
      const cure = "Export it before any row is scaled or replaced.";
      throw new InputError(`${gap}, which is more than rounding, so it is not averaged. ${cure}`, term.place);
    }
    if (!isAllowed) {
      const cure = `Add "symmetrise_mass: true" to "${form}" to average the two, or export one triangle as symmetric.`;
      throw new InputError(`${gap}, as rounding in an export does, and the proof needs symmetry. ${cure}`, term.place);
    }
    result = warn(result, `${gap}. Bounds refer to the average of the two.`, term.place);
    return { ...term, matrix: symmetricPart(term.matrix) };
  });
  return { ...result, system: { ...result.system, mass } };
}
