import type { CellBlock, Geometry } from "../model/model.js";

/** What can be seen of a mesh. Its numbers index `nodes`. */
export interface Surface {
  /** The mesh's number of each visible node. */
  readonly nodes: readonly number[];
  /** Three nodes each. A line mesh has none. */
  readonly triangles: readonly number[];
  /** Two nodes each: the cells of a line mesh, or else borders, creases and where regions meet. */
  readonly outline: readonly number[];
  /** Two nodes each: the other edges of the cells. Left out where they are too many to tell apart. */
  readonly edges: readonly number[];
}

type Element = CellBlock["element"];
type Locals = readonly (readonly number[])[];

/** The nodes around each face of a cell, in VTK's numbering. */
const rims: Readonly<Record<Element, Locals>> = {
  line: [],
  line3: [],
  triangle: [[0, 1, 2]],
  triangle6: [[0, 3, 1, 4, 2, 5]],
  quadrilateral: [[0, 1, 2, 3]],
  tetrahedron: [
    [0, 1, 3],
    [1, 2, 3],
    [2, 0, 3],
    [0, 2, 1],
  ],
  tetrahedron10: [
    [0, 4, 1, 8, 3, 7],
    [1, 5, 2, 9, 3, 8],
    [2, 6, 0, 7, 3, 9],
    [0, 6, 2, 5, 1, 4],
  ],
  hexahedron: [
    [0, 4, 7, 3],
    [1, 2, 6, 5],
    [0, 1, 5, 4],
    [3, 7, 6, 2],
    [0, 3, 2, 1],
    [4, 5, 6, 7],
  ],
};

/** The triangles of a face, by the length of its rim. */
const cuts: Readonly<Record<number, readonly number[]>> = {
  3: [0, 1, 2],
  4: [0, 1, 2, 0, 2, 3],
  6: [0, 1, 5, 1, 2, 3, 3, 4, 5, 1, 3, 5],
};

const segments: Partial<Record<Element, readonly number[]>> = { line: [0, 1], line3: [0, 2, 2, 1] };

const mostEdges = 60_000;

/** Faces that meet at more than 35° form a crease. */
const creaseCosine = Math.cos((35 * Math.PI) / 180);

interface Face {
  readonly rim: readonly number[];
  readonly region: string;
}

/** The faces that belong to one cell only, which in a plane are the cells themselves. */
function outerFaces({ blocks }: Geometry): Face[] {
  const unpaired = new Map<string, Face>();
  for (const { element, region, cells } of blocks) {
    for (const cell of cells) {
      for (const locals of rims[element]) {
        const rim = locals.map((local) => cell[local]);
        const key = rim.toSorted((a, b) => a - b).join();
        if (!unpaired.delete(key)) unpaired.set(key, { rim, region });
      }
    }
  }
  return [...unpaired.values()];
}

/** By Newell's method, which suits faces that are not flat. */
function normalOf({ nodes }: Geometry, { rim }: Face): number[] {
  const at = (k: number, axis: number): number => nodes[rim[k % rim.length]][axis % 3] ?? 0;
  const normal = [0, 1, 2].map((axis) =>
    rim.reduce(
      (sum, _, k) => sum + (at(k, axis + 1) - at(k + 1, axis + 1)) * (at(k, axis + 2) + at(k + 1, axis + 2)),
      0,
    ),
  );
  const length = Math.hypot(...normal);
  return normal.map((x) => x / length);
}

export function surfaceOf(geometry: Geometry): Surface {
  const faces = outerFaces(geometry);
  const outline = geometry.blocks.flatMap(({ element, cells }) =>
    cells.flatMap((cell) => (segments[element] ?? []).map((local) => cell[local])),
  );
  const edges: number[] = [];
  const open = new Map<number, { ends: number[]; region: string; normal: number[] }>();
  for (const face of faces) {
    const { rim, region } = face;
    const normal = normalOf(geometry, face);
    for (const [k, from] of rim.entries()) {
      const ends = [from, rim[(k + 1) % rim.length]];
      const key = Math.min(...ends) * geometry.nodes.length + Math.max(...ends);
      const other = open.get(key);
      if (other === undefined) {
        open.set(key, { ends, region, normal });
        continue;
      }
      open.delete(key);
      const cosine = Math.abs(normal.reduce((sum, x, axis) => sum + x * other.normal[axis], 0));
      (other.region !== region || cosine < creaseCosine ? outline : edges).push(...ends);
    }
  }
  for (const { ends } of open.values()) outline.push(...ends);

  const numbers = new Map<number, number>();
  const renumber = (node: number): number => numbers.get(node) ?? numbers.set(node, numbers.size).size - 1;
  return {
    triangles: faces.flatMap(({ rim }) => cuts[rim.length].map((k) => renumber(rim[k]))),
    outline: outline.map(renumber),
    edges: edges.length > 2 * mostEdges ? [] : edges.map(renumber),
    nodes: [...numbers.keys()],
  };
}
