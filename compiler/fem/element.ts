import { gaussRule, type Rule } from "./quadrature.js";

export type Point = readonly number[];

/**
 * Lagrange elements. A quadrilateral or hexahedron orders its nodes with the first coordinate running fastest. A simplex
 * has its corners first, and in second order then the middles of its edges 01, 12, 02, 03, 13 and 23.
 */
export type ElementKind =
  "line" | "line3" | "triangle" | "triangle6" | "quadrilateral" | "tetrahedron" | "tetrahedron10" | "hexahedron";

export type CellKind = ElementKind | "point";

/** `gauss` is exact for the mass matrix of an undistorted cell. `nodal` samples at the nodes, which lumps the mass. */
export type Quadrature = "gauss" | "nodal";

/** The shape functions, and their gradients in reference coordinates, at one point. */
export interface Shapes {
  readonly values: readonly number[];
  readonly gradients: readonly Point[];
}

/** All that the assembler knows about a kind of cell. */
export interface ReferenceElement {
  readonly shape: "cube" | "simplex";
  readonly dimension: number;
  readonly order: number;
  /** In reference coordinates. */
  readonly nodes: readonly Point[];
  /** The local nodes of each facet, in the order of the facet's own element. A point has none. */
  readonly facets?: { readonly element: ReferenceElement; readonly nodes: readonly (readonly number[])[] };
  shapesAt(point: Point): Shapes;
  /** How far a point lies outside, in reference coordinates. At most 0 inside. */
  excessAt(point: Point): number;
}

const indices = (length: number): number[] => Array.from({ length }, (_, i) => i);

export function centroid(points: readonly Point[]): Point {
  return points[0].map((_, axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
}

/** Multilinear functions on [0, 1]ᵈ. */
function cube(dimension: number): ReferenceElement {
  const axes = indices(dimension);
  const nodes = indices(2 ** dimension);
  const corners = nodes.map((node) => axes.map((axis) => (node >> axis) & 1));
  const sides = axes.flatMap((axis) => [0, 1].map((side) => nodes.filter((node) => corners[node][axis] === side)));
  return {
    shape: "cube",
    dimension,
    order: 1,
    nodes: corners,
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
    excessAt: (point) => Math.max(...point.map((x) => Math.max(-x, x - 1))),
  };
}

function edgesOf(dimension: number, order: number): number[][] {
  const edges = ["01", "12", "02", "03", "13", "23"].map((ends) => [...ends].map(Number));
  return order === 1 ? [] : edges.filter(([, last]) => last <= dimension);
}

/** Linear or quadratic functions on the unit simplex, written in its barycentric coordinates λ. */
function simplex(dimension: number, order: number): ReferenceElement {
  if (dimension === 0) return cube(0);
  const axes = indices(dimension);
  const corners = indices(dimension + 1);
  const edges = edgesOf(dimension, order);
  const vertices = corners.map((corner) => axes.map((axis) => Number(corner === axis + 1)));
  const slopes = corners.map((corner) => (corner === 0 ? axes.map(() => -1) : vertices[corner]));
  const barycentric = (point: Point): number[] => [point.reduce((rest, x) => rest - x, 1), ...point];
  const middleOf = (a: number, b: number): number => corners.length + edges.findIndex(([p, q]) => p === a && q === b);
  const sides = corners.map((opposite) => {
    const kept = corners.filter((corner) => corner !== opposite);
    return [...kept, ...edgesOf(dimension - 1, order).map(([a, b]) => middleOf(kept[a], kept[b]))];
  });
  return {
    shape: "simplex",
    dimension,
    order,
    nodes: [...vertices, ...edges.map((ends) => centroid(ends.map((end) => vertices[end])))],
    facets: { element: simplex(dimension - 1, order), nodes: sides },
    shapesAt(point) {
      const l = barycentric(point);
      if (order === 1) return { values: l, gradients: slopes };
      return {
        values: [...l.map((x) => x * (2 * x - 1)), ...edges.map(([a, b]) => 4 * l[a] * l[b])],
        gradients: [
          ...l.map((x, corner) => slopes[corner].map((slope) => (4 * x - 1) * slope)),
          ...edges.map(([a, b]) => axes.map((axis) => 4 * (l[a] * slopes[b][axis] + l[b] * slopes[a][axis]))),
        ],
      };
    },
    excessAt: (point) => -Math.min(...barycentric(point)),
  };
}

export const referenceElements: Readonly<Record<CellKind, ReferenceElement>> = {
  point: cube(0),
  line: simplex(1, 1),
  line3: simplex(1, 2),
  triangle: simplex(2, 1),
  triangle6: simplex(2, 2),
  quadrilateral: cube(2),
  tetrahedron: simplex(3, 1),
  tetrahedron10: simplex(3, 2),
  hexahedron: cube(3),
};

/** Between our order of nodes and that of Gmsh and VTK, which go round a face. It is its own inverse. */
export function aroundFaces(kind: CellKind, nodes: readonly number[]): readonly number[] {
  return referenceElements[kind].shape === "cube" ? nodes.map((_, k) => nodes[k & 2 ? k ^ 1 : k]) : nodes;
}

/** Exact on an undistorted cell for a product of so many shape functions, their gradients and linear functions. */
export function ruleFor(
  { shape, dimension, order }: ReferenceElement,
  values: number,
  gradients = 0,
  linear = 0,
): Rule {
  const degree = values * order + gradients * (shape === "cube" ? order : order - 1) + linear;
  const isAffine = shape === "simplex" && order === 1;
  return gaussRule(shape, dimension, Math.max(isAffine ? 1 : 2, Math.ceil((degree + 1) / 2)));
}

/** Equal weights at the nodes. For elements of first order. */
export function nodalRule({ shape, dimension, nodes }: ReferenceElement): Rule {
  const [{ weight }] = gaussRule(shape, dimension, 1);
  return nodes.map((point) => ({ point, weight: weight / nodes.length }));
}
