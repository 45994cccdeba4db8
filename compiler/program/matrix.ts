import { rectangle, trapezoid, triangle } from "../../runtime/shapes.js";
import type { Value } from "./value.js";

export type MatrixKind = "dense" | "symmetric" | "upper";

/** Stored by rows. A symmetric matrix keeps its lower triangle; an upper one, the entries from its diagonal on. */
export interface Matrix {
  readonly kind: MatrixKind;
  readonly rows: number;
  readonly columns: number;
  readonly entries: Value;
}

export function entryCount(kind: MatrixKind, rows: number, columns: number): number {
  return { dense: rectangle, symmetric: triangle, upper: trapezoid }[kind]([rows, columns]);
}

/** The stored entries of a matrix, in their order. */
export function packEntries(
  kind: MatrixKind,
  rows: number,
  columns: number,
  entry: (i: number, j: number) => number,
): Float64Array {
  checkShape(kind, rows, columns);
  const packed = new Float64Array(entryCount(kind, rows, columns));
  let next = 0;
  for (let i = 0; i < rows; i++) {
    const end = kind === "symmetric" ? i + 1 : columns;
    for (let j = kind === "upper" ? i : 0; j < end; j++) packed[next++] = entry(i, j);
  }
  return packed;
}

function checkShape(kind: MatrixKind, rows: number, columns: number): void {
  const fits = { dense: true, symmetric: rows === columns, upper: rows <= columns }[kind];
  if (!fits) throw new RangeError(`No ${kind} matrix is ${rows} × ${columns}.`);
}

export function matrixOf(kind: MatrixKind, rows: number, columns: number, entries: Value): Matrix {
  checkShape(kind, rows, columns);
  const count = entryCount(kind, rows, columns);
  if (entries.length !== count) {
    throw new RangeError(`A ${rows} × ${columns} ${kind} matrix has ${count} entries, not ${entries.length}.`);
  }
  return { kind, rows, columns, entries };
}

export function denseMatrix(rows: number, columns: number, entries: Value): Matrix {
  return matrixOf("dense", rows, columns, entries);
}

export function symmetricMatrix(n: number, entries: Value): Matrix {
  return matrixOf("symmetric", n, n, entries);
}

export function upperMatrix(rows: number, columns: number, entries: Value): Matrix {
  return matrixOf("upper", rows, columns, entries);
}

/** Views of the diagonal entries. After a factorisation they hold the reciprocals of the pivots. */
export function diagonalOf({ kind, rows, columns, entries }: Matrix): Value[] {
  return Array.from({ length: Math.min(rows, columns) }, (_, i) =>
    entries.at(entryCount(kind, i, columns) + (kind === "upper" ? 0 : i)),
  );
}
