import { doWhile, leave, select, when } from "../../runtime/wasm/code.js";
import type { ModuleWriter } from "../../runtime/wasm/module.js";
import { f64, f64x2, i32, v128 } from "../../runtime/wasm/operations.js";
import { advance, below, forRange, index, indices, least, minus, plus, times, unrolled } from "../dense/indexing.js";
import { defineProduct, type Routine, type SubtractProduct } from "../dense/product-kernel.js";
import { workspacesFor } from "../dense/workspace.js";

/** The most pivots in a panel. */
export const PANEL_DEPTH = 64;

/**
 * The dense loops of the factorisation, in WebAssembly. A front is stored by rows, `step` bytes apart. A panel holds a
 * line of the same step for each pivot that has not yet been applied to the front. All addresses are in bytes, and the
 * loops may run up to three entries past the end of a row.
 *
 * The proof in definiteness.ts needs one thing of these kernels: the products of one panel reach an entry in at most
 * two sums, each of which is subtracted once.
 */
export interface FrontKernels {
  readonly subtractProduct: SubtractProduct;
  /** line[j] −= Σₖ weights[k][0] · panel[k][j] for j < count and k < depth. Neither count nor depth is zero. */
  subtractLine(line: number, weights: number, panel: number, step: number, count: number, depth: number): void;
  /**
   * Brings the first `depth` rows of a symmetric matrix up to date with each other, and puts each in the panel, divided
   * by its pivot. It stops after a row whose pivot is zero or no number.
   */
  eliminatePanel(matrix: number, panel: number, step: number, size: number, depth: number): void;
  clear(front: number, step: number, size: number, upperOnly: 0 | 1): void;
  /** Copies a square matrix, or its upper triangle, without gaps. It may write one entry more. */
  pack(to: number, matrix: number, step: number, size: number, upperOnly: 0 | 1): void;
  /** Adds packed entry (i, j) to the entry at rows[i] + columns[j]. */
  extendAdd(packed: number, rows: number, columns: number, size: number, upperOnly: 0 | 1): void;
  /** Interleaves entries 1 … count of `width` lines of a panel, from the diagonal of the first on, as strips.ts has it. */
  copyStrip(to: number, diagonal: number, step: number, width: number, count: number): void;
}

function defineSubtractLine(module: ModuleWriter): Routine {
  const signature = { parameters: indices(6), exportAs: "subtractLine" };
  return module.define(signature, (declare, line, weights, panel, step, count, depth) => {
    const [j, k] = unrolled(2, () => declare("i32"));
    const [weight, ...sums] = unrolled(3, () => declare("v128"));
    const terms = sums.map((sum, h) => sum.set(f64x2.add(sum, f64x2.mul(weight, v128.load(plus(panel, k), 16 * h)))));
    return [
      depth.set(times(depth, step)),
      forRange(j, 0, count, 4, [
        [sums.map((sum) => sum.set(v128.zero)), k.set(index(0))],
        doWhile([weight.set(v128.load64Splat(plus(weights, k))), terms, advance(k, step)], below(k, depth)),
        sums.map((sum, h) => v128.store(line, f64x2.sub(v128.load(line, 16 * h), sum), 16 * h)),
        [advance(line, 32), advance(panel, 32)],
      ]),
    ];
  });
}

