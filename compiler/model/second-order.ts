import { real } from "../expression/complex.js";
import { InputError } from "../input-error.js";
import type { Outline } from "../physics/build.js";
import { fromTriplets, type SparseMatrix } from "../sparse/matrix.js";
import { Blocks } from "./blocks.js";
import type { ComplexTerm } from "./complex.js";
import type { Equations } from "./equations.js";
import type { Sweep } from "./frequency.js";
import type { Locate } from "./key-path.js";
import { padded, paddedProbe, placed, withRates } from "./rates.js";
import type { CheckedForm } from "./schema.js";
import type { Sources } from "./sources.js";
import { motions } from "./state-space-schema.js";
import { checkSquare, ofOrder, refuseEmptyRows } from "./system.js";

/** Reads M q'' + D q' + K q = B u. With a time step, the unknowns are (q, q'). */
export function buildSecondOrder(
  { "second-order": definition, outputs }: CheckedForm<"second-order">,
  outline: Outline,
  sweep: Sweep | undefined,
  sources: Sources,
  locate: Locate,
): Equations {
  const blocks = new Blocks("second-order", definition, outline, sources, locate);
  if (sweep === undefined && outline.time === undefined) {
    const cure = 'Add "frequency: f" with a parameter f, or "time: { step: ... }".';
    throw new InputError(`a second-order system needs a frequency or a time step. ${cure}`, blocks.at());
  }
  const [K, D, M] = (["K", "D", "M"] as const).map((key) => blocks.terms(key, definition[key]));
  if (K.length === 0) throw new InputError("K is empty. Name the stiffness matrix.", blocks.at("K"));
  if (M.length === 0) throw new InputError("M is empty. Name the mass matrix.", blocks.at("M"));
  for (const term of [...K, ...D, ...M]) checkSquare(term, K[0], "M, D and K");
  const size = K[0].matrix.rows;
  const terms = [...ofOrder(K, 0), ...ofOrder(D, 1), ...ofOrder(M, 2)];
  refuseEmptyRows(terms, size, blocks.at("K"));
  const equations = { size, terms, ...blocks.ports(size, outputs) };
  const orders = outline.outputs.map(({ name }) => motions.indexOf(outputs[name].of));
  if (sweep !== undefined) return withRates(equations, orders, outline, sweep);
  checkInTime(orders, outline);
  return firstOrderForm(equations, orders);
}

function checkInTime(orders: readonly number[], { outputs, initial }: Outline): void {
  const output = outputs[orders.indexOf(2)];
  if (output !== undefined) {
    const cure = 'Ask for its velocity, or use "frequency".';
    throw new InputError(`"${output.name}" is an acceleration, which a model in time lacks. ${cure}`, output.place);
  }
  if (initial.kind === "steady" || (initial.kind === "value" && initial.value === 0)) return;
  const cure = 'Start it from 0, or from "steady".';
  throw new InputError(`one value cannot be the start of both displacements and velocities. ${cure}`, initial.place);
}

/** q' − v = 0 and M v' + D v + K q = B u. */
function firstOrderForm({ size: n, terms, load, probes }: Equations, orders: readonly number[]): Equations {
  const size = 2 * n;
  const indices = Array.from({ length: n }, (_, k) => k);
  const identity = (sign: number): SparseMatrix => fromTriplets(n, n, indices, indices, new Float64Array(n).fill(sign));
  const shared = { times: real(1), place: terms[0].place };
  return {
    size,
    terms: [
      ...terms.map(
        (term): ComplexTerm => ({
          ...term,
          matrix: placed(term.matrix, size, n, term.order === 0 ? 0 : n),
          order: term.order === 2 ? 1 : 0,
        }),
      ),
      { ...shared, matrix: placed(identity(1), size), order: 1 },
      { ...shared, matrix: placed(identity(-1), size, 0, n), order: 0 },
    ],
    load: load.map((term) => ({ ...term, vector: padded(term.vector, size, n) })),
    probes: probes.map((probe, o) => paddedProbe(probe, size, orders[o] * n)),
  };
}
