import type { Point, Shapes } from "./element.js";
import { combineOffsets, cornersOf, interpolate, type Patch } from "./mesh.js";

export function dot(a: Point, b: Point): number {
  return a.reduce((sum, x, i) => sum + x * b[i], 0);
}

/** The map from the reference element to one cell, at one point. */
export interface Mapping {
  readonly position: Point;
  /** Length, area or volume per unit of the reference element. */
  readonly measure: number;
  /** The gradient of each reference coordinate. */
  readonly duals: readonly Point[];
}

/** Eliminates on the Gram matrix of the tangents, which serves cells and facets alike. */
export function mappingAt(corners: readonly Point[], { values, gradients }: Shapes): Mapping {
  const tangents = gradients[0].map((_, axis) =>
    combineOffsets(
      corners,
      gradients.map((gradient) => gradient[axis]),
    ),
  );
  let rows = tangents.map((tangent) => [...tangents.map((other) => dot(tangent, other)), ...tangent]);
  let determinant = 1;
  for (let k = 0; k < rows.length; k++) {
    const pivot = rows[k][k];
    const unit = rows[k].map((x) => x / pivot);
    rows = rows.map((row, i) => (i === k ? unit : row.map((x, j) => x - row[k] * unit[j])));
    determinant *= pivot;
  }
  return {
    position: interpolate(corners, values),
    measure: Math.sqrt(determinant),
    duals: rows.map((row) => row.slice(rows.length)),
  };
}

const margin = 1e-9;
const newtonSteps = 8;

function isInBoundingBox(corners: readonly Point[], point: Point): boolean {
  return point.every((x, axis) => {
    const coordinates = corners.map((corner) => corner[axis]);
    const [low, high] = [Math.min(...coordinates), Math.max(...coordinates)];
    return x >= low - margin * (high - low) && x <= high + margin * (high - low);
  });
}

/** A cell that holds the point, and its shape values there. */
export function locate(patch: Patch, point: Point): { cell: readonly number[]; values: readonly number[] } | undefined {
  const { element } = patch;
  for (const cell of patch.cells) {
    const corners = cornersOf(patch, cell);
    if (!isInBoundingBox(corners, point)) continue;
    let reference = element.centre;
    for (let step = 0; step < newtonSteps; step++) {
      const { position, duals } = mappingAt(corners, element.shapesAt(reference));
      const miss = point.map((x, axis) => x - position[axis]);
      reference = reference.map((x, axis) => x + dot(duals[axis], miss));
    }
    if (element.contains(reference, margin)) return { cell, values: element.shapesAt(reference).values };
  }
  return undefined;
}
