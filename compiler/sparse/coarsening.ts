import { type Graph, identityOrder } from "./graph.js";

export interface WeightedGraph extends Graph {
  readonly vertexWeights: Int32Array;
  readonly edgeWeights: Int32Array;
}

/** Vertices are shuffled only within runs of this length, which keeps their neighbours in the cache. */
const SHUFFLE_RUN = 2048;

/** A seeded shuffle, so that the same matrix always gets the same ordering. */
export function shuffled(size: number, seed: number): Int32Array {
  const order = identityOrder(size);
  for (let k = size - 1, state = seed; k > 0; k--) {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    const other = k - (((state >>> 16) * ((k % SHUFFLE_RUN) + 1)) >>> 16);
    const v = order[k];
    order[k] = order[other];
    order[other] = v;
  }
  return order;
}

/** Pairs each vertex with the free neighbour across its heaviest edge, or with itself. */
export function heavyEdgeMatching(graph: WeightedGraph, heaviestPair: number, seed: number): Int32Array {
  const { size, starts, neighbours, vertexWeights, edgeWeights } = graph;
  const mates = new Int32Array(size).fill(-1);
  const order = shuffled(size, seed);
  for (let k = 0; k < size; k++) {
    const v = order[k];
    if (mates[v] >= 0) continue;
    const room = heaviestPair - vertexWeights[v];
    let mate = v;
    for (let p = starts[v], end = starts[v + 1], heaviest = 0; p < end; p++) {
      if (edgeWeights[p] <= heaviest) continue;
      const w = neighbours[p];
      if (mates[w] >= 0 || vertexWeights[w] > room) continue;
      heaviest = edgeWeights[p];
      mate = w;
    }
    mates[v] = mate;
    mates[mate] = v;
  }
  return mates;
}

/** Merges each pair into one vertex, its image. */
export function contract(fine: WeightedGraph, mates: Int32Array): { coarse: WeightedGraph; images: Int32Array } {
  const { starts: fineStarts, neighbours: fineNeighbours, edgeWeights: fineWeights } = fine;
  const images = new Int32Array(fine.size);
  let size = 0;
  for (let v = 0; v < fine.size; v++) images[v] = mates[v] < v ? images[mates[v]] : size++;
  const starts = new Int32Array(size + 1);
  const neighbours = new Int32Array(fineStarts[fine.size] + 1);
  const edgeWeights = new Int32Array(neighbours.length);
  const vertexWeights = new Int32Array(size);
  const slots = new Int32Array(size).fill(-1);
  const spare = neighbours.length - 1;
  for (let first = 0, count = 0; first < fine.size; first++) {
    if (mates[first] < first) continue;
    const image = images[first];
    const start = count;
    slots[image] = spare;
    for (let v = first; ; v = mates[v]) {
      vertexWeights[image] += fine.vertexWeights[v];
      for (let p = fineStarts[v], end = fineStarts[v + 1]; p < end; p++) {
        // Whether a neighbour is new cannot be predicted, so it is a mask and not a branch.
        const w = images[fineNeighbours[p]];
        const isNew = (slots[w] - start) >> 31;
        const slot = (count & isNew) | (slots[w] & ~isNew);
        count -= isNew;
        slots[w] = slot;
        neighbours[slot] = w;
        edgeWeights[slot] += fineWeights[p];
      }
      if (mates[v] <= v) break;
    }
    slots[image] = -1;
    starts[image + 1] = count;
  }
  return { coarse: { size, starts, neighbours, vertexWeights, edgeWeights }, images };
}
