import { complexProduct, real } from "../expression/complex.js";
import { InputError } from "../input-error.js";
import { diagonalMatrix } from "../sparse/matrix.js";
import { Blocks, type Setting } from "./blocks.js";
import type { Equations } from "./equations.js";
import type { Locate } from "./key-path.js";
import type { CheckedForm } from "./schema.js";
import type { Sources } from "./sources.js";
import { checkSquare, ofOrder, refuseEmptyRows } from "./system.js";

/** Reads E x' = A x + B u, y = C x + D u, and moves A to the left-hand side. */
export function buildStateSpace(
  { "state-space": definition, outputs, frequency }: CheckedForm<"state-space">,
  setting: Setting,
  sources: Sources,
  locate: Locate,
): Equations {
  const blocks = new Blocks("state-space", definition, setting, sources, locate);
  const { at } = blocks;
  const [E, A, D] = (["E", "A", "D"] as const).map((key) => blocks.terms(key, definition[key]));
  if (A.length === 0) throw new InputError("A is empty. Name the system matrix.", at("A"));
  for (const term of [...A, ...E]) checkSquare(term, A[0], "A and E");
  const size = A[0].matrix.rows;
  const isDynamic = (setting.time ?? frequency) !== undefined;
  if (!isDynamic && E.length > 0) {
    const cure = 'Add "time: { step: ... }" or "frequency", or remove E for a steady model.';
    throw new InputError(`the system has a matrix E, but the model has no time step. ${cure}`, at("E"));
  }
  const mass = ofOrder(E, 1);
  if (isDynamic && E.length === 0) {
    mass.push({ matrix: diagonalMatrix(new Float64Array(size).fill(1)), times: real(1), order: 1, place: at() });
  }
  const stiffness = ofOrder(A, 0).map((term) => ({ ...term, times: complexProduct(real(-1), term.times) }));
  const terms = [...stiffness, ...mass];
  refuseEmptyRows(terms, size, at("A"));
  return { size, terms, ...blocks.ports(size, outputs, D) };
}
