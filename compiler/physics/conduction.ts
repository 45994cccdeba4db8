import { CholeskyDecomposition, Matrix } from "ml-matrix";
import { evaluate } from "../expression/evaluate.js";
import { formatExpression } from "../expression/expression.js";
import { dot } from "../fem/mapping.js";
import type { Cell } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import type { MatrixTerm } from "../model/model.js";
import type { Assembly } from "./assembly.js";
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
  if (!isList(spelling)) return [[values.material(key, spelling, place, cells, positive)]];
  const tensor = values
    .perAxis(key, spelling, place)
    .map((row, i) =>
      (isList(row) ? values.perAxis(key, row, place) : spelling.map((_, j) => (i === j ? row : 0))).map((entry, j) =>
        values.material(key, entry, place, cells, i === j ? positive : undefined),
      ),
    );
  const texts = tensor.map((row) => row.map(({ expression }) => formatExpression(expression)));
  if (texts.some((row, i) => row.some((text, j) => text !== texts[j][i]))) {
    throw new InputError("the conductivity is not symmetric. Write mirrored entries alike.", place);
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
export function conductionOf(assembly: Assembly, tensor: Conductivity, cells: readonly Cell[]): MatrixTerm[] {
  const degree = [0, 2] as const;
  if (tensor.length === 1) {
    return assembly.matrices(tensor[0][0], cells, {
      degree,
      form:
        ({ gradients: g }) =>
        (i, j) =>
          dot(g[i], g[j]),
    });
  }
  return tensor.flatMap((row, a) =>
    row.slice(0, a + 1).flatMap((entry, b) =>
      assembly.matrices(entry, cells, {
        degree,
        form:
          ({ gradients: g }) =>
          (i, j) =>
            (g[i][a] * g[j][b] + g[i][b] * g[j][a]) / (a === b ? 2 : 1),
      }),
    ),
  );
}
