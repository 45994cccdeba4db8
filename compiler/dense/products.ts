import { defineProduct, PRODUCT_DEPTH, PRODUCT_SCRATCH, type SubtractProduct } from "./product-kernel.js";
import { addProduct, type Columns, coordinates, type Vector, zeros } from "./vector.js";
import { type Workspace, workspacesFor } from "./workspace.js";

/* Products of matrices. Blocks of the operands are copied to a workspace of fixed size, and multiplied there. */

/** A block has this many rows, which is a whole number of the runs in which `dot` adds. */
const ROWS = 512;
/** The columns in a block of the matrix that streams past, and in a block of the one that stays. */
const PASSING = 64;
const STAYING = 256;
/** The entries of a block of weights or of results, for each staying column. */
const SPAN = 1024;

/** Lines a little longer than a power of two fall in different sets of the cache. */
const LINE = ROWS + 8;

const PASSING_AT = PRODUCT_SCRATCH / 8;
const STAYING_AT = PASSING_AT + PASSING * LINE;
const SMALL_AT = STAYING_AT + (STAYING + 8) * LINE;

type Products = Workspace<{ subtractProduct: SubtractProduct }>;

const newWorkspace = workspacesFor<Products["kernels"]>(defineProduct);
let shared: Products | undefined;

function workspace(): Products {
  shared ??= newWorkspace(8 * (SMALL_AT + (STAYING + 8) * (SPAN + 8)));
  return shared;
}

const longest = (columns: Columns): number => columns.reduce((most, column) => Math.max(most, column.length), 0);

/** Whether each entry that is copied takes part in enough products to pay for the copy. */
function isWorthCopying(rows: number, columns: number, others: number): boolean {
  return rows >= 16 && columns >= 4 && others >= 3 && rows * columns * others >= 8192;
}

/** Copies `rows` entries from `top` on of each column to a line of its own, with zeros up to a whole tile. */
function copyLines(numbers: Vector, at: number, columns: Columns, top: number, rows: number): void {
  for (let j = 0, line = at; j < columns.length; j++, line += LINE) {
    const part = columns[j].subarray(top, top + rows);
    numbers.set(part, line);
    if (part.length < ROWS) numbers.fill(0, line + part.length, line + rows + 3);
  }
}

/** Stores −columns[j][top + i] at i · step + j. */
function copyAcross(numbers: Vector, step: number, columns: Columns, top: number, rows: number): void {
  for (let j = 0; j < columns.length; j++) {
    const column = columns[j];
    const present = Math.min(rows, column.length - top);
    let i = 0;
    let p = STAYING_AT + j;
    for (; i < present; i++, p += step) numbers[p] = -column[top + i];
    for (; i < rows; i++, p += step) numbers[p] = 0;
  }
}

/** Leaves passing[i] · staying[j] at SMALL_AT + i · step + j. */
function crossBlock({ kernels, numbers }: Products, passing: Columns, staying: Columns, step: number): void {
  const length = Math.min(longest(passing), longest(staying));
  numbers.fill(0, SMALL_AT, SMALL_AT + passing.length * step);
  for (let top = 0; top < length; top += ROWS) {
    const rows = Math.min(ROWS, length - top);
    copyAcross(numbers, step, staying, top, rows);
    for (let first = 0; first < passing.length; first += PASSING) {
      const block = passing.slice(first, first + PASSING);
      const filled = Math.min(rows, longest(block) - top);
      if (filled > 0) copyLines(numbers, PASSING_AT, block, top, filled);
      for (let k = 0; k < filled; k += PRODUCT_DEPTH) {
        const target = 8 * (SMALL_AT + first * step);
        const [left, right] = [8 * (PASSING_AT + k), 8 * (STAYING_AT + k * step)];
        const [count, depth] = [block.length, Math.min(PRODUCT_DEPTH, filled - k)];
        kernels.subtractProduct(target, 8 * step, left, 8, 8 * LINE, right, 8 * step, count, staying.length, depth, 0);
      }
    }
  }
}

