import { addScaled, sum } from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import { referenceElements } from "../fem/element.js";
import { dot } from "../fem/mapping.js";
import { type Cell, diameterOf } from "../fem/mesh.js";
import { InputError } from "../input-error.js";
import type { MatrixTerm } from "../model/model.js";
import { multiplyTransposed } from "../sparse/matrix.js";
import type { Assembly } from "./assembly.js";
import { slopeProduct } from "./balance.js";
import type { Conductivity } from "./conduction.js";
import { pointsOf } from "./dimension.js";
import { type Domain, formatPoint, middleOf } from "./domain.js";
import { one } from "./separate.js";
import type { Value, Values } from "./values.js";

/** A given flow through one region. */
export interface Flow {
  /** Density times heat capacity times the velocity, along each axis. */
  readonly carriage: readonly Value[];
  readonly conductivity: Conductivity;
  readonly cells: readonly Cell[];
}

const highestPeclet = 1;
/** Of the flow through the body: what facets that only approximate a wall may seem to let in. */
const mostLeakage = 0.05;

/**
 * ∫ v w·∇u. Where w has no divergence, this is a skew-symmetric form plus ½∮ (w·n) u v, and so semidefinite once the
 * inlets are held. Written this way it also maps a uniform temperature to zero for any w and any quadrature.
 */
export function advectionOf(assembly: Assembly, { carriage, cells }: Flow): MatrixTerm[] {
  return carriage.flatMap((value, axis) => assembly.matrices(value, cells, slopeProduct(axis)));
}

/** Warns of cells so long that Galerkin's method lets the temperature oscillate. */
export function checkPeclet(domain: Domain, values: Values, { carriage, conductivity, cells }: Flow): string[] {
  let worst = { peclet: 0, cell: cells[0] };
  for (const readings of values.extremes([...carriage, ...conductivity.flat()])) {
    for (const cell of cells) {
      const variables = values.variablesAt(readings, middleOf(domain, cell));
      const at = (row: readonly Value[]): number[] => row.map(({ expression }) => evaluate(expression, variables));
      const [w, k] = [at(carriage), conductivity.map(at)];
      const along =
        k.length === 1
          ? k[0][0]
          : dot(
              w,
              k.map((row) => dot(row, w)),
            ) / dot(w, w);
      const reaches = cell.nodes.map((node) => dot(domain.nodes[node], w));
      const peclet = (Math.max(...reaches) - Math.min(...reaches)) / (2 * along * referenceElements[cell.kind].order);
      if (peclet > worst.peclet) worst = { peclet, cell };
    }
  }
  if (worst.peclet <= highestPeclet) return [];
  const fault = `the cell Péclet number reaches ${Number(worst.peclet.toPrecision(3))} at ${formatPoint(domain, middleOf(domain, worst.cell))}`;
  const risk = `Above ${highestPeclet}, the truth model may oscillate where the temperature changes quickly along the flow`;
  return [new InputError(`${fault}. ${risk}. Refine the mesh in that direction.`, carriage[0].place).message];
}

/** Warns if the flow enters, or arises, where no temperature is held: the one way in which it can spoil coercivity. */
export function checkInlets(
  assembly: Assembly,
  values: Values,
  flows: readonly Flow[],
  terms: readonly MatrixTerm[],
): string[] {
  if (terms.length === 0) return [];
  const { domain, held, size } = assembly;
  const { place } = terms[0];
  // Column j sums to ∮ (w·n) φⱼ − ∫ (div w) φⱼ, which is what leaves at node j.
  const sums = terms.map(({ matrix }) => multiplyTransposed(matrix, new Float64Array(size).fill(1)));
  const shares = flows.map(({ cells }) => assembly.sources({ expression: one, place }, cells)[0].vector);
  const length = diameterOf(
    pointsOf(
      domain,
      flows.flatMap(({ cells }) => cells),
    ),
  );
  for (const readings of values.extremes(flows.flatMap(({ carriage }) => carriage))) {
    const inflow = new Float64Array(size);
    for (const [q, { times }] of terms.entries()) addScaled(inflow, sums[q], -evaluate(times, readings));
    const leaks = inflow.map((entry, node) => (held.has(node) ? 0 : Math.max(entry, 0)));
    const carried = flows.map(({ carriage }, f) =>
      sum(
        shares[f].map((share, node) => {
          if (share === 0) return 0;
          const variables = values.variablesAt(readings, domain.nodes[node]);
          return share * Math.hypot(...carriage.map(({ expression }) => evaluate(expression, variables)));
        }),
      ),
    );
    if (!(sum(leaks) > (mostLeakage * sum(carried)) / length)) continue;
    const node = leaks.indexOf(leaks.reduce((a, b) => Math.max(a, b)));
    const fault = `the flow enters or arises at ${formatPoint(domain, domain.nodes[node])}, where no temperature is held`;
    const cure = 'Give the inlet a "temperature", and make the velocity follow the walls and conserve mass.';
    return [new InputError(`${fault}, so the model may have no certificate. ${cure}`, place).message];
  }
  return [];
}
