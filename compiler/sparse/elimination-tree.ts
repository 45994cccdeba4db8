import { type Graph, identityOrder, inverseOrder, picked } from "./graph.js";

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

/** The parent of a step is the first later one that its column reaches (Liu). */
function parentSteps({ size, starts, neighbours }: Graph, order: Int32Array, steps: Int32Array): Int32Array {
  const parents = new Int32Array(size).fill(-1);
  const shortcuts = new Int32Array(size).fill(size);
  for (let k = 0; k < size; k++) {
    for (let p = starts[order[k]], end = starts[order[k] + 1]; p < end; p++) {
      for (let j = steps[neighbours[p]]; j < k; ) {
        const next = shortcuts[j];
        shortcuts[j] = k;
        if (next === size) parents[j] = k;
        j = next;
      }
    }
  }
  return parents;
}

/** New steps under which every subtree is contiguous, with the child of the highest rank just before its parent. */
function postorderSteps(parents: Int32Array, ranks: Int32Array): Int32Array {
  const size = parents.length;
  const subtreeSizes = new Int32Array(size).fill(1);
  const lastChild = new Int32Array(size).fill(-1);
  for (let k = 0; k < size; k++) {
    const parent = parents[k];
    if (parent < 0) continue;
    subtreeSizes[parent] += subtreeSizes[k];
    if (lastChild[parent] < 0 || ranks[k] >= ranks[lastChild[parent]]) lastChild[parent] = k;
  }
  // From the roots down, each subtree takes the highest steps still free below its parent.
  const steps = new Int32Array(size);
  const highestFree = new Int32Array(size + 1);
  highestFree[size] = size - 1;
  for (let k = size - 1; k >= 0; k--) {
    const parent = parents[k] < 0 ? size : parents[k];
    if (parent < size && lastChild[parent] === k) {
      steps[k] = steps[parent] - 1;
    } else {
      steps[k] = highestFree[parent];
      highestFree[parent] -= subtreeSizes[k];
    }
    highestFree[k] = steps[k] - 1 - (lastChild[k] < 0 ? 0 : subtreeSizes[lastChild[k]]);
  }
  return steps;
}

/**
 * Row i of the factor is the union of the tree paths from its entries in the matrix up to i. Taken in postorder, each
 * entry starts a path that ends where it meets the path of the one before, so marks at both ends, summed over
 * subtrees, count the columns without walking the factor (Gilbert, Ng and Peyton).
 */
export function eliminationTree(graph: Graph, order: Int32Array): EliminationTree {
  const { size, starts, neighbours } = graph;
  const steps = inverseOrder(order);
  const parents = parentSteps(graph, order, steps);
  const postorder = inverseOrder(postorderSteps(parents, steps));
  const counts = new Int32Array(size);
  const lastEntries = new Int32Array(size).fill(-1);
  /** Leads from a finished step to its first ancestor that is not finished. */
  const ancestors = identityOrder(size);
  let work = 0;
  for (let k = 0; k < size; k++) {
    const j = postorder[k];
    for (let p = starts[order[j]], end = starts[order[j] + 1]; p < end; p++) {
      const i = steps[neighbours[p]];
      if (i <= j) continue;
      let meeting = lastEntries[i] < 0 ? i : lastEntries[i];
      for (; ancestors[meeting] !== meeting; meeting = ancestors[meeting])
        ancestors[meeting] = ancestors[ancestors[meeting]];
      counts[j]++;
      counts[meeting]--;
      lastEntries[i] = j;
    }
    work += (counts[j] * (counts[j] + 1)) / 2;
    if (parents[j] < 0) continue;
    ancestors[j] = parents[j];
    counts[parents[j]] += counts[j];
  }
  return { order, parents, counts, work };
}

/** The same elimination with every subtree contiguous, and the child with the longest column just before its parent. */
export function postordered({ order, parents, counts, work }: EliminationTree): EliminationTree {
  const steps = postorderSteps(parents, counts);
  const former = inverseOrder(steps);
  const newParents = picked(parents, former);
  for (let k = 0; k < steps.length; k++) if (newParents[k] >= 0) newParents[k] = steps[newParents[k]];
  return { order: picked(order, former), parents: newParents, counts: picked(counts, former), work };
}