/** AᵀB. For finite entries, column j has the bits of `coordinates(a, b[j])`, and so its count of roundings. */
export function crossProduct(a: Columns, b: Columns): Vector[] {
  // The narrower matrix stays, as copying it across is the slower copy.
  const swapped = a.length < b.length;
  const [wide, narrow] = swapped ? [b, a] : [a, b];
  if (!isWorthCopying(Math.min(longest(a), longest(b)), wide.length, narrow.length)) {
    return b.map((column) => coordinates(a, column));
  }
  const space = workspace();
  const { numbers } = space;
  const result = b.map(() => zeros(a.length));
  for (let j0 = 0; j0 < narrow.length; j0 += STAYING) {
    const staying = narrow.slice(j0, j0 + STAYING);
    const step = ((staying.length + 3) & ~3) | 4;
    // The padding of a tile could otherwise hold subnormal leftovers, which are slow.
    numbers.fill(0, STAYING_AT, STAYING_AT + Math.min(ROWS, longest(staying)) * step);
    for (let i0 = 0; i0 < wide.length; i0 += SPAN) {
      const passing = wide.slice(i0, i0 + SPAN);
      crossBlock(space, passing, staying, step);
      for (let i = 0; i < passing.length; i++) {
        const at = SMALL_AT + i * step;
        if (swapped) for (let j = 0; j < staying.length; j++) result[i0 + i][j0 + j] = numbers[at + j];
        else for (let j = 0; j < staying.length; j++) result[j0 + j][i0 + i] = numbers[at + j];
      }
    }
  }
  return result;
}

/** Subtracts from targets[j] the columns, weighted by the entries from SMALL_AT + j · step on. */
function subtractBlock({ kernels, numbers }: Products, targets: Columns, columns: Columns, step: number): void {
  const length = Math.min(longest(targets), longest(columns));
  for (let top = 0; top < length; top += ROWS) {
    const rows = Math.min(ROWS, length - top);
    copyLines(numbers, STAYING_AT, targets, top, rows);
    for (let first = 0; first < columns.length; first += PASSING) {
      const block = columns.slice(first, first + PASSING);
      const filled = Math.min(rows, longest(block) - top);
      if (filled <= 0) continue;
      copyLines(numbers, PASSING_AT, block, top, filled);
      const [target, left, right, line] = [8 * STAYING_AT, 8 * (SMALL_AT + first), 8 * PASSING_AT, 8 * LINE];
      kernels.subtractProduct(target, line, left, 8, 8 * step, right, line, targets.length, filled, block.length, 0);
    }
    targets.forEach((target, j) => {
      const [line, count] = [STAYING_AT + j * LINE, Math.min(rows, target.length - top)];
      if (count > 0) target.set(numbers.subarray(line, line + count), top);
    });
  }
}

/**
 * targets[j] += factor · columns · weights[j], in place. A term meets at most two roundings more than there are
 * columns. No target may be one of the columns or weights.
 */
export function addProducts(targets: Columns, columns: Columns, weights: Columns, factor = 1): void {
  if (targets.length !== weights.length) {
    throw new RangeError(`Expected weights for ${targets.length} targets, got ${weights.length}.`);
  }
  if (!isWorthCopying(longest(targets), Math.min(columns.length, longest(weights)), targets.length)) {
    for (let j = 0; j < targets.length; j++) addProduct(targets[j], columns, weights[j], factor);
    return;
  }
  const space = workspace();
  const { numbers } = space;
  for (let j0 = 0; j0 < targets.length; j0 += STAYING) {
    const some = weights.slice(j0, j0 + STAYING);
    const used = Math.min(columns.length, longest(some));
    for (let k0 = 0; k0 < used; k0 += SPAN) {
      const count = Math.min(SPAN, used - k0);
      const step = count | 8;
      for (let j = 0; j < some.length; j++) {
        const [column, at] = [some[j], SMALL_AT + j * step];
        for (let k = 0; k < count; k++) numbers[at + k] = k0 + k < column.length ? -factor * column[k0 + k] : 0;
      }
      subtractBlock(space, targets.slice(j0, j0 + STAYING), columns.slice(k0, k0 + count), step);
    }
  }
}
