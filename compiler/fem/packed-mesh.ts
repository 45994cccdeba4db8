import type { CellKind, Point } from "./element.js";
import type { Cell, Group, GroupedMesh } from "./mesh.js";

type Sort = Pick<Cell, "kind" | "groups"> & { readonly nodeCount: number };

/**
 * A mesh in a few flat arrays, for keeping. Every full collection of garbage walks through all objects that live, and
 * training on a large model brings on thousands of them.
 */
export class PackedMesh {
  private readonly groups: readonly Group[];
  private readonly dimension: number;
  private readonly coordinates: Float64Array;
  private readonly sorts: Sort[] = [];
  private readonly sortOfCell: Int32Array;
  private readonly tags: Float64Array;
  private readonly corners: Int32Array;

  constructor({ nodes, cells, groups }: GroupedMesh) {
    this.groups = groups;
    this.dimension = nodes[0].length;
    this.coordinates = new Float64Array(nodes.length * this.dimension);
    for (const [node, point] of nodes.entries()) this.coordinates.set(point, node * this.dimension);
    this.sortOfCell = new Int32Array(cells.length);
    this.tags = new Float64Array(cells.length);
    this.corners = new Int32Array(cells.reduce((count, cell) => count + cell.nodes.length, 0));
    const known = new Map<string, number>();
    for (let index = 0, sort = -1, top = 0; index < cells.length; index++) {
      const { kind, groups, nodes, tag } = cells[index];
      if (index === 0 || cells[index - 1].kind !== kind || cells[index - 1].groups !== groups) {
        const key = `${kind} ${groups.map(({ dimension, tag }) => `${dimension}:${tag}`)}`;
        sort = known.get(key) ?? this.sorts.push({ kind, groups, nodeCount: nodes.length }) - 1;
        known.set(key, sort);
      }
      this.sortOfCell[index] = sort;
      this.tags[index] = tag;
      for (const node of nodes) this.corners[top++] = node;
    }
  }

  /** In the order of their first cells. */
  get kinds(): CellKind[] {
    return [...new Set(this.sorts.map(({ kind }) => kind))];
  }

  nodes(): Point[] {
    const { coordinates, dimension } = this;
    return Array.from({ length: coordinates.length / dimension }, (_, node) =>
      listOf(coordinates, node * dimension, dimension),
    );
  }

  cells(): Cell[] {
    let top = 0;
    return Array.from(this.sortOfCell, (sort, index) => {
      const { kind, groups, nodeCount } = this.sorts[sort];
      top += nodeCount;
      return { kind, tag: this.tags[index], nodes: listOf(this.corners, top - nodeCount, nodeCount), groups };
    });
  }

  unpacked(): GroupedMesh {
    return { nodes: this.nodes(), cells: this.cells(), groups: this.groups };
  }
}

function listOf(numbers: ArrayLike<number>, start: number, length: number): number[] {
  const list = new Array<number>(length);
  for (let k = 0; k < length; k++) list[k] = numbers[start + k];
  return list;
}
