import { type CellKind, type Point, referenceElements } from "./element.js";
import { type Cell, type GroupedMesh, interpolate } from "./mesh.js";

const secondOrder: Partial<Record<CellKind, CellKind>> = {
  line: "line3",
  triangle: "triangle6",
  tetrahedron: "tetrahedron10",
};
const firstOrder: Partial<Record<CellKind, CellKind>> = {
  line3: "line",
  triangle6: "triangle",
  tetrahedron10: "tetrahedron",
};

/** The halves of a simplex, by the nodes of its second-order element. */
const simplexChildren: Record<number, { readonly parent: CellKind; readonly corners: string }> = {
  1: { parent: "line3", corners: "02 21" },
  2: { parent: "triangle6", corners: "035 314 542 345" },
  3: { parent: "tetrahedron10", corners: "0467 4158 6529 7893 4678 4568 6789 6859" },
};

const linearOf = (kind: CellKind): CellKind => firstOrder[kind] ?? kind;

/** New cells within each old one. `childrenOf` gives their nodes in the old cell's reference coordinates. */
function remesh(
  mesh: GroupedMesh,
  kindOf: (old: CellKind) => CellKind,
  childrenOf: (old: CellKind) => readonly (readonly Point[])[],
): GroupedMesh {
  const nodes: Point[] = [];
  const known = new Map<string, number>();
  const cells = [...new Set(mesh.cells.map(({ kind }) => kind))].flatMap((old) => {
    const children = childrenOf(old).map((points) =>
      points.map((point) => ({
        values: referenceElements[old].shapesAt(point).values,
        shares: referenceElements[linearOf(old)].shapesAt(point).values,
      })),
    );
    const split = (cell: Cell): Cell[] => {
      const corners = cell.nodes.map((node) => mesh.nodes[node]);
      const nodeAt = ({ values, shares }: (typeof children)[number][number]): number => {
        // The shares of the corners are binary fractions, so neighbours name a node that they share alike.
        const key = shares
          .flatMap((share, k) => (share === 0 ? [] : `${cell.nodes[k]}:${share}`))
          .sort()
          .join();
        if (!known.has(key)) known.set(key, nodes.push(interpolate(corners, values)) - 1);
        return known.get(key) as number;
      };
      return children.map((child) => ({ ...cell, kind: kindOf(old), nodes: child.map(nodeAt) }));
    };
    return mesh.cells.filter(({ kind }) => kind === old).flatMap(split);
  });
  return { nodes, cells, groups: mesh.groups };
}

/** The same simplices in first or second order. Raising the order leaves their sides straight. */
export function withOrder(mesh: GroupedMesh, order: 1 | 2): GroupedMesh {
  const kindOf = (old: CellKind): CellKind => (order === 1 ? firstOrder : secondOrder)[old] ?? old;
  return remesh(mesh, kindOf, (old) => [referenceElements[kindOf(old)].nodes]);
}

/** Halves every edge. */
export function subdivide(mesh: GroupedMesh): GroupedMesh {
  const childrenOf = (kind: CellKind): Point[][] => {
    const { shape, dimension, nodes } = referenceElements[kind];
    if (shape === "cube") return nodes.map((corner) => nodes.map((node) => node.map((x, k) => (x + corner[k]) / 2)));
    const { parent, corners } = simplexChildren[dimension];
    return corners.split(" ").map((digits) => {
      const child = [...digits].map((digit) => referenceElements[parent].nodes[Number(digit)]);
      return nodes.map((node) => interpolate(child, referenceElements[linearOf(kind)].shapesAt(node).values));
    });
  };
  return remesh(mesh, (kind) => kind, childrenOf);
}
