import { type EliminationTree, eliminationTree, postordered } from "./elimination-tree.js";
import { components, type Graph, identityOrder, picked, Subgraphs, twinChains } from "./graph.js";
import type { SparseMatrix } from "./matrix.js";
import { byDegree, minimumDegree } from "./minimum-degree.js";
import { findSeparator, SEPARATOR } from "./separator.js";

const LEAF_SIZE = 200;

/**
 * Multiply-adds for each unknown, below which another ordering costs more than some dozens of factorisations save:
 * first a second greedy one, then dissection.
 */
const SECOND_TRY_WORK = 700;
const DISSECTION_WORK = 2500;

/** With more multiply-adds than this in all, no ordering brings the factor within memory, so none is tried. */
const HOPELESS_WORK = 3e13;

/** The vertices that have this label. */
function labelled(vertices: Int32Array, labels: Uint8Array, label: number): Int32Array {
  const found = new Int32Array(vertices.length);
  let count = 0;
  for (let k = 0; k < vertices.length; k++) if (labels[k] === label) found[count++] = vertices[k];
  return found.subarray(0, count);
}

/** Orders both sides of a separator before it, recursively. Small parts go by minimum degree. */
function nestedDissection(graph: Graph): Int32Array {
  const subgraphs = new Subgraphs(graph);
  const order = new Int32Array(graph.size);
  let count = 0;
  const append = (vertices: Int32Array): void => {
    order.set(vertices, count);
    count += vertices.length;
  };
  const dissect = (vertices: Int32Array): void => {
    if (vertices.length > LEAF_SIZE) {
      const part = subgraphs.induced(vertices);
      const pieces = components(part);
      if (pieces.length > 1) {
        for (const piece of pieces) dissect(picked(vertices, piece));
        return;
      }
      const labels = findSeparator(part, pieces[0][part.size - 1]);
      const sides = [0, 1].map((side) => labelled(vertices, labels, side));
      if (sides.every((side) => side.length > 0 && side.length < 0.9 * vertices.length)) {
        sides.forEach(dissect);
        append(labelled(vertices, labels, SEPARATOR));
        return;
      }
    }
    append(
      vertices.length > 2 ? picked(vertices, minimumDegree(subgraphs.withHalo(vertices), vertices.length)) : vertices,
    );
  };
  dissect(identityOrder(graph.size));
  return order;
}

/** The lists one after the other, and after each vertex the rest of its chain. */
function withFollowers(lists: readonly Int32Array[], next: Int32Array): Int32Array {
  const order = new Int32Array(next.length);
  let count = 0;
  for (const list of lists)
    for (let k = 0; k < list.length; k++) for (let v = list[k]; v >= 0; v = next[v]) order[count++] = v;
  return order;
}

/** A postordered elimination of a symmetric pattern: minimum degree or nested dissection, whichever needs less work. */
export function fillReducingOrder(pattern: SparseMatrix): EliminationTree {
  const { columns: size, columnStarts: starts } = pattern;
  const whole: Graph = { size, starts, neighbours: pattern.rowIndices };
  const { next, isFollower } = twinChains(whole);
  const leaders = labelled(identityOrder(size), isFollower, 0);
  // Nearly every step would revisit a dense row, so those are set aside and eliminated last.
  const denseDegree = Math.max(16, 10 * Math.sqrt(size));
  const isDense = new Uint8Array(leaders.length);
  for (let k = 0; k < leaders.length; k++)
    if (starts[leaders[k] + 1] - starts[leaders[k]] > denseDegree) isDense[k] = 1;
  const [sparse, dense] = [labelled(leaders, isDense, 0), labelled(leaders, isDense, 1)];
  const graph = new Subgraphs(whole).induced(sparse);
  const treeOf = (sparseOrder: Int32Array): EliminationTree =>
    eliminationTree(whole, withFollowers([picked(sparse, sparseOrder), dense], next));

  let best = treeOf(minimumDegree(graph, graph.size));
  if (best.work > SECOND_TRY_WORK * size && best.work < HOPELESS_WORK) {
    const dissects = best.work > DISSECTION_WORK * size;
    const other = treeOf(dissects ? nestedDissection(graph) : minimumDegree(graph, graph.size, byDegree));
    if (other.work < best.work) best = other;
  }
  return postordered(best);
}
