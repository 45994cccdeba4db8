import type { EliminationTree } from "./elimination-tree.js";
import { inverseOrder } from "./graph.js";
import { mirrorPositions, type SparseMatrix } from "./matrix.js";
import { fillReducingOrder } from "./ordering.js";

/** Runs of consecutive steps that are eliminated together, each in one dense front. They stand in postorder. */
export interface Supernodes {
  /** The first step of each, and the number of steps as a last entry. */
  readonly firsts: Int32Array;
  /** The later steps that supernode s is coupled to, ascending: from boundaryStarts[s] to boundaryStarts[s + 1]. */
  readonly boundaries: Int32Array;
  readonly boundaryStarts: Int32Array;
  /** −1 for a root. */
  readonly parents: Int32Array;
}

/** All that a factorisation can know from the pattern alone. */
export interface Symbolic {
  readonly pattern: SparseMatrix;
  /** The unknown that each step eliminates. */
  readonly order: Int32Array;
  readonly supernodes: Supernodes;
  /** For each step k, the pattern's entries (k, j) with j ≥ k: the step j, and where (k, j) and (j, k) are stored. */
  readonly entryStarts: Int32Array;
  readonly entrySteps: Int32Array;
  readonly upperPositions: Int32Array;
  readonly lowerPositions: Int32Array;
  /** Where the diagonal entry of each unknown is stored. */
  readonly diagonalPositions: Int32Array;
  /** The entries stored below the diagonal of a factor, and the multiply-adds of Cholesky. */
  readonly factorEntries: number;
  readonly work: number;
}

const trapezoid = (width: number, boundary: number): number => (width * (width - 1)) / 2 + width * boundary;

/** A supernode takes as long to set up as this many stored entries take to use. */
const SETUP_ENTRIES = 20;

/** Wider supernodes also run faster for each entry, which pays for a share of stored zeros. */
function isWorthMerging(width: number, stored: number, needed: number, added: number): boolean {
  return added <= SETUP_ENTRIES || stored - needed <= stored * (width <= 16 ? 0.1 : 0.02);
}

/** The first step of each supernode, and the size as a last entry. Each takes in the children that stand just before it. */
function supernodeStarts({ parents, counts }: EliminationTree): Int32Array {
  const starts = new Int32Array(parents.length + 1);
  const neededBy = new Float64Array(parents.length);
  let count = 0;
  for (let end = 0; end < parents.length; ) {
    let needed = counts[end++];
    while (parents[end - 1] === end && counts[end - 1] === counts[end] + 1) needed += counts[end++];
    for (; count > 0; count--) {
      const first = starts[count];
      if (parents[first - 1] < 0 || parents[first - 1] >= end) break;
      const childWidth = first - starts[count - 1];
      const width = childWidth + end - first;
      const added = childWidth * (end - first + counts[end - 1] - counts[first - 1]);
      if (!isWorthMerging(width, trapezoid(width, counts[end - 1]), needed + neededBy[count - 1], added)) break;
      needed += neededBy[count - 1];
    }
    neededBy[count] = needed;
    starts[++count] = end;
  }
  return starts.slice(0, count + 1);
}

/** Step i joins the boundary of each supernode on the way up from its entries. Taking the steps in order sorts them. */
function findSupernodes(tree: EliminationTree, pattern: SparseMatrix, steps: Int32Array): Supernodes {
  const { columnStarts, rowIndices } = pattern;
  const firsts = supernodeStarts(tree);
  const count = firsts.length - 1;
  const owners = new Int32Array(steps.length);
  const parents = new Int32Array(count);
  const boundaryStarts = new Int32Array(count + 1);
  for (let s = 0, k = 0; s < count; s++) {
    for (; k < firsts[s + 1]; k++) owners[k] = s;
    parents[s] = tree.parents[k - 1];
    boundaryStarts[s + 1] = boundaryStarts[s] + tree.counts[k - 1];
  }
  for (let s = 0; s < count; s++) if (parents[s] >= 0) parents[s] = owners[parents[s]];
  const boundaries = new Int32Array(boundaryStarts[count]);
  const next = boundaryStarts.slice();
  const lastSteps = new Int32Array(count).fill(-1);
  const spread = (i: number): void => {
    for (let p = columnStarts[tree.order[i]], end = columnStarts[tree.order[i] + 1]; p < end; p++) {
      for (let s = owners[steps[rowIndices[p]]]; s < owners[i] && lastSteps[s] !== i; s = parents[s]) {
        lastSteps[s] = i;
        boundaries[next[s]++] = i;
      }
    }
  };
  for (let i = 0; i < steps.length; i++) spread(i);
  return { firsts, boundaries, boundaryStarts, parents };
}

export const widthOf = ({ firsts }: Supernodes, s: number): number => firsts[s + 1] - firsts[s];

export const boundarySize = ({ boundaryStarts }: Supernodes, s: number): number =>
  boundaryStarts[s + 1] - boundaryStarts[s];

function storedEntries(supernodes: Supernodes): number {
  let total = 0;
  for (let s = 0; s < supernodes.parents.length; s++)
    total += trapezoid(widthOf(supernodes, s), boundarySize(supernodes, s));
  return total;
}

/** Orders a symmetric pattern that holds its whole diagonal, and finds the structure of its factor. */
export function analyse(pattern: SparseMatrix): Symbolic {
  const tree = fillReducingOrder(pattern);
  const steps = inverseOrder(tree.order);
  const { columnStarts, rowIndices } = pattern;
  const mirrors = mirrorPositions(pattern);
  const entryStarts = new Int32Array(steps.length + 1);
  const entrySteps = new Int32Array((rowIndices.length + steps.length) / 2);
  const upperPositions = new Int32Array(entrySteps.length);
  const lowerPositions = new Int32Array(entrySteps.length);
  const diagonalPositions = new Int32Array(steps.length);
  for (let k = 0, count = 0; k < steps.length; k++) {
    for (let p = columnStarts[tree.order[k]], end = columnStarts[tree.order[k] + 1]; p < end; p++) {
      if (steps[rowIndices[p]] < k) continue;
      if (mirrors[p] === p) diagonalPositions[rowIndices[p]] = p;
      entrySteps[count] = steps[rowIndices[p]];
      upperPositions[count] = mirrors[p];
      lowerPositions[count++] = p;
    }
    entryStarts[k + 1] = count;
  }
  const supernodes = findSupernodes(tree, pattern, steps);
  return {
    pattern,
    order: tree.order,
    supernodes,
    entryStarts,
    entrySteps,
    upperPositions,
    lowerPositions,
    diagonalPositions,
    factorEntries: storedEntries(supernodes),
    work: tree.work,
  };
}
