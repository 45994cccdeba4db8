import { components, type Graph, identityOrder } from "./graph.js";

/** The label of the separator. The two sides are 0 and 1. */
export const SEPARATOR = 2;

const COARSEST_SIZE = 60;
const STARTS = 5;
const LARGEST_SIDE = 0.62;

interface WeightedGraph extends Graph {
  readonly vertexWeights: Int32Array;
  readonly edgeWeights: Int32Array;
}

/** A fixed shuffle, so that the same matrix always gets the same ordering. */
function shuffled(size: number): Int32Array {
  const order = identityOrder(size);
  for (let k = size - 1, state = 1; k > 0; k--) {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    const other = Math.floor(((state >>> 0) / 2 ** 32) * (k + 1));
    const v = order[k];
    order[k] = order[other];
    order[other] = v;
  }
  return order;
}

/** Pairs each vertex with the free neighbour across its heaviest edge, or with itself. */
function heavyEdgeMatching(graph: WeightedGraph, heaviestPair: number): Int32Array {
  const { size, starts, neighbours, vertexWeights, edgeWeights } = graph;
  const mates = new Int32Array(size).fill(-1);
  for (const v of shuffled(size)) {
    if (mates[v] >= 0) continue;
    let mate = v;
    for (let p = starts[v], heaviest = 0; p < starts[v + 1]; p++) {
      const w = neighbours[p];
      if (mates[w] >= 0 || edgeWeights[p] <= heaviest || vertexWeights[v] + vertexWeights[w] > heaviestPair) continue;
      heaviest = edgeWeights[p];
      mate = w;
    }
    mates[v] = mate;
    mates[mate] = v;
  }
  return mates;
}

function contract(fine: WeightedGraph, mates: Int32Array): { coarse: WeightedGraph; images: Int32Array } {
  const images = new Int32Array(fine.size);
  let size = 0;
  for (let v = 0; v < fine.size; v++) images[v] = mates[v] < v ? images[mates[v]] : size++;
  const starts = new Int32Array(size + 1);
  const neighbours = new Int32Array(fine.starts[fine.size]);
  const edgeWeights = new Int32Array(neighbours.length);
  const vertexWeights = new Int32Array(size);
  const slots = new Int32Array(size).fill(-1);
  let count = 0;
  const absorb = (v: number): void => {
    const image = images[v];
    vertexWeights[image] += fine.vertexWeights[v];
    for (let p = fine.starts[v]; p < fine.starts[v + 1]; p++) {
      const w = images[fine.neighbours[p]];
      if (w === image) continue;
      if (slots[w] < starts[image]) {
        slots[w] = count;
        neighbours[count++] = w;
      }
      edgeWeights[slots[w]] += fine.edgeWeights[p];
    }
    starts[image + 1] = count;
  };
  for (let v = 0; v < fine.size; v++) {
    if (mates[v] >= v) absorb(v);
    if (mates[v] > v) absorb(mates[v]);
  }
  return { coarse: { size, starts, neighbours, vertexWeights, edgeWeights }, images };
}

function pushHeap(heap: number[], key: number): void {
  let k = heap.length;
  for (; k > 0 && heap[(k - 1) >> 1] < key; k = (k - 1) >> 1) heap[k] = heap[(k - 1) >> 1];
  heap[k] = key;
}

function popHeap(heap: number[]): number {
  const top = heap[0];
  const key = heap[heap.length - 1];
  let k = 0;
  for (let child = 1; child < heap.length; child = 2 * k + 1) {
    if (child + 1 < heap.length && heap[child + 1] > heap[child]) child++;
    if (heap[child] <= key) break;
    heap[k] = heap[child];
    k = child;
  }
  heap[k] = key;
  heap.pop();
  return top;
}

/** Two sides and a separator between them. */
class Partition {
  readonly labels: Uint8Array;
  private readonly graph: WeightedGraph;
  private readonly weights = new Int32Array(3);
  private readonly gains: Int32Array;

  constructor(graph: WeightedGraph, labels: Uint8Array) {
    this.graph = graph;
    this.labels = labels;
    this.gains = new Int32Array(graph.size);
    for (let v = 0; v < graph.size; v++) this.weights[labels[v]] += graph.vertexWeights[v];
  }

  /** The separator's weight, with a mild penalty for imbalance and a steep one past the limit. */
  cost(): number {
    const { weights } = this;
    const total = weights[0] + weights[1] + weights[SEPARATOR];
    const excess = Math.max(weights[0], weights[1]) - LARGEST_SIDE * total;
    return weights[SEPARATOR] * (1 + ((weights[0] - weights[1]) / total) ** 2) + Math.max(0, excess);
  }

