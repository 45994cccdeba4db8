/** An undirected graph without loops. The neighbours of v are neighbours[starts[v] … starts[v + 1] − 1]. */
export interface Graph {
  readonly size: number;
  readonly starts: Int32Array;
  readonly neighbours: Int32Array;
}

export function identityOrder(size: number): Int32Array {
  return new Int32Array(size).map((_, v) => v);
}

export function inverseOrder(order: Int32Array): Int32Array {
  const inverse = new Int32Array(order.length);
  for (let k = 0; k < order.length; k++) inverse[order[k]] = k;
  return inverse;
}

/** Cuts subgraphs out of one graph, each in time proportional to the edges of its own vertices. */
export class Subgraphs {
  private readonly graph: Graph;
  /** A vertex's number in the subgraph under construction, plus one; zero between calls. */
  private readonly local: Int32Array;

  constructor(graph: Graph) {
    this.graph = graph;
    this.local = new Int32Array(graph.size);
  }

  /** The graph on `vertices`, numbered in their order. Loops in the parent are dropped. */
  induced(vertices: Int32Array): Graph {
    const { graph, local } = this;
    let capacity = 0;
    vertices.forEach((v, k) => {
      local[v] = k + 1;
      capacity += graph.starts[v + 1] - graph.starts[v];
    });
    const starts = new Int32Array(vertices.length + 1);
    const neighbours = new Int32Array(capacity);
    let count = 0;
    for (let k = 0; k < vertices.length; k++) {
      const v = vertices[k];
      for (let p = graph.starts[v]; p < graph.starts[v + 1]; p++) {
        const w = graph.neighbours[p];
        if (local[w] > 0 && w !== v) neighbours[count++] = local[w] - 1;
      }
      starts[k + 1] = count;
    }
    for (const v of vertices) local[v] = 0;
    return { size: vertices.length, starts, neighbours: neighbours.subarray(0, count) };
  }

  /** Neighbour lists of `vertices`, followed by those of the vertices around them. Edges within this halo are left out. */
  withHalo(vertices: Int32Array): number[][] {
    const { graph, local } = this;
    const all = Array.from(vertices);
    const lists = all.map((v, k): number[] => {
      local[v] = k + 1;
      return [];
    });
    vertices.forEach((v, k) => {
      for (let p = graph.starts[v]; p < graph.starts[v + 1]; p++) {
        const w = graph.neighbours[p];
        if (local[w] === 0) {
          local[w] = all.push(w);
          lists.push([]);
        }
        lists[k].push(local[w] - 1);
        if (local[w] > vertices.length) lists[local[w] - 1].push(k);
      }
    });
    for (const v of all) local[v] = 0;
    return lists;
  }
}

/** The connected components, each in breadth-first order. The first grows from `start`. */
export function components({ size, starts, neighbours }: Graph, start = 0): Int32Array[] {
  const queue = new Int32Array(size);
  const seen = new Uint8Array(size);
  const found: Int32Array[] = [];
  for (let k = 0, tail = 0; k < size; k++) {
    const root = (start + k) % size;
    if (seen[root]) continue;
    const first = tail;
    seen[root] = 1;
    queue[tail++] = root;
    for (let head = first; head < tail; head++) {
      for (let p = starts[queue[head]]; p < starts[queue[head] + 1]; p++) {
        const w = neighbours[p];
        if (seen[w]) continue;
        seen[w] = 1;
        queue[tail++] = w;
      }
    }
    found.push(queue.subarray(first, tail));
  }
  return found;
}
