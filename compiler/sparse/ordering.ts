import { type EliminationTree, eliminationTree, postordered } from "./elimination-tree.js";
import { components, type Graph, identityOrder, Subgraphs } from "./graph.js";
import type { SparseMatrix } from "./matrix.js";
import { minimumDegree } from "./minimum-degree.js";
import { findSeparator, SEPARATOR } from "./separator.js";

const LEAF_SIZE = 160;

/** Below these multiply-adds, in all and for each unknown, dissection costs more than it can save. */
const DISSECTION_WORK = 2e6;
const DISSECTION_WORK_PER_VERTEX = 200;

function minimumDegreeOrder(subgraphs: Subgraphs, vertices: Int32Array): number[] {
  return minimumDegree(subgraphs.withHalo(vertices), vertices.length).map((k) => vertices[k]);
}

/** Orders both sides of a separator before it, recursively. Small parts go by minimum degree. */
function nestedDissection(graph: Graph): number[] {
  const subgraphs = new Subgraphs(graph);
  const order: number[] = [];
  const append = (vertices: Iterable<number>): void => {
    for (const v of vertices) order.push(v);
  };
  const dissect = (vertices: Int32Array): void => {
    if (vertices.length > LEAF_SIZE) {
      const part = subgraphs.induced(vertices);
      const pieces = components(part);
      if (pieces.length > 1) {
        for (const piece of pieces) dissect(piece.map((k) => vertices[k]));
        return;
      }
      const labels = findSeparator(part);
      const sides = [0, 1].map((side) => vertices.filter((_, k) => labels[k] === side));
      if (sides.every((side) => side.length > 0 && side.length < 0.9 * vertices.length)) {
        sides.forEach(dissect);
        append(vertices.filter((_, k) => labels[k] === SEPARATOR));
        return;
      }
    }
    append(minimumDegreeOrder(subgraphs, vertices));
  };
  dissect(identityOrder(graph.size));
  return order;
}

/** A postordered elimination of a symmetric pattern: minimum degree or nested dissection, whichever needs less work. */
export function fillReducingOrder(pattern: SparseMatrix): EliminationTree {
  const whole: Graph = { size: pattern.columns, starts: pattern.columnStarts, neighbours: pattern.rowIndices };
  // Nearly every step would revisit a dense row, so those are set aside and eliminated last.
  const denseDegree = Math.max(16, 10 * Math.sqrt(whole.size));
  const isDense = (v: number): boolean => whole.starts[v + 1] - whole.starts[v] > denseDegree;
  const dense = identityOrder(whole.size).filter(isDense);
  const sparse = identityOrder(whole.size).filter((v) => !isDense(v));
  const graph = new Subgraphs(whole).induced(sparse);
  const treeOf = (order: number[]): EliminationTree =>
    eliminationTree(whole, Int32Array.from([...order.map((k) => sparse[k]), ...dense]));

  let best = treeOf(minimumDegreeOrder(new Subgraphs(graph), identityOrder(graph.size)));
  if (best.work > Math.max(DISSECTION_WORK, DISSECTION_WORK_PER_VERTEX * whole.size)) {
    const dissected = treeOf(nestedDissection(graph));
    if (dissected.work < best.work) best = dissected;
  }
  return postordered(best);
}
