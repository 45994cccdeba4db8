import {
  doWhile,
  type Expression,
  leave,
  type Statement,
  select,
  type Variable,
  when,
} from "../../runtime/wasm/code.js";
import type { Call, Declare, ModuleWriter } from "../../runtime/wasm/module.js";
import { f64, f64x2, i32, v128 } from "../../runtime/wasm/operations.js";
import { advance, below, forRange, index, indices, least, minus, plus, times, unrolled } from "./indexing.js";

/** The most terms that one call may sum. */
export const PRODUCT_DEPTH = 128;

/** Tiles are four wide, so a product reads and writes up to this many entries past the end of a row. */
export const PADDING = 3;

/** So many columns of the right operand stay in the second-level cache while all rows pass over them. */
const BLOCK = 256;

/** With fewer rows or columns than this, packing the operands costs more than it saves. */
const PACKED_SIZE = 24;

/** Where the four rows of the left operand are packed, after the block of the right one. */
const PACKED_LEFT = 8 * BLOCK * PRODUCT_DEPTH;

/** The start of a workspace, up to this address, is the product's own. */
export const PRODUCT_SCRATCH = PACKED_LEFT + 32 * PRODUCT_DEPTH;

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

export type Routine = Call<"i32"[], "nothing">;

type Address = Variable<"i32">;

/** The sums of up to four rows by four columns. Those eight vectors and their operands fit in 16 registers. */
function tileSums(declare: Declare) {
  const sums = unrolled(4, () => unrolled(2, () => declare("v128")));
  const pairs = unrolled(2, () => declare("v128"));
  const weight = declare("v128");
  return {
    addTerm: (left: (row: number) => Expression<"v128">, right: Address, offset = 0): Statement => [
      pairs.map((pair, h) => pair.set(v128.load(right, offset + 16 * h))),
      sums.map((row, i) => [
        weight.set(left(i)),
        row.map((sum, h) => sum.set(f64x2.add(sum, f64x2.mul(weight, pairs[h])))),
      ]),
    ],
    subtractFrom: (target: Address, step: Address, rows: Address): Statement =>
      sums.map((row, i) => [
        i > 0 ? [when(i32.eq(rows, index(i)), leave), advance(target, step)] : [],
        row.map((sum, h) => v128.store(target, f64x2.sub(v128.load(target, 16 * h), sum), 16 * h)),
      ]),
  };
}

/** The addresses of a tile's rows. A missing row repeats the one before it, and so reads nothing out of range. */
function spread(lines: readonly Address[], step: Address, rows: Address): Statement {
  return unrolled(3, (i) => lines[i + 1].set(plus(lines[i], select(below(i + 1, rows), step, index(0)))));
}

function defineStridedTile(module: ModuleWriter): Routine {
  return module.define(
    { parameters: indices(9) },
    (declare, target, targetStep, rows, depth, right, rightStep, left, leftStepK, leftStepI) => {
      const { addTerm, subtractFrom } = tileSums(declare);
      const lines = [left, ...unrolled(3, () => declare("i32"))];
      const term = addTerm((i) => v128.load64Splat(lines[i]), right);
      const next = [lines.map((line) => advance(line, leftStepK)), advance(right, rightStep), advance(depth, -1)];
      return [spread(lines, leftStepI, rows), doWhile([term, next], depth), subtractFrom(target, targetStep, rows)];
    },
  );
}

function definePackedTile(module: ModuleWriter): Routine {
  return module.define({ parameters: indices(5) }, (declare, target, targetStep, rows, depth, right) => {
    const { addTerm, subtractFrom } = tileSums(declare);
    const left = declare("i32");
    // A branch between two terms also keeps V8 from loading the operands of all four at once, and spilling them.
    const termsFrom = (k: number): Statement => [
      addTerm((i) => v128.load64Splat(left, PACKED_LEFT + 32 * k + 8 * i), right, 32 * k),
      k < 3 ? when(below(k + 1, depth), termsFrom(k + 1)) : [],
    ];
    return [
      doWhile([termsFrom(0), advance(left, 128), advance(right, 128), advance(depth, -4)], i32.gtS(depth, index(0))),
      subtractFrom(target, targetStep, rows),
    ];
  });
}

function definePackRight(module: ModuleWriter): Routine {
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

function definePackLeft(module: ModuleWriter): Routine {
  return module.define({ parameters: indices(5) }, (declare, left, leftStepK, leftStepI, rows, depth) => {
    const lines = [left, ...unrolled(3, () => declare("i32"))];
    const to = declare("i32");
    const copy = lines.map((line, i) => [f64.store(to, f64.load(line), PACKED_LEFT + 8 * i), advance(line, leftStepK)]);
    return [spread(lines, leftStepI, rows), doWhile([copy, advance(to, 32), advance(depth, -1)], depth)];
  });
}

/** Defines and exports `subtractProduct`, in the blocks of Goto and van de Geijn. */
export function defineProduct(module: ModuleWriter): Routine {
  const [stridedTile, packedTile] = [defineStridedTile(module), definePackedTile(module)];
  const [packLeft, packRight] = [definePackLeft(module), definePackRight(module)];
  return module.define(
    { parameters: indices(11), exportAs: "subtractProduct" },
    (declare, target, targetStep, left, leftStepK, leftStepI, right, rightStep, rows, columns, depth, upperOnly) => {
      const [start, end, lastRow, i, j] = unrolled(5, () => declare("i32"));
      const tile = [plus(target, times(i, targetStep), times(j, 8)), targetStep, minus(rows, i), depth];
      const leftRows = [plus(left, times(i, leftStepI)), leftStepK, leftStepI];
      const across = (body: Statement): Statement =>
        forRange(j, select(i32.and(upperOnly, below(start, i)), i, start), end, 4, body);
      const strided = across(stridedTile(...tile, plus(right, times(j, 8)), rightStep, ...leftRows));
      const packed = [
        packLeft(...leftRows, minus(rows, i), depth),
        across(packedTile(...tile, times(minus(j, start), times(depth, 8)))),
      ];
      return forRange(start, 0, columns, BLOCK, [
        end.set(least(plus(start, BLOCK), columns)),
        lastRow.set(select(upperOnly, least(end, rows), rows)),
        when(below(least(lastRow, minus(end, start)), PACKED_SIZE), forRange(i, 0, lastRow, 4, strided), [
          packRight(plus(right, times(start, 8)), rightStep, minus(end, start), depth),
          forRange(i, 0, lastRow, 4, packed),
        ]),
      ]);
    },
  );
}