/** Four rows at a time take the earlier pivots as one product, and then each other's. */
function defineEliminatePanel(module: ModuleWriter, subtractProduct: Routine, subtractLine: Routine): void {
  const signature = { parameters: indices(5), exportAs: "eliminatePanel" };
  module.define(signature, (declare, matrix, panel, step, size, depth) => {
    const [first, end, k, p, diagonal, above] = unrolled(6, () => declare("i32"));
    const pivot = declare("v128");
    const earlier = subtractProduct(
      ...[plus(matrix, times(first, plus(step, 8))), step],
      ...[plus(matrix, times(first, 8)), step, index(8)],
      ...[plus(panel, times(first, 8)), step],
      ...[minus(end, first), minus(size, first), first, index(0)],
    );
    const row = plus(matrix, diagonal);
    const recent = subtractLine(row, plus(matrix, above), plus(panel, above), step, minus(size, k), minus(k, first));
    return forRange(first, 0, depth, 4, [
      end.set(least(plus(first, 4), depth)),
      when(first, earlier),
      forRange(k, first, end, 1, [
        diagonal.set(times(k, plus(step, 8))),
        above.set(plus(times(first, step), times(k, 8))),
        when(below(first, k), recent),
        when(i32.eqz(f64.gt(f64.abs(f64.load(row)), f64.const(0))), leave),
        pivot.set(v128.load64Splat(row)),
        forRange(p, plus(diagonal, 8), plus(times(k, step), times(size, 8)), 32, [
          unrolled(2, (h) => v128.store(plus(panel, p), f64x2.div(v128.load(plus(matrix, p), 16 * h), pivot), 16 * h)),
        ]),
      ]),
    ]);
  });
}

function defineAssembly(module: ModuleWriter): void {
  module.define({ parameters: indices(4), exportAs: "clear" }, (declare, front, step, size, upperOnly) => {
    const [i, p] = unrolled(2, () => declare("i32"));
    const zeros = unrolled(2, (h) => v128.store(p, v128.zero, 16 * h));
    const from = plus(front, times(select(upperOnly, i32.and(i, index(-4)), index(0)), 8));
    return forRange(i, 0, size, 1, [forRange(p, from, plus(front, step), 32, zeros), advance(front, step)]);
  });
  module.define({ parameters: indices(5), exportAs: "pack" }, (declare, to, matrix, step, size, upperOnly) => {
    const [i, p, bytes] = unrolled(3, () => declare("i32"));
    return forRange(i, 0, size, 1, [
      bytes.set(times(minus(size, times(i, upperOnly)), 8)),
      forRange(p, 0, bytes, 16, v128.store(plus(to, p), v128.load(plus(matrix, p)))),
      [advance(to, bytes), advance(matrix, plus(step, times(upperOnly, 8)))],
    ]);
  });
  module.define(
    { parameters: indices(5), exportAs: "extendAdd" },
    (declare, packed, rows, columns, size, upperOnly) => {
      const [i, p, row, at, end] = unrolled(5, () => declare("i32"));
      const add = (count: number) => [
        unrolled(count, (k) => [
          at.set(plus(row, i32.load(p, 4 * k))),
          f64.store(at, f64.add(f64.load(at), f64.load(packed, 8 * k))),
        ]),
        advance(packed, 8 * count),
      ];
      return [
        end.set(plus(columns, times(size, 4))),
        forRange(i, 0, size, 1, [
          row.set(i32.load(plus(rows, times(i, 4)))),
          forRange(p, plus(columns, times(times(i, upperOnly), 4)), minus(end, 12), 16, add(4)),
          forRange(p, p, end, 4, add(1)),
        ]),
      ];
    },
  );
}

function defineCopyStrip(module: ModuleWriter): void {
  module.define({ parameters: indices(5), exportAs: "copyStrip" }, (declare, to, diagonal, step, width, count) => {
    const [p, end] = unrolled(2, () => declare("i32"));
    const copy = (from: typeof p, entries: number, offset = 0) => [
      unrolled(entries, (k) => f64.store(to, f64.load(plus(from, times(step, k)), offset), 8 * k)),
      advance(to, 8 * entries),
    ];
    const ofWidth = (w: number) => [
      unrolled(w - 1, (i) => copy(diagonal, i + 1, 8 * (i + 1))),
      forRange(p, plus(diagonal, 8 * w), end, 8, copy(p, w)),
    ];
    return [
      end.set(plus(diagonal, times(count, 8), 8)),
      [1, 2, 3, 4].map((w) => when(i32.eq(width, index(w)), ofWidth(w))),
    ];
  });
}

export const frontWorkspace = workspacesFor<FrontKernels>((module) => {
  defineEliminatePanel(module, defineProduct(module), defineSubtractLine(module));
  defineAssembly(module);
  defineCopyStrip(module);
});