  refine(): this {
    let side = this.weights[0] < this.weights[1] ? 0 : 1;
    for (let pass = 0, failures = 0; pass < 12 && failures < 2; pass++, side = 1 - side) {
      failures = this.grow(side) ? 0 : failures + 1;
    }
    return this;
  }

  private relabel(v: number, label: number): void {
    this.weights[this.labels[v]] -= this.graph.vertexWeights[v];
    this.weights[label] += this.graph.vertexWeights[v];
    this.labels[v] = label;
  }

  /** One Fiduccia–Mattheyses pass: moves separator vertices to `side`, uphill too, and keeps the best state seen. */
  private grow(side: number): boolean {
    const { labels, gains } = this;
    const { size, starts, neighbours, vertexWeights } = this.graph;
    const other = 1 - side;
    // A key is gain · size + vertex. Gains only rise, so a vertex's newest key surfaces before its stale ones.
    const heap: number[] = [];
    const enqueue = (v: number): void => {
      gains[v] = vertexWeights[v];
      for (let p = starts[v]; p < starts[v + 1]; p++) {
        if (labels[neighbours[p]] === other) gains[v] -= vertexWeights[neighbours[p]];
      }
      pushHeap(heap, gains[v] * size + v);
    };
    for (let v = 0; v < size; v++) if (labels[v] === SEPARATOR) enqueue(v);

    const patience = Math.min(3 * heap.length, 400);
    const initial = this.cost();
    let best = initial;
    const sinceBest: number[] = [];
    for (let idle = 0; heap.length > 0 && idle < patience; ) {
      const key = popHeap(heap);
      const v = key - Math.floor(key / size) * size;
      if (labels[v] !== SEPARATOR) continue;
      this.relabel(v, side);
      sinceBest.push(v);
      for (let p = starts[v]; p < starts[v + 1]; p++) {
        const pulled = neighbours[p];
        if (labels[pulled] !== other) continue;
        for (let q = starts[pulled]; q < starts[pulled + 1]; q++) {
          const w = neighbours[q];
          if (labels[w] !== SEPARATOR) continue;
          gains[w] += vertexWeights[pulled];
          pushHeap(heap, gains[w] * size + w);
        }
        this.relabel(pulled, SEPARATOR);
        sinceBest.push(pulled);
        enqueue(pulled);
      }
      idle++;
      if (this.cost() < best) {
        best = this.cost();
        sinceBest.length = 0;
        idle = 0;
      }
    }
    for (const v of sinceBest.reverse()) this.relabel(v, labels[v] === side ? SEPARATOR : other);
    return best < initial;
  }
}

/** Grows one side breadth first from `start` to half the weight. Its rim is the separator. */
function growRegion(graph: WeightedGraph, total: number, start: number): Partition {
  const labels = new Uint8Array(graph.size).fill(1);
  let weight = 0;
  for (const v of components(graph, start)[0]) {
    if (2 * weight >= total) break;
    weight += graph.vertexWeights[v];
    labels[v] = SEPARATOR;
  }
  for (let v = 0; v < graph.size; v++) {
    let inner = labels[v] === SEPARATOR;
    for (let p = graph.starts[v]; inner && p < graph.starts[v + 1]; p++) inner = labels[graph.neighbours[p]] !== 1;
    if (inner) labels[v] = 0;
  }
  return new Partition(graph, labels).refine();
}

const cheapest = (partitions: Partition[]): Partition => partitions.reduce((a, b) => (b.cost() < a.cost() ? b : a));

function bisect(graph: WeightedGraph, total: number): Partition {
  if (graph.size > COARSEST_SIZE) {
    const { coarse, images } = contract(graph, heavyEdgeMatching(graph, (2 * total) / COARSEST_SIZE));
    if (coarse.size < 0.9 * graph.size) {
      const { labels } = bisect(coarse, total);
      return new Partition(
        graph,
        new Uint8Array(graph.size).map((_, v) => labels[images[v]]),
      ).refine();
    }
  }
  return cheapest(Array.from(shuffled(graph.size).subarray(0, STARTS), (start) => growRegion(graph, total, start)));
}

/**
 * Labels the vertices of a connected graph so that no edge joins side 0 to side 1, with a small separator.
 * The multilevel scheme of Karypis and Kumar competes with a level set seen from a far vertex, which wins on regular grids.
 */
export function findSeparator(graph: Graph): Uint8Array {
  const weighted: WeightedGraph = {
    size: graph.size,
    starts: graph.starts,
    neighbours: graph.neighbours,
    vertexWeights: new Int32Array(graph.size).fill(1),
    edgeWeights: new Int32Array(graph.neighbours.length).fill(1),
  };
  const far = components(graph)[0][graph.size - 1];
  return cheapest([bisect(weighted, graph.size), growRegion(weighted, graph.size, far)]).labels;
}
