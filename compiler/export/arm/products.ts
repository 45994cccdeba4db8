import { trapezoid, triangle } from "../../../runtime/shapes.js";
import { type Assembly, type Bank, cursor, evenParts, firstSaved, registerCount } from "./assembly.js";

/*
 * y = A·x, or y += A·x if `adds`, with A at `a` and x at `b`. A panel of x stays in registers while the rows pass it.
 * Panels ascend, so each entry of y accumulates in ascending column order.
 */

const widestPanel = 22;

/** The registers that a panel of x leaves: for the sums of some rows, and for entries of A. */
function banksBeside(width: number, rows: number): { sums: Bank; entries: Bank } {
  const end = width <= 8 ? firstSaved : registerCount;
  const count = Math.min(rows, Math.ceil(32 / width), Math.floor((end - width) / 2));
  return { sums: { first: width, count }, entries: { first: width + count, count: end - width - count } };
}

export function denseProduct(code: Assembly, rows: number, columns: number, adds: boolean): void {
  const [y, a, x] = ["y", "a", "b"].map(cursor);
  for (const { start, length: width } of evenParts(columns, widestPanel)) {
    const { sums, entries } = banksBeside(width, rows);
    const group = (count: number): void => {
      if (adds || start > 0) code.peek(y, y.at, { ...sums, count });
      else code.clear({ ...sums, count });
      const whole = width === columns ? code.stream(a, a.at, count * width, entries) : undefined;
      for (let i = 0; i < count; i++) {
        const nextRow = a.at + columns;
        const next = whole ?? code.stream(a, a.at, width, entries);
        for (let j = 0; j < width; j++) code.float("vmla", sums.first + i, next(), j);
        if (whole === undefined) code.seek(a, nextRow);
      }
      code.store(y, y.at, { ...sums, count });
    };
    code.load(x, start, { first: 0, count: width });
    code.seek(y, 0);
    code.seek(a, start);
    code.loop(Math.floor(rows / sums.count), [y, a], () => group(sums.count));
    if (rows % sums.count > 0) group(rows % sums.count);
  }
}

export function upperProduct(code: Assembly, rows: number, columns: number, adds: boolean): void {
  const [y, a, x] = ["y", "a", "b"].map(cursor);
  for (const { start, length: width } of evenParts(columns, widestPanel)) {
    const { sums, entries } = banksBeside(width, rows);
    const whole = width === columns ? code.stream(a, 0, trapezoid([rows, columns]), entries) : undefined;
    const groups = (from: number, to: number, isBegun: boolean): void => {
      for (const { start: offset, length: count } of evenParts(to - from, sums.count)) {
        if (isBegun) code.peek(y, from + offset, { ...sums, count });
        else code.clear({ ...sums, count });
        for (let k = 0, i = from + offset; k < count; k++, i++) {
          const left = Math.max(i, start);
          const next = whole ?? code.stream(a, trapezoid([i, columns]) + left - i, start + width - left, entries);
          for (let j = left - start; j < width; j++) code.float("vmla", sums.first + k, next(), j);
        }
        code.store(y, from + offset, { ...sums, count });
      }
    };
    code.load(x, start, { first: 0, count: width });
    groups(0, Math.min(rows, start), true);
    groups(Math.min(rows, start), Math.min(rows, start + width), adds);
  }
}

/** Here the panel's part of y stays in registers too, since a stored entry serves in its row and in its column. */
export function symmetricProduct(code: Assembly, n: number, adds: boolean): void {
  const [y, a, x] = ["y", "a", "b"].map(cursor);
  for (const { start, length: width } of evenParts(n, 10)) {
    const [sums, entries] = [1, 2].map((k) => ({ first: k * width, count: width }));
    const begin = (row: number, bank: Bank): void => {
      if (adds || start > 0) code.peek(y, row, bank);
      else code.clear(bank);
    };
    code.load(x, start, { first: 0, count: width });
    begin(start, sums);
    const leading = start === 0 ? code.stream(a, 0, triangle([width]), entries) : undefined;
    for (let i = 0; i < width; i++) {
      const next = leading ?? code.stream(a, triangle([start + i]) + start, i + 1, entries);
      for (let j = 0; j <= i; j++) {
        const entry = next();
        code.float("vmla", sums.first + i, entry, j);
        if (j < i) code.float("vmla", sums.first + j, entry, i);
      }
    }
    const below = start + width;
    if (below < n) {
      const [ownX, ownSum] = [0, 1].map((k) => ({ first: 3 * width + k, count: 1 }));
      code.seek(y, below);
      code.seek(a, triangle([below]) + start);
      code.emit(`movw %[t],#${below + 1}`);
      code.loop(n - below, [y, x], () => {
        code.load(x, below, ownX);
        begin(below, ownSum);
        code.peek(a, a.at, entries);
        for (let j = 0; j < width; j++) {
          code.float("vmla", ownSum.first, entries.first + j, j);
          code.float("vmla", sums.first + j, entries.first + j, ownX.first);
        }
        code.store(y, below, ownSum);
        code.emit("add %[a],%[a],%[t],lsl #2");
        code.emit("add %[t],%[t],#1");
      });
      a.at = triangle([n]) + start;
    }
    code.store(y, start, sums);
  }
}
