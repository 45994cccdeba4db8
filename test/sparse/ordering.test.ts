import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { eliminationTree } from "../../compiler/sparse/elimination-tree.js";
import { identityOrder, Subgraphs } from "../../compiler/sparse/graph.js";
import { columnIndices } from "../../compiler/sparse/matrix.js";
import { byDegree, minimumDegree } from "../../compiler/sparse/minimum-degree.js";
import { fillReducingOrder } from "../../compiler/sparse/ordering.js";
import { findSeparator, SEPARATOR } from "../../compiler/sparse/separator.js";
import { build, forEachGridEdge, grid, randomSource, toDense } from "./matrices.js";

const graphOf = (a) =>
  new Subgraphs({ size: a.rows, starts: a.columnStarts, neighbours: a.rowIndices }).induced(identityOrder(a.rows));
const fill = ({ counts }) => counts.reduce((a, b) => a + b, 0);
const sorted = (order) => Array.from(order).sort((a, b) => a - b);

describe("the ordering", () => {
  it("is a permutation whose column counts are those of elimination by hand", () => {
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 60 }), fc.nat(200), fc.nat(), (n, edges, seed) => {
        const random = randomSource(seed);
        const a = build(n, (add) => {
          for (let v = 0; v < n; v++) add(v, v, 1);
          for (let k = 0; k < edges; k++) {
            const [i, j] = [random(), random()].map((x) => Math.floor(x * n));
            add(i, j, 1);
            add(j, i, 1);
          }
        });
        const { order, counts } = fillReducingOrder(a);
        expect(sorted(order)).toEqual([...Array(n).keys()]);
        const dense = toDense(a);
        const expected = Array.from(order, (v, k) => {
          const later = order.slice(k + 1).filter((w) => dense.get(v, w) !== 0);
          for (const i of later) for (const j of later) dense.set(i, j, 1);
          return later.length;
        });
        expect([...counts]).toEqual(expected);
      }),
      { seed: 1 },
    );
  });

  it("leaves no fill in a forest with a dense row", () => {
    const n = 50_000;
    const random = randomSource(2);
    const a = build(n, (add, link) => {
      for (let v = 0; v < n; v++) add(v, v, 1);
      for (let v = 1; v < n; v++) link(0, v, 1);
      for (let v = 2; v < n; v++) if (random() < 0.7) link(v, 1 + Math.floor(random() * (v - 1)), 1);
    });
    expect(fill(fillReducingOrder(a))).toBe((a.values.length - n) / 2);
  });

  it("needs less work than George's 829 k³/84 for nested dissection of a k × k grid", () => {
    expect(fillReducingOrder(grid([100, 100], 1)).work).toBeLessThan((829 / 84) * 100 ** 3);
  });

  it("beats minimum degree on separate cubes", () => {
    const a = build(2 * 16 ** 3 + 50, (add, link) => {
      for (const offset of [0, 16 ** 3]) forEachGridEdge([16, 16, 16], (i, j) => link(offset + i, offset + j, 1));
      for (let v = 0; v < 50; v++) add(2 * 16 ** 3 + v, 2 * 16 ** 3 + v, 1);
    });
    const graph = graphOf(a);
    const greedy = minimumDegree(new Subgraphs(graph).withHalo(identityOrder(a.rows)), a.rows, byDegree);
    const tree = fillReducingOrder(a);
    expect(sorted(tree.order)).toEqual(sorted(greedy));
    expect(tree.work).toBeLessThan(0.7 * eliminationTree(graph, Int32Array.from(greedy)).work);
  });

  it("keeps the unknowns of a node together", () => {
    const scalar = grid([9, 8, 7], 1);
    const a = build(3 * scalar.rows, (add) => {
      const couple = (i, j) => {
        for (let k = 0; k < 9; k++) add(i + scalar.rows * (k % 3), j + scalar.rows * Math.floor(k / 3), 1);
      };
      for (const [p, j] of columnIndices(scalar).entries()) couple(scalar.rowIndices[p], j);
    });
    const tree = fillReducingOrder(a);
    expect(sorted(tree.order)).toEqual([...Array(a.rows).keys()]);
    expect(fill(tree)).toBeLessThanOrEqual(9 * fill(fillReducingOrder(scalar)) + a.rows);
  });

  it("cuts a bar across", () => {
    const labels = findSeparator(graphOf(grid([60, 8, 8], 1)), 0);
    const count = (label) => labels.filter((value) => value === label).length;
    let crossings = 0;
    forEachGridEdge([60, 8, 8], (i, j) => {
      if (labels[i] + labels[j] === 1) crossings++;
    });
    expect([crossings, count(SEPARATOR)]).toEqual([0, 64]);
    expect(Math.min(count(0), count(1))).toBeGreaterThan(labels.length / 3);
  });
});
