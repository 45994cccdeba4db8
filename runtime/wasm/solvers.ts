import { doWhile, type Statement, type Variable, when, whileLoop } from "./code.js";
import type { Kernels } from "./kernels.js";
import { across, inChunks } from "./loops.js";
import type { Declare } from "./module.js";
import { i32 } from "./operations.js";
import { type Panel, panelsOf } from "./products.js";
import { type Pointer, type Reals, upTo, type Vector } from "./reals.js";

/*
 * The factorisations and solves of instructions.ts. They work on a panel of rows at once, where the formulas there work
 * on one, but each entry meets the same operations in the same order.
 */

const panelVectors = 4;

/** The reals of workspace that factorSymmetric needs. */
export const workspaceOf = (r: Reals, n: number): number => panelVectors * r.lanes * n;

const packedRow = (i: number): number => (i * (i + 1)) / 2;

/** One vector of a panel: a running sum for each of some rows. */
interface Group {
  readonly rows: readonly number[];
  readonly sum: Variable<"v128">;
}

function groupsOf(r: Reals, declare: Declare, { first, height }: Panel): Group[] {
  return r
    .chunks(height)
    .map(({ start, count }) => ({ rows: upTo(count).map((lane) => first + start + lane), sum: declare("v128") }));
}

const reaching = (groups: readonly Group[], row: number): Group[] =>
  groups.filter(({ rows }) => rows[rows.length - 1] >= row);

const subtract = (r: Reals, { sum }: Group, a: Vector, b: Vector): Statement => sum.set(r.sub(sum, r.mul(a, b)));

function sumOfRow(r: Reals, groups: readonly Group[], row: number): Vector {
  const [{ rows, sum }] = reaching(groups, row);
  return r.broadcast(sum, row - rows[0]);
}

/** Column by column within each panel. The workspace holds the panel's entries before they are divided by D. */
export function factorSymmetric(kernels: Kernels, n: number, a: Pointer, workspace: Pointer): Statement {
  const { r } = kernels;
  const width = panelVectors * r.lanes;
  return panelsOf(r, n, panelVectors).map((panel) =>
    kernels.call(`factor ${panel.first} ${panel.height}`, [a, workspace], (declare, a, workspace) => {
      const { first, height } = panel;
      const groups = groupsOf(r, declare, panel);
      const [column, row, end, kept] = upTo(4).map(() => declare("i32"));
      const [factor, newest] = [declare("v128"), declare("v128")];
      const before = new Map(groups.map((group) => [group, declare("v128")]));
      const placeOf = ({ rows }: Group): number => rows[0] - first;
      const gather = (at: Pointer, j: number): Statement =>
        reaching(groups, j).map(({ rows, sum }) =>
          sum.set(
            r.gather(
              at,
              rows.map((i) => (i < j ? undefined : packedRow(i) + j)),
            ),
          ),
        );
      const eliminate = (j: number): Statement => [
        kept.set(workspace),
        whileLoop(i32.ne(row, end), [
          factor.set(r.get(row)),
          reaching(groups, j).map((group) => subtract(r, group, r.load(kept, placeOf(group)), factor)),
          [r.advance(row, 1), r.advance(kept, width)],
        ]),
      ];
      const scatter = (at: Pointer, keep: Pointer, j: number, from: number): Statement =>
        reaching(groups, from).map((group) => [
          r.store(keep, j * width + placeOf(group), group.sum),
          (before.get(group) as Variable<"v128">).set(group.sum),
          group.sum.set(r.mul(group.sum, factor)),
          group.rows.map((i, lane) => (i < from ? [] : r.put(at, packedRow(i) + j, group.sum, lane))),
        ]);
      const leftOfPanel = across(r, column, a, first, 1, [
        gather(column, 0),
        [end.set(i32.add(row, i32.sub(column, a))), eliminate(0)],
        [factor.set(r.get(row)), r.advance(row, 1)],
        scatter(column, kept, 0, first),
      ]);
      // Each column waits for the division of the one before, so that one is taken from variables, not from memory.
      const withinPanel = upTo(height).map((k) => {
        const j = first + k;
        const lastTerm = reaching(groups, j).map((group) => subtract(r, group, before.get(group) as Vector, newest));
        return [
          k > 0 ? newest.set(sumOfRow(r, groups, j)) : [],
          [gather(a, j), row.set(r.offset(a, packedRow(j))), end.set(r.offset(row, k > 0 ? j - 1 : j)), eliminate(j)],
          k > 0 ? lastTerm : [],
          factor.set(r.div(r.one, sumOfRow(r, groups, j))),
          r.put(a, packedRow(j) + j, factor),
          scatter(a, workspace, j, j + 1),
        ];
      });
      return [row.set(a), leftOfPanel, withinPanel];
    }),
  );
}

