import { fromTriplets, type SparseMatrix } from "../sparse/matrix.js";
import type { Point, ReferenceElement } from "./element.js";
import { gradientInSpace, mappingAt } from "./mapping.js";
import { cornersOf, interpolate, type Patch } from "./mesh.js";
import type { Rule } from "./quadrature.js";

/** The quadrature points of some cells. Each matrix has a row for each point, and a column for each node. */
export interface Table {
  readonly positions: readonly Point[];
  /** Positive, and summing to the cells' measure. */
  readonly weights: Float64Array;
  readonly values: SparseMatrix;
  /** One for each axis, if asked for. */
  readonly gradients: readonly SparseMatrix[];
}

export function tabulate(
  patches: readonly Patch[],
  ruleOf: (element: ReferenceElement) => Rule,
  withGradients: boolean,
): Table {
  const { nodes } = patches[0];
  const positions: Point[] = [];
  const [weights, rows, columns, values]: number[][] = [[], [], [], []];
  const slopes = withGradients ? nodes[0].map((): number[] => []) : [];
  for (const patch of patches) {
    const rule = ruleOf(patch.element).map(({ point, weight }) => ({ weight, ...patch.element.shapesAt(point) }));
    for (const cell of patch.cells) {
      const corners = cornersOf(patch, cell);
      for (const shapes of rule) {
        const mapping = mappingAt(corners, shapes);
        for (const [k, node] of cell.entries()) {
          rows.push(positions.length);
          columns.push(node);
          values.push(shapes.values[k]);
          if (!withGradients) continue;
          const gradient = gradientInSpace(mapping, shapes.gradients[k]);
          for (const [axis, list] of slopes.entries()) list.push(gradient[axis]);
        }
        positions.push(interpolate(corners, shapes.values));
        weights.push(shapes.weight * mapping.measure);
      }
    }
  }
  const matrixOf = (entries: number[]): SparseMatrix => {
    const isKept = (_: number, k: number): boolean => entries[k] !== 0;
    return fromTriplets(
      positions.length,
      nodes.length,
      rows.filter(isKept),
      columns.filter(isKept),
      entries.filter(isKept),
    );
  };
  return { positions, weights: Float64Array.from(weights), values: matrixOf(values), gradients: slopes.map(matrixOf) };
}
