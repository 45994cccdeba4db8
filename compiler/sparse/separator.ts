import { contract, heavyEdgeMatching, shuffled, type WeightedGraph } from "./coarsening.js";
import { GainHeap } from "./gain-heap.js";
import type { Graph } from "./graph.js";

/** The label of the separator. The two sides are 0 and 1. */
export const SEPARATOR = 2;

const COARSEST_SIZE = 60;
const STARTS = 5;
const LARGEST_SIDE = 0.62;

/** A graph gets one more multilevel attempt for each so many vertices in its separator. */
const VERTICES_PER_ATTEMPT = 500;
const MOST_ATTEMPTS = 6;

/** Two sides and a separator between them. */
class Partition {
  readonly labels: Uint8Array;
  private readonly graph: WeightedGraph;
  readonly weights = new Int32Array(3);
  private readonly heap: GainHeap;

  constructor(graph: WeightedGraph, labels: Uint8Array, heap: GainHeap) {
    this.graph = graph;
    this.labels = labels;
    this.heap = heap;
    for (let v = 0; v < graph.size; v++) this.weights[labels[v]] += graph.vertexWeights[v];
  }

  /** The separator's weight, with a mild penalty for imbalance and a steep one past the limit. */
  cost(): number {
    const { weights } = this;
    const total = weights[0] + weights[1] + weights[SEPARATOR];
    const excess = Math.max(weights[0], weights[1]) - LARGEST_SIDE * total;
    const imbalance = (weights[0] - weights[1]) / total;
    return weights[SEPARATOR] * (1 + imbalance * imbalance) + Math.max(0, excess);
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

  /** Queues a separator vertex by the weight that its move away from the `other` side would save. */
  private enqueue(v: number, other: number): void {
    const { labels } = this;
    const { starts, neighbours, vertexWeights } = this.graph;
    let gain = vertexWeights[v];
    for (let p = starts[v], end = starts[v + 1]; p < end; p++) {
      gain -= vertexWeights[neighbours[p]] & (((labels[neighbours[p]] ^ other) - 1) >> 31);
    }
    this.heap.insert(v, gain);
  }

  /** Brings a vertex of the `other` side into the separator. */
  private pull(v: number, other: number): void {
    const { labels, heap } = this;
    const { starts, neighbours, vertexWeights } = this.graph;
    for (let p = starts[v], end = starts[v + 1]; p < end; p++) {
      if (labels[neighbours[p]] === SEPARATOR) heap.raise(neighbours[p], vertexWeights[v]);
    }
    this.relabel(v, SEPARATOR);
    this.enqueue(v, other);
  }

  /** One Fiduccia–Mattheyses pass: moves separator vertices to `side`, uphill too, and keeps the best state seen. */
  private grow(side: number): boolean {
    const { labels, heap } = this;
    const { starts, neighbours } = this.graph;
    const other = 1 - side;
    heap.length = 0;
    for (let v = labels.indexOf(SEPARATOR); v >= 0; v = labels.indexOf(SEPARATOR, v + 1)) this.enqueue(v, other);

    const patience = Math.min(heap.length + 20, 400);
    const initial = this.cost();
    let best = initial;
    const sinceBest: number[] = [];
    let moves = 0;
    for (let idle = 0; heap.length > 0 && idle < patience; ) {
      const v = heap.pop();
      this.relabel(v, side);
      sinceBest[moves++] = v;
      for (let p = starts[v], end = starts[v + 1]; p < end; p++) {
        if (labels[neighbours[p]] !== other) continue;
        this.pull(neighbours[p], other);
        sinceBest[moves++] = neighbours[p];
      }
      idle++;
      const cost = this.cost();
      if (cost < best) {
        best = cost;
        moves = idle = 0;
      }
    }
    while (moves-- > 0) this.relabel(sinceBest[moves], labels[sinceBest[moves]] === side ? SEPARATOR : other);
    return best < initial;
  }
}

/** Grows one side breadth first from `start` to half the weight. Its rim is the separator. */
function growRegion(graph: WeightedGraph, total: number, start: number, heap: GainHeap): Partition {
  const { size, starts, neighbours, vertexWeights } = graph;
  const labels = new Uint8Array(size).fill(1);
  const queue = new Int32Array(size);
  queue[0] = start;
  labels[start] = SEPARATOR;
  for (
    let head = 0, tail = 1, inside = 0, rim = vertexWeights[start];
    head < tail && 2 * inside + rim < total;
    head++
  ) {
    const v = queue[head];
    labels[v] = 0;
    inside += vertexWeights[v];
    rim -= vertexWeights[v];
    for (let p = starts[v], end = starts[v + 1]; p < end; p++) {
      const w = neighbours[p];
      if (labels[w] !== 1) continue;
      labels[w] = SEPARATOR;
      rim += vertexWeights[w];
      queue[tail++] = w;
    }
  }
  return new Partition(graph, labels, heap).refine();
}

const cheaper = (a: Partition, b: Partition): Partition => (b.cost() < a.cost() ? b : a);

function bisect(graph: WeightedGraph, total: number, seed: number, heap: GainHeap): Partition {
  if (graph.size > COARSEST_SIZE) {
    const { coarse, images } = contract(graph, heavyEdgeMatching(graph, Math.floor((2 * total) / COARSEST_SIZE), seed));
    if (coarse.size < 0.9 * graph.size) {
      const coarseLabels = bisect(coarse, total, seed, heap).labels;
      const labels = new Uint8Array(graph.size);
      for (let v = 0; v < graph.size; v++) labels[v] = coarseLabels[images[v]];
      return new Partition(graph, labels, heap).refine();
    }
  }
  const starts = shuffled(graph.size, seed).subarray(0, total > 2000 ? STARTS : 2);
  return Array.from(starts, (start) => growRegion(graph, total, start, heap)).reduce(cheaper);
}

/**
 * Labels the vertices of a connected graph so that no edge joins side 0 to side 1, with a small separator.
 * The multilevel scheme of Karypis and Kumar competes with a level set seen from a `far` vertex, which wins on regular
 * grids. The work of a factorisation goes with the cube of the separator, so a large one is worth several attempts.
 */
export function findSeparator({ size, starts, neighbours }: Graph, far: number): Uint8Array {
  const vertexWeights = new Int32Array(size).fill(1);
  const graph = { size, starts, neighbours, vertexWeights, edgeWeights: new Int32Array(neighbours.length).fill(1) };
  const heap = new GainHeap(size);
  let best = growRegion(graph, size, far, heap);
  for (
    let attempt = 0;
    attempt < MOST_ATTEMPTS && attempt * VERTICES_PER_ATTEMPT <= best.weights[SEPARATOR];
    attempt++
  ) {
    best = cheaper(best, bisect(graph, size, attempt + 1, heap));
  }
  return best.labels;
}
