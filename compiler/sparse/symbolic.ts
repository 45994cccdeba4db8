import type { EliminationTree } from "./elimination-tree.js";
import { inverseOrder } from "./graph.js";
import { mirrorPositions, type SparseMatrix } from "./matrix.js";
import { fillReducingOrder } from "./ordering.js";

/** Consecutive steps first … first + width − 1 that are eliminated together in one dense front. */
export interface Supernode {
  readonly first: number;
  readonly width: number;
  /** The later steps that they are coupled to, ascending. */
  readonly boundary: Int32Array;
  readonly children: readonly number[];
}

/** All that a factorisation can know from the pattern alone. */
export interface Symbolic {
  readonly pattern: SparseMatrix;
  /** The unknown that each step eliminates. */
  readonly order: Int32Array;
  /** In postorder. */
  readonly supernodes: readonly Supernode[];
  /** For each step k, the pattern's entries (k, j) with j ≥ k: the step j, and where (k, j) and (j, k) are stored. */
  readonly entryStarts: Int32Array;
  readonly entrySteps: Int32Array;
  readonly upperPositions: Int32Array;
  readonly lowerPositions: Int32Array;
  /** The entries stored below the diagonal of a factor, and the multiply-adds of Cholesky. */
  readonly factorEntries: number;
  readonly work: number;
}

const trapezoid = (width: number, boundary: number): number => (width * (width - 1)) / 2 + width * boundary;

/** Wider supernodes run faster for each entry, which pays for some stored zeros. */
function isWorthMerging(width: number, stored: number, needed: number): boolean {
  const zeros = stored - needed;
  return zeros <= stored * (width <= 4 ? 0.4 : width <= 16 ? 0.1 : 0.02);
}

/** The first step of each supernode, and the size as a last entry. */
function supernodeStarts({ parents, counts }: EliminationTree): number[] {
  const starts = [0];
  let needed = 0;
  for (let first = 0, end = 0; first < parents.length; first = end) {
    let entries = counts[end++];
    while (parents[end - 1] === end && counts[end - 1] === counts[end] + 1) entries += counts[end++];
    if (first > 0) {
      const width = end - starts[starts.length - 1];
      const joins = parents[first - 1] === first;
      if (!joins || !isWorthMerging(width, trapezoid(width, counts[end - 1]), needed + entries)) {
        starts.push(first);
        needed = 0;
      }
    }
    needed += entries;
  }
  return parents.length === 0 ? starts : [...starts, parents.length];
}

function findSupernodes(tree: EliminationTree, entryStarts: Int32Array, entrySteps: Int32Array): Supernode[] {
  const starts = supernodeStarts(tree);
  const owners = new Int32Array(tree.order.length);
  const children = starts.slice(1).map((end, s): number[] => {
    owners.fill(s, starts[s], end);
    return [];
  });
  const seenBy = new Int32Array(owners.length).fill(-1);
  const supernodes: Supernode[] = [];
  for (let s = 0; s < children.length; s++) {
    const first = starts[s];
    const end = starts[s + 1];
    const boundary = new Int32Array(tree.counts[end - 1]);
    let count = 0;
    const include = (step: number): void => {
      if (step < end || seenBy[step] === s) return;
      seenBy[step] = s;
      boundary[count++] = step;
    };
    for (let p = entryStarts[first]; p < entryStarts[end]; p++) include(entrySteps[p]);
    for (const child of children[s]) supernodes[child].boundary.forEach(include);
    supernodes.push({ first, width: end - first, boundary: boundary.sort(), children: children[s] });
    if (count > 0) children[owners[boundary[0]]].push(s);
  }
  return supernodes;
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
  for (let k = 0, count = 0; k < steps.length; k++) {
    for (let p = columnStarts[tree.order[k]], end = columnStarts[tree.order[k] + 1]; p < end; p++) {
      if (steps[rowIndices[p]] < k) continue;
      entrySteps[count] = steps[rowIndices[p]];
      upperPositions[count] = mirrors[p];
      lowerPositions[count++] = p;
    }
    entryStarts[k + 1] = count;
  }
  const supernodes = findSupernodes(tree, entryStarts, entrySteps);
  return {
    pattern,
    order: tree.order,
    supernodes,
    entryStarts,
    entrySteps,
    upperPositions,
    lowerPositions,
    factorEntries: supernodes.reduce((total, { width, boundary }) => total + trapezoid(width, boundary.length), 0),
    work: tree.work,
  };
}
