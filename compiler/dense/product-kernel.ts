import { doWhile, leave, select, when } from "../../runtime/wasm/code.js";
import type { Call, ModuleWriter } from "../../runtime/wasm/module.js";
import { f64x2, i32, v128 } from "../../runtime/wasm/operations.js";
import { advance, below, forRange, index, indices, least, minus, plus, times, unrolled } from "./indexing.js";

/** The most terms that one call may sum. */
export const PRODUCT_DEPTH = 128;

/** Tiles are four wide, so a product reads and writes up to this many entries past the end of a row. */
export const PADDING = 3;

/** So many columns of the right operand stay in the second-level cache while all rows pass over them. */
const BLOCK = 256;

/** With fewer rows than this, packing the right operand costs more than it saves. */
const PACKED_ROWS = 32;

/** The start of a workspace, up to this address, is the product's own. */
export const PRODUCT_SCRATCH = 8 * BLOCK * PRODUCT_DEPTH;

/**
 * target[i][j] −= Σₖ left[k][i] · right[k][j] for i < rows, j < columns and k < depth, where 0 < depth ≤ PRODUCT_DEPTH.
 * Each sum runs in the order of k and is then subtracted once, with no fused operation: the bits are the same on every
 * machine. Addresses and steps are in bytes. The entries of a row of `target` or `right` are adjacent.
 * With `upperOnly`, entries with j < i are left undefined.
 */
export type SubtractProduct = (
  target: number,
  targetStep: number,
  left: number,
  leftStepK: number,
  leftStepI: number,
  right: number,
  rightStep: number,
  rows: number,
  columns: number,
  depth: number,
  upperOnly: 0 | 1,
) => void;

type Routine = Call<"i32"[], "nothing">;

/** One tile of up to four rows by four columns. Its eight vectors of sums and their operands fit in 16 registers. */
function defineTile(module: ModuleWriter): Routine {
  return module.define(
    { parameters: indices(9) },
    (declare, target, targetStep, left, leftStepK, leftStepI, right, rightStep, rows, depth) => {
      const sums = unrolled(4, () => unrolled(2, () => declare("v128")));
      const pairs = unrolled(2, () => declare("v128"));
      const weight = declare("v128");
      const lines = [left, ...unrolled(3, () => declare("i32"))];
      return [
        // A missing row repeats the one before it, and so reads nothing out of range.
        unrolled(3, (i) => lines[i + 1].set(plus(lines[i], select(below(i + 1, rows), leftStepI, index(0))))),
        doWhile(
          [
            pairs.map((pair, h) => pair.set(v128.load(right, 16 * h))),
            sums.map((row, i) => [
              weight.set(v128.load64Splat(lines[i])),
              row.map((sum, h) => sum.set(f64x2.add(sum, f64x2.mul(weight, pairs[h])))),
              advance(lines[i], leftStepK),
            ]),
            advance(right, rightStep),
            advance(depth, -1),
          ],
          depth,
        ),
        sums.map((row, i) => [
          i > 0 ? [when(i32.eq(rows, index(i)), leave), advance(target, targetStep)] : [],
          row.map((sum, h) => v128.store(target, f64x2.sub(v128.load(target, 16 * h), sum), 16 * h)),
        ]),
      ];
    },
  );
}

/** Copies a block of the right operand to the scratch space, tile after tile. */
function definePack(module: ModuleWriter): Routine {
  return module.define({ parameters: indices(4) }, (declare, right, rightStep, columns, depth) => {
    const [j, k, from, to] = unrolled(4, () => declare("i32"));
    return forRange(j, 0, columns, 4, [
      from.set(plus(right, times(j, 8))),
      forRange(k, 0, depth, 1, [
        unrolled(2, (h) => v128.store(to, v128.load(from, 16 * h), 16 * h)),
        advance(from, rightStep),
        advance(to, 32),
      ]),
    ]);
  });
}

/** Defines and exports `subtractProduct`, in the blocks of Goto and van de Geijn. */
export function defineProduct(module: ModuleWriter): Routine {
  const tile = defineTile(module);
  const pack = definePack(module);
  return module.define(
    { parameters: indices(11), exportAs: "subtractProduct" },
    (declare, target, targetStep, left, leftStepK, leftStepI, right, rightStep, rows, columns, depth, upperOnly) => {
      const [start, end, lastRow, i, j, block, stepK, stepJ] = unrolled(8, () => declare("i32"));
      return forRange(start, 0, columns, BLOCK, [
        end.set(least(plus(start, BLOCK), columns)),
        lastRow.set(select(upperOnly, least(end, rows), rows)),
        block.set(plus(right, times(start, 8))),
        when(
          below(lastRow, PACKED_ROWS),
          [stepK.set(rightStep), stepJ.set(index(8))],
          [
            pack(block, rightStep, minus(end, start), depth),
            [block.set(index(0)), stepK.set(index(32)), stepJ.set(times(depth, 8))],
          ],
        ),
        forRange(i, 0, lastRow, 4, [
          forRange(j, select(i32.and(upperOnly, below(start, i)), i, start), end, 4, [
            tile(
              ...[plus(target, times(i, targetStep), times(j, 8)), targetStep],
              ...[plus(left, times(i, leftStepI)), leftStepK, leftStepI],
              ...[plus(block, times(minus(j, start), stepJ)), stepK],
              ...[minus(rows, i), depth],
            ),
          ]),
        ]),
      ]);
    },
  );
}
