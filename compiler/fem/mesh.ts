import { type ElementKind, type Point, type ReferenceElement, referenceElements } from "./element.js";

export interface Mesh {
  readonly element: ElementKind;
  readonly nodes: readonly Point[];
  /** The node numbers of each cell, from 0. */
  readonly cells: readonly (readonly number[])[];
}

/** Chooses whole cells, or whole boundary facets, by their centres. */
export type Region = (centre: Point) => boolean;

/** Cells or facets of one kind, to integrate over. */
export interface Patch {
  readonly element: ReferenceElement;
  readonly nodes: readonly Point[];
  readonly cells: Mesh["cells"];
}

export function interiorOf({ element, nodes, cells }: Mesh): Patch {
  return { element: referenceElements[element], nodes, cells };
}

/** The facets that belong to one cell only. */
export function boundaryOf({ element, nodes, cells }: Patch): Patch {
  if (element.facets === undefined) return { element, nodes, cells: [] };
  const unpaired = new Map<string, number[]>();
  for (const cell of cells) {
    for (const local of element.facets.nodes) {
      const facet = local.map((node) => cell[node]);
      const key = facet.toSorted((a, b) => a - b).join();
      if (!unpaired.delete(key)) unpaired.set(key, facet);
    }
  }
  return { element: element.facets.element, nodes, cells: [...unpaired.values()] };
}

/** Σ weight · (corner − first corner). A coordinate that all corners share gives exactly 0. */
export function combineOffsets(corners: readonly Point[], weights: readonly number[]): number[] {
  return corners[0].map((origin, axis) => corners.reduce((sum, x, i) => sum + weights[i] * (x[axis] - origin), 0));
}

/** The point with these shape values. On a facet along the axes, a region may test its coordinate with `===`. */
export function interpolate(corners: readonly Point[], values: readonly number[]): Point {
  return combineOffsets(corners, values).map((offset, axis) => corners[0][axis] + offset);
}

export function cornersOf({ nodes }: Patch, cell: readonly number[]): Point[] {
  return cell.map((node) => nodes[node]);
}

export function restrict(patch: Patch, region: Region): Patch {
  const { values } = patch.element.shapesAt(patch.element.centre);
  return { ...patch, cells: patch.cells.filter((cell) => region(interpolate(cornersOf(patch, cell), values))) };
}
