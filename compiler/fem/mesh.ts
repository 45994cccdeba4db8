import {
  type CellKind,
  centroid,
  type ElementKind,
  type Point,
  type ReferenceElement,
  referenceElements,
} from "./element.js";

export interface Mesh {
  readonly element: ElementKind;
  readonly nodes: readonly Point[];
  /** The node numbers of each cell, from 0. */
  readonly cells: readonly (readonly number[])[];
}

/** Cells of one dimension under a number, and often a name. */
export interface Group {
  readonly dimension: number;
  readonly tag: number;
  readonly name?: string;
}

export interface Cell {
  readonly kind: CellKind;
  readonly nodes: readonly number[];
  readonly groups: readonly Group[];
  /** Its number in the file. */
  readonly tag: number;
}

/** A mesh as a mesher saves it: points in space, and cells of any kind and dimension. No group is empty. */
export interface GroupedMesh {
  readonly nodes: readonly Point[];
  readonly cells: readonly Cell[];
  readonly groups: readonly Group[];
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

/** The point with these shape values. On a facet along the axes, a region may test its coordinate with `===`. */
export function interpolate(corners: readonly Point[], values: readonly number[]): Point {
  return corners[0].map((origin, axis) => {
    let offset = 0;
    for (let node = 1; node < corners.length; node++) offset += values[node] * (corners[node][axis] - origin);
    return origin + offset;
  });
}

export function cornersOf({ nodes }: Patch, cell: readonly number[]): Point[] {
  return cell.map((node) => nodes[node]);
}

export function restrict(patch: Patch, region: Region): Patch {
  const { values } = patch.element.shapesAt(centroid(patch.element.nodes));
  return { ...patch, cells: patch.cells.filter((cell) => region(interpolate(cornersOf(patch, cell), values))) };
}

export function patchesOf(nodes: readonly Point[], cells: readonly Pick<Cell, "kind" | "nodes">[]): Patch[] {
  return [...new Set(cells.map(({ kind }) => kind))].map((kind) => ({
    element: referenceElements[kind],
    nodes,
    cells: cells.filter((cell) => cell.kind === kind).map((cell) => cell.nodes),
  }));
}

/** The least and the greatest coordinate along each axis. */
export function boundsOf(points: readonly Point[]): { low: number; high: number }[] {
  return points[0].map((_, axis) => ({
    low: points.reduce((low, point) => Math.min(low, point[axis]), Infinity),
    high: points.reduce((high, point) => Math.max(high, point[axis]), -Infinity),
  }));
}

export function diameterOf(points: readonly Point[]): number {
  return Math.hypot(...boundsOf(points).map(({ low, high }) => high - low));
}