/** y = L⁻¹b, where row i of the unit lower triangle L starts at `rowOf(i)`. */
function forward(r: Reals, declare: Declare, n: number, rowOf: (i: number) => number, [y, a, b]: Pointer[]): Statement {
  const [known, column, factor] = [declare("i32"), declare("i32"), declare("v128")];
  return panelsOf(r, n, panelVectors).map((panel) => {
    const groups = groupsOf(r, declare, panel);
    const eliminate = (at: Pointer, k: number, from: number): Statement =>
      reaching(groups, from).map((group) =>
        subtract(
          r,
          group,
          r.gather(
            at,
            group.rows.map((i) => (i < from ? undefined : rowOf(i) + k)),
          ),
          factor,
        ),
      );
    return [
      groups.map(({ rows, sum }) => sum.set(r.load(b, rows[0], rows.length))),
      column.set(a),
      across(r, known, y, panel.first, 1, [factor.set(r.get(known)), eliminate(column, 0, 0), r.advance(column, 1)]),
      groups
        .flatMap(({ rows }) => rows)
        .map((k) => [factor.set(sumOfRow(r, groups, k)), r.put(y, k, factor), eliminate(a, k, k + 1)]),
    ];
  });
}

export function solveSymmetric(kernels: Kernels, n: number, pointers: readonly Pointer[]): Statement {
  const { r } = kernels;
  return kernels.call(`solveSymmetric ${n}`, pointers, (declare, y, a, b) => {
    const [known, row, factor] = [declare("i32"), declare("i32"), declare("v128")];
    const backward = panelsOf(r, n, panelVectors)
      .toReversed()
      .map((panel) => {
        const groups = groupsOf(r, declare, panel);
        const end = panel.first + panel.height;
        const eliminate = (at: Pointer, start: number, before: number): Statement =>
          groups.map((group) =>
            group.rows[0] < before ? subtract(r, group, r.load(at, start + group.rows[0]), factor) : [],
          );
        return [
          groups.map(({ rows, sum }) =>
            sum.set(
              r.mul(
                r.gather(y, rows),
                r.gather(
                  a,
                  rows.map((i) => packedRow(i) + i),
                ),
              ),
            ),
          ),
          known.set(r.offset(y, n)),
          row.set(r.offset(a, packedRow(n))),
          whileLoop(i32.ne(known, r.offset(y, end)), [
            row.set(i32.sub(row, i32.sub(known, y))),
            r.advance(known, -1),
            factor.set(r.get(known)),
            eliminate(row, 0, end),
          ]),
          upTo(panel.height).map((k) => {
            const i = end - 1 - k;
            return [factor.set(sumOfRow(r, groups, i)), r.put(y, i, factor), eliminate(a, packedRow(i), i)];
          }),
        ];
      });
    return [forward(r, declare, n, packedRow, [y, a, b]), backward];
  });
}

