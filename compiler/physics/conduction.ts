import { CholeskyDecomposition, Matrix } from "ml-matrix";
import { evaluate } from "../expression/evaluate.js";
import { formatExpression } from "../expression/expression.js";
import type { Cell } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import type { Balance } from "./balance.js";
import { type Domain, middleOf } from "./domain.js";
import { positive, type Spelling, sampleOf, type Value, type Values } from "./values.js";

/** A symmetric tensor, by rows. An isotropic one has a single entry. */
export type Conductivity = readonly (readonly Value[])[];

const isList = <T>(value: Spelling | readonly T[]): value is readonly T[] => Array.isArray(value);

export function readConductivity(
  spelling: Spelling | readonly (Spelling | readonly Spelling[])[],
  values: Values,
  domain: Domain,
  cells: readonly Cell[],
  place: Place,
): Conductivity {
  const key = "conductivity";
  if (!isList(spelling)) return [[values.coefficient(key, spelling, place, cells, positive)]];
  const tensor = values
    .perAxis(key, spelling, place)
    .map((row, i) =>
      (isList(row) ? values.perAxis(key, row, place) : spelling.map((_, j) => (i === j ? row : 0))).map((entry, j) =>
        values.coefficient(key, entry, place, cells, i === j ? positive : undefined),
      ),
    );
  const texts = tensor.map((row) => row.map(({ expression }) => formatExpression(expression)));
  if (texts.some((row, i) => row.some((text, j) => text !== texts[j][i]))) {
    throw new InputError("the conductivity is not symmetric. Write mirrored entries alike.", place);
  }
  if (!tensor.flat().every((entry) => values.isAffine(entry))) {
    if (texts.every((row, i) => row.every((text, j) => i === j || text === "0"))) return tensor;
    const fault = "a conductivity that does not separate, or depends on t or T, cannot have entries off its diagonal";
    throw new InputError(`${fault}. Turn the mesh to its principal axes, and give one value for each.`, place);
  }
  for (const readings of values.extremes(tensor.flat())) {
    for (const cell of sampleOf(cells)) {
      const variables = values.variablesAt(readings, middleOf(domain, cell));
      const entries = tensor.map((row) => row.map(({ expression }) => evaluate(expression, variables)));
      if (new CholeskyDecomposition(new Matrix(entries)).isPositiveDefinite()) continue;
      const cure = "Make the entries off its diagonal smaller.";
      throw new InputError(`the conductivity ${JSON.stringify(entries)} is not positive definite. ${cure}`, place);
    }
  }
  return tensor;
}

/** ∫ ∇v · k ∇u. The term of each entry on the diagonal is semidefinite. */
export function addConduction(balance: Balance, tensor: Conductivity, cells: readonly Cell[]): void {
  const { assembly } = balance;
  for (const [a, row] of tensor.entries()) {
    for (const [b, entry] of row.slice(0, a).entries()) {
      const terms = assembly.matrices(entry, cells, {
        degree: [0, 2],
        form:
          ({ gradients: g }) =>
          (i, j) =>
            g[i][a] * g[j][b] + g[i][b] * g[j][a],
      });
      assembly.stiffness.push(...terms);
    }
    balance.diffusion("conductivity", row[a], cells, tensor.length === 1 ? undefined : a);
  }
}
