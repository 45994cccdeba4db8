export type Point = readonly number[];

/** Lowest-order Lagrange elements. The nodes of a cell are ordered with the first coordinate running fastest. */
export type ElementKind = "line" | "quadrilateral" | "hexahedron";

/** `gauss` is exact for the mass matrix of an undistorted cell. `nodal` samples at the nodes, which lumps the mass. */
export type Quadrature = "gauss" | "nodal";

/** The shape functions, and their gradients in reference coordinates, at one point. */
export interface Shapes {
  readonly values: readonly number[];
  readonly gradients: readonly Point[];
}

/** All that the assembler knows about a kind of cell. */
export interface ReferenceElement {
  readonly nodeCount: number;
  readonly centre: Point;
  readonly rules: Record<Quadrature, readonly { readonly point: Point; readonly weight: number }[]>;
  /** The local nodes of each facet, in the order of the facet's own element. A point has none. */
  readonly facets?: { readonly element: ReferenceElement; readonly nodes: readonly (readonly number[])[] };
  shapesAt(point: Point): Shapes;
  contains(point: Point, margin: number): boolean;
}

/** Multilinear functions on [0, 1]ᵈ. */
function cube(dimension: number): ReferenceElement {
  const axes = Array.from({ length: dimension }, (_, axis) => axis);
  const nodes = Array.from({ length: 2 ** dimension }, (_, node) => node);
  const corners = nodes.map((node) => axes.map((axis) => (node >> axis) & 1));
  const rule = (inset: number): ReferenceElement["rules"][Quadrature] =>
    corners.map((corner) => ({ point: corner.map((side) => Math.abs(side - inset)), weight: 1 / nodes.length }));
  const sides = axes.flatMap((axis) => [0, 1].map((side) => nodes.filter((node) => corners[node][axis] === side)));
  return {
    nodeCount: nodes.length,
    centre: axes.map(() => 0.5),
    rules: { gauss: rule(0.5 - Math.sqrt(3) / 6), nodal: rule(0) },
    facets: dimension > 0 ? { element: cube(dimension - 1), nodes: sides } : undefined,
    shapesAt(point) {
      const shape = (corner: Point, derivedAxis?: number): number =>
        corner.reduce((product, side, axis) => {
          if (axis === derivedAxis) return product * (2 * side - 1);
          return product * (side === 1 ? point[axis] : 1 - point[axis]);
        }, 1);
      return {
        values: corners.map((corner) => shape(corner)),
        gradients: corners.map((corner) => axes.map((axis) => shape(corner, axis))),
      };
    },
    contains: (point, margin) => point.every((x) => x >= -margin && x <= 1 + margin),
  };
}

export const referenceElements: Readonly<Record<ElementKind, ReferenceElement>> = {
  line: cube(1),
  quadrilateral: cube(2),
  hexahedron: cube(3),
};
