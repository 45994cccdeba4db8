/** An undirected graph without loops. The neighbours of v are neighbours[starts[v] … starts[v + 1] − 1]. */
export interface Graph {
  readonly size: number;
  readonly starts: Int32Array;
  readonly neighbours: Int32Array;
}

export function identityOrder(size: number): Int32Array {
  const order = new Int32Array(size);
  for (let v = 0; v < size; v++) order[v] = v;
  return order;
}

/** values[places[k]] for each k. */
export function picked(values: Int32Array, places: Int32Array): Int32Array {
  const result = new Int32Array(places.length);
  for (let k = 0; k < places.length; k++) result[k] = values[places[k]];
  return result;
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
    const { local } = this;
    const { starts: from, neighbours: all } = this.graph;
    const neighbours = new Int32Array(this.number(vertices));
    const starts = new Int32Array(vertices.length + 1);
    let count = 0;
    for (let k = 0; k < vertices.length; k++) {
      const v = vertices[k];
      for (let p = from[v], end = from[v + 1]; p < end; p++) {
        const w = local[all[p]] - 1;
        if (w >= 0 && w !== k) neighbours[count++] = w;
      }
      starts[k + 1] = count;
    }
    for (let k = 0; k < vertices.length; k++) local[vertices[k]] = 0;
    return { size: vertices.length, starts, neighbours: neighbours.subarray(0, count) };
  }

  /** The graph on `vertices` and, after them, those around them. Edges within this halo are left out. */
  withHalo(vertices: Int32Array): Graph {
    const { local } = this;
    const { starts: from, neighbours: all } = this.graph;
    const inner = vertices.length;
    const edges = this.number(vertices);
    const neighbours = new Int32Array(2 * edges);
    const starts = new Int32Array(inner + edges + 2);
    const halo: number[] = [];
    for (let k = 0, count = 0; k < inner; k++) {
      for (let p = from[vertices[k]], end = from[vertices[k] + 1]; p < end; p++) {
        if (local[all[p]] === 0) local[all[p]] = inner + halo.push(all[p]);
        const w = local[all[p]] - 1;
        neighbours[count++] = w;
        if (w >= inner) starts[w + 2]++;
      }
      starts[k + 1] = count;
    }
    // A counting sort, in which starts[w + 1] moves from the start of the list of w to its end.
    const size = inner + halo.length;
    starts[inner + 1] = edges;
    for (let w = inner; w < size; w++) starts[w + 2] += starts[w + 1];
    for (let k = 0; k < inner; k++) {
      for (let p = starts[k]; p < starts[k + 1]; p++)
        if (neighbours[p] >= inner) neighbours[starts[neighbours[p] + 1]++] = k;
      local[vertices[k]] = 0;
    }
    for (const v of halo) local[v] = 0;
    return { size, starts, neighbours };
  }

  /** Numbers the vertices in `local`, and counts the edges that leave them. */
  private number(vertices: Int32Array): number {
    const { starts } = this.graph;
    let edges = 0;
    for (let k = 0; k < vertices.length; k++) {
      this.local[vertices[k]] = k + 1;
      edges += starts[vertices[k] + 1] - starts[vertices[k]];
    }
    return edges;
  }
}

/**
 * Chains the vertices that have the same neighbours, as the displacements of one node do: each leads to the next of its
 * kind, or to −1. The lists of the graph must be sorted and hold their own vertex.
 */
export function twinChains({ size, starts, neighbours }: Graph): { next: Int32Array; isFollower: Uint8Array } {
  const next = new Int32Array(size).fill(-1);
  const isFollower = new Uint8Array(size);
  for (let v = 0; v < size; v++) {
    const start = starts[v];
    const degree = starts[v + 1] - start;
    for (let p = start; p < start + degree && next[v] < 0; p++) {
      const w = neighbours[p];
      if (w <= v || starts[w + 1] - starts[w] !== degree) continue;
      let k = 0;
      while (k < degree && neighbours[start + k] === neighbours[starts[w] + k]) k++;
      if (k < degree) continue;
      next[v] = w;
      isFollower[w] = 1;
    }
  }
  return { next, isFollower };
}

/** The connected components, each in breadth-first order. The first grows from `start`. */
export function components({ size, starts, neighbours }: Graph, start = 0): Int32Array[] {
  const queue = new Int32Array(size);
  const seen = new Uint8Array(size);
  const found: Int32Array[] = [];
  for (let k = 0, tail = 0; tail < size; k++) {
    const root = (start + k) % size;
    if (seen[root]) continue;
    const first = tail;
    seen[root] = 1;
    queue[tail++] = root;
    for (let head = first; head < tail; head++) {
      for (let p = starts[queue[head]], end = starts[queue[head] + 1]; p < end; p++) {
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
