import { type Graph, inverseOrder } from "./graph.js";

/** What eliminating in `order` leads to. The other arrays are indexed by step, and hold steps. */
export interface EliminationTree {
  readonly order: Int32Array;
  /** −1 for a root. */
  readonly parents: Int32Array;
  /** The entries below the diagonal in each column of the Cholesky factor. */
  readonly counts: Int32Array;
  /** The multiply-adds of a Cholesky factorisation. */
  readonly work: number;
}

/** Row k of the factor is the union of the tree paths from its entries in the matrix up to k. */
export function eliminationTree({ size, starts, neighbours }: Graph, order: Int32Array): EliminationTree {
  const steps = inverseOrder(order);
  const parents = new Int32Array(size).fill(-1);
  const counts = new Int32Array(size);
  const lastRow = new Int32Array(size);
  for (let k = 0; k < size; k++) {
    lastRow[k] = k;
    for (let p = starts[order[k]]; p < starts[order[k] + 1]; p++) {
      for (let j = steps[neighbours[p]]; j < k && lastRow[j] !== k; j = parents[j]) {
        lastRow[j] = k;
        counts[j]++;
        if (parents[j] < 0) parents[j] = k;
      }
    }
  }
  return { order, parents, counts, work: counts.reduce((total, count) => total + (count * (count + 1)) / 2, 0) };
}

/** The same elimination with every subtree contiguous, and the child with the longest column just before its parent. */
export function postordered({ order, parents, counts, work }: EliminationTree): EliminationTree {
  const size = order.length;
  const subtreeSizes = new Int32Array(size).fill(1);
  const longestChild = new Int32Array(size).fill(-1);
  for (let k = 0; k < size; k++) {
    const parent = parents[k];
    if (parent < 0) continue;
    subtreeSizes[parent] += subtreeSizes[k];
    if (longestChild[parent] < 0 || counts[k] >= counts[longestChild[parent]]) longestChild[parent] = k;
  }
  // From the roots down, each subtree takes the highest steps still free below its parent.
  const steps = new Int32Array(size);
  const highestFree = new Int32Array(size + 1);
  highestFree[size] = size - 1;
  for (let k = size - 1; k >= 0; k--) {
    const parent = parents[k] < 0 ? size : parents[k];
    if (parent < size && longestChild[parent] === k) {
      steps[k] = steps[parent] - 1;
    } else {
      steps[k] = highestFree[parent];
      highestFree[parent] -= subtreeSizes[k];
    }
    highestFree[k] = steps[k] - 1 - (longestChild[k] < 0 ? 0 : subtreeSizes[longestChild[k]]);
  }
  const former = inverseOrder(steps);
  return {
    order: former.map((k) => order[k]),
    parents: former.map((k) => (parents[k] < 0 ? -1 : steps[parents[k]])),
    counts: former.map((k) => counts[k]),
    work,
  };
}
