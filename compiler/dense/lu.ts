import { defineProduct, PADDING, PRODUCT_SCRATCH, type SubtractProduct } from "./product-kernel.js";
import { type Columns, copyOf, type Vector, zeros } from "./vector.js";
import { type Workspace, workspacesFor } from "./workspace.js";

/* A square matrix is held column after column. In the workspace, a column is `line` entries long. */

type Room = Workspace<{ subtractProduct: SubtractProduct }>;

/** So many columns are eliminated before the product kernel updates the others. */
const panel = 6;
const origin = PRODUCT_SCRATCH / 8;

const newWorkspace = workspacesFor<Room["kernels"]>(defineProduct);
let room: Room | undefined;

function eliminatePanel(a: Vector, line: number, order: number[], first: number, end: number): void {
  const size = order.length;
  for (let j = first; j < end; j++) {
    const column = origin + j * line;
    let pivot = j;
    for (let i = j + 1; i < size; i++) if (Math.abs(a[column + i]) > Math.abs(a[column + pivot])) pivot = i;
    if (pivot !== j) {
      const row = order[j];
      order[j] = order[pivot];
      order[pivot] = row;
      for (let at = origin; at < origin + size * line; at += line) {
        const held = a[at + j];
        a[at + j] = a[at + pivot];
        a[at + pivot] = held;
      }
    }
    const reciprocal = 1 / a[column + j];
    for (let i = j + 1; i < size; i++) a[column + i] *= reciprocal;
    for (let other = column + line; other < origin + end * line; other += line) {
      const weight = a[other + j];
      for (let i = j + 1; i < size; i++) a[other + i] -= weight * a[column + i];
    }
  }
  for (let other = origin + end * line; other < origin + size * line; other += line) {
    for (let j = first, column = origin + j * line; j < end; j++, column += line) {
      const weight = a[other + j];
      for (let i = j + 1; i < end; i++) a[other + i] -= weight * a[column + i];
    }
  }
}

/** x ← U⁻¹L⁻¹x, two columns at a time. */
function substitute(factor: Vector, line: number, x: Vector): Vector {
  const size = x.length;
  for (let j = 0; j + 1 < size; j += 2) {
    const a = j * line;
    const xa = x[j];
    const xb = x[j + 1] - xa * factor[a + j + 1];
    x[j + 1] = xb;
    for (let i = j + 2; i < size; i++) x[i] -= xa * factor[a + i] + xb * factor[a + line + i];
  }
  for (let j = size - 1; j > 0; j -= 2) {
    const a = j * line;
    const xa = x[j] / factor[a + j];
    const xb = (x[j - 1] - xa * factor[a + j - 1]) / factor[a - line + j - 1];
    x[j] = xa;
    x[j - 1] = xb;
    for (let i = 0; i < j - 1; i++) x[i] -= xa * factor[a + i] + xb * factor[a - line + i];
  }
  if (size % 2 === 1) x[0] /= factor[0];
  return x;
}

/** Factors a square matrix with partial pivoting, and returns its solve. This is the inner loop of training. */
export function solverOfPacked(entries: Vector, size: number): (b: Vector) => Vector {
  const line = size + PADDING;
  const needed = origin + size * line;
  if (room === undefined || room.numbers.length < needed) room = newWorkspace(16 * needed);
  const { numbers, kernels } = room;
  const order: number[] = [];
  for (let j = 0, from = 0, to = origin; j < size; j++) {
    order.push(j);
    for (let i = 0; i < size; i++) numbers[to++] = entries[from++];
    for (let i = size; i < line; i++) numbers[to++] = 0;
  }
  const at = (i: number, j: number): number => 8 * (origin + j * line + i);
  for (let first = 0; first < size; first += panel) {
    const end = Math.min(size, first + panel);
    eliminatePanel(numbers, line, order, first, end);
    const step = 8 * line;
    const rest = size - end;
    if (rest === 0) break;
    kernels.subtractProduct(at(end, end), step, at(first, end), 8, step, at(end, first), step, rest, rest, panel, 0);
  }
  const factor = copyOf(numbers.subarray(origin, needed));
  return (b) => {
    const x = zeros(size);
    for (let i = 0; i < size; i++) x[i] = b[order[i]];
    return substitute(factor, line, x);
  };
}

export function packed(columns: Columns): Vector {
  const entries = new Float64Array(columns.length ** 2);
  for (const [j, column] of columns.entries()) entries.set(column, j * columns.length);
  return entries;
}

export function solverOf(columns: Columns): (b: Vector) => Vector {
  return solverOfPacked(packed(columns), columns.length);
}