/** Swaps n reals. */
function swap(r: Reals, declare: Declare, n: number, one: Pointer, other: Pointer): Statement {
  const [at, distance, a, b] = [declare("i32"), declare("i32"), declare("v128"), declare("v128")];
  const there = i32.add(at, distance);
  return [
    distance.set(i32.sub(other, one)),
    when(
      distance,
      inChunks(r, at, one, n, 1, ({ start, count }) => [
        [a.set(r.load(at, start, count)), b.set(r.load(there, start, count))],
        [r.store(at, start, b, count), r.store(there, start, a, count)],
      ]),
    ),
  ];
}

export function factorGeneral(kernels: Kernels, n: number, pointers: readonly Pointer[]): Statement {
  const { r } = kernels;
  return kernels.call(`factorGeneral ${n}`, pointers, (declare, a, pivots) => {
    const [k, i, p, pivot, below, from, to, end] = upTo(8).map(() => declare("i32"));
    const [best, inverse, factor] = upTo(3).map(() => declare("v128"));
    const rowsBelow = (body: Statement): Statement => [
      [i.set(i32.add(k, i32.const(1))), below.set(r.offset(pivot, n))],
      whileLoop(i32.ltU(i, i32.const(n)), [body, i.set(i32.add(i, i32.const(1))), r.advance(below, n)]),
    ];
    const update = (count: number): Statement =>
      whileLoop(i32.leU(r.offset(from, count), end), [
        r.store(to, 0, r.sub(r.load(to, 0, count), r.mul(r.load(from, 0, count), factor)), count),
        [r.advance(from, count), r.advance(to, count)],
      ]);
    const column = [
      [p.set(k), best.set(r.abs(r.get(pivot)))],
      rowsBelow([factor.set(r.abs(r.get(below))), when(r.firstExceeds(factor, best), [p.set(i), best.set(factor)])]),
      r.put(r.row(pivots, k), 0, r.fromWhole(p)),
      swap(r, declare, n, r.row(a, k, n), r.row(a, p, n)),
      [inverse.set(r.div(r.one, r.get(pivot))), r.put(pivot, 0, inverse)],
      end.set(r.offset(r.row(a, k, n), n)),
      rowsBelow([
        [factor.set(r.mul(r.get(below), inverse)), r.put(below, 0, factor)],
        [from.set(r.offset(pivot, 1)), to.set(r.offset(below, 1))],
        [update(r.lanes), update(1)],
      ]),
    ];
    return across(r, pivot, a, n * (n + 1), n + 1, [column, k.set(i32.add(k, i32.const(1)))]);
  });
}

export function solveGeneral(kernels: Kernels, n: number, pointers: readonly Pointer[]): Statement {
  const { r } = kernels;
  return kernels.call(`solveGeneral ${n}`, pointers, (declare, y, a, pivots, b) => {
    const [at, diagonal, entry, known] = upTo(4).map(() => declare("i32"));
    const sum = declare("v128");
    const beside = (array: Pointer): Pointer => i32.add(array, i32.sub(at, y));
    // Each row of U starts with the result of the row below it, so no two of them can be summed together.
    const backward = [
      [r.advance(at, -1), r.advance(diagonal, -n - 1)],
      [sum.set(r.get(at)), entry.set(diagonal), known.set(at)],
      whileLoop(i32.ne(known, r.offset(y, n - 1)), [
        sum.set(r.sub(sum, r.mul(r.get(entry, 1), r.get(known, 1)))),
        [r.advance(entry, 1), r.advance(known, 1)],
      ]),
      r.put(at, 0, r.mul(sum, r.get(diagonal))),
    ];
    return [
      across(r, at, y, n, 1, r.put(at, 0, r.get(beside(b)))),
      across(r, at, y, n, 1, swap(r, declare, 1, at, r.row(y, r.clamp(r.get(beside(pivots)), n)))),
      forward(r, declare, n, (i) => i * n, [y, a, y]),
      diagonal.set(r.offset(a, n * (n + 1))),
      doWhile(backward, i32.ne(at, y)),
    ];
  });
}
