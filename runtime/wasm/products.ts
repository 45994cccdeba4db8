import type { RealArray } from "../bytes.js";
import { doWhile, type Statement, whileLoop } from "./code.js";
import type { Kernels } from "./kernels.js";
import { across } from "./loops.js";
import { i32, v128 } from "./operations.js";
import { type Pointer, type Reals, upTo } from "./reals.js";

/* Products with a matrix. Each lane sums one row, in the order of the columns. */

export interface Product {
  readonly kind: "dense" | "symmetric" | "upper";
  readonly rows: number;
  readonly columns: number;
  /** Whether the sums start from y, or from 0. */
  readonly adds: boolean;
}

/** Rows that are summed together. */
export interface Panel {
  readonly first: number;
  readonly height: number;
}

/** Panels of at most so many vectors, as even as can be. */
export function panelsOf({ lanes }: Reals, rows: number, mostVectors: number): Panel[] {
  const vectors = Math.ceil(rows / lanes);
  const count = Math.ceil(vectors / mostVectors);
  const startOf = (k: number): number => Math.min(rows, lanes * Math.ceil((k * vectors) / count));
  return upTo(count).map((k) => ({ first: startOf(k), height: startOf(k + 1) - startOf(k) }));
}

/** The sums and the entries that they meet must fit the 16 vector registers of x86-64. */
const packedVectors = 6;

function indexOf({ kind, columns }: Product, i: number, j: number): number {
  if (kind === "symmetric") return i < j ? (j * (j + 1)) / 2 + i : (i * (i + 1)) / 2 + j;
  return i * columns + j - (kind === "upper" ? (i * (i + 1)) / 2 : 0);
}

const widthOf = (r: Reals, { height }: Panel): number => r.lanes * Math.ceil(height / r.lanes);
const firstColumnOf = ({ kind }: Product, { first }: Panel): number => (kind === "upper" ? first : 0);
const lengthOf = (r: Reals, product: Product, panel: Panel): number =>
  widthOf(r, panel) * (product.columns - firstColumnOf(product, panel));

export function packedLength(r: Reals, product: Product): number {
  return panelsOf(r, product.rows, packedVectors).reduce((sum, panel) => sum + lengthOf(r, product, panel), 0);
}

/**
 * Copies a matrix panel by panel, each by columns. Where it has no entry the copy has −0: times +0, that is the one
 * number that changes no sum.
 */
export function pack(r: Reals, product: Product, entries: Float64Array, into: RealArray): void {
  let at = 0;
  for (const panel of panelsOf(r, product.rows, packedVectors)) {
    const end = panel.first + widthOf(r, panel);
    for (let j = firstColumnOf(product, panel); j < product.columns; j++) {
      const rows = product.kind === "upper" ? Math.min(product.rows, j + 1) : product.rows;
      for (let i = panel.first; i < end; i++) into[at++] = i < rows ? entries[indexOf(product, i, j)] : -0;
    }
  }
}

/** With a matrix that `pack` has copied to `a`. */
export function packedProduct(kernels: Kernels, product: Product, y: Pointer, a: Pointer, x: Pointer): Statement {
  const { r } = kernels;
  const { kind, rows, columns, adds } = product;
  let start = 0;
  return panelsOf(r, rows, packedVectors).map((panel) => {
    const width = widthOf(r, panel);
    const stairs = kind === "upper" ? panel.height - 1 : 0;
    const from = r.offset(x, firstColumnOf(product, panel));
    const pointers = [r.offset(y, panel.first), r.offset(a, start), from, r.offset(x, columns)];
    start += lengthOf(r, product, panel);
    return kernels.call(`panel ${panel.height} ${stairs} ${adds}`, pointers, (declare, y, a, x, end) => {
      const sums = r.chunks(panel.height).map((chunk) => ({ ...chunk, sum: declare("v128") }));
      const factor = declare("v128");
      const column = (j: number, reach: number): Statement => [
        factor.set(r.get(x, j)),
        sums.map(({ start, count, sum }) => {
          if (start >= reach) return [];
          const masked = start + count > reach ? r.firstLanes(factor, reach - start) : factor;
          return sum.set(r.add(sum, r.mul(r.load(a, j * width + start), masked)));
        }),
      ];
      return [
        sums.map(({ start, count, sum }) => sum.set(adds ? r.load(y, start, count) : v128.zero)),
        upTo(stairs).map((j) => column(j, j + 1)),
        stairs > 0 ? [r.advance(a, stairs * width), r.advance(x, stairs)] : [],
        doWhile([column(0, width), r.advance(a, width), r.advance(x, 1)], i32.ne(x, end)),
        sums.map(({ start, count, sum }) => r.store(y, start, sum, count)),
      ];
    });
  });
}

function denseProduct(
  kernels: Kernels,
  { rows, columns, adds }: Product,
  y: Pointer,
  a: Pointer,
  x: Pointer,
): Statement {
  const { r } = kernels;
  return panelsOf(r, rows, 8 / r.lanes).map(({ first, height }) => {
    const pointers = [r.offset(y, first), r.offset(a, first * columns), x];
    return kernels.call(`rows ${height} ${columns} ${adds}`, pointers, (declare, y, a, x) => {
      const sums = r.chunks(height).map((chunk) => ({ ...chunk, sum: declare("v128") }));
      const [factor, at] = [declare("v128"), declare("i32")];
      const column = sums.map(({ start, count, sum }) => {
        const entries = r.gather(
          a,
          upTo(count).map((lane) => (start + lane) * columns),
        );
        return sum.set(r.add(sum, r.mul(entries, factor)));
      });
      return [
        sums.map(({ start, count, sum }) => sum.set(adds ? r.load(y, start, count) : v128.zero)),
        across(r, at, x, columns, 1, [factor.set(r.get(at)), column, r.advance(a, 1)]),
        sums.map(({ start, count, sum }) => r.store(y, start, sum, count)),
      ];
    });
  });
}

/** With a matrix that may change between steps, and so is read where it lies. */
export function productInPlace(kernels: Kernels, product: Product, y: Pointer, a: Pointer, x: Pointer): Statement {
  const { r } = kernels;
  const { kind, rows, columns, adds } = product;
  if (kind === "dense") return denseProduct(kernels, product, y, a, x);
  return kernels.call(`${kind} ${rows} ${columns} ${adds}`, [y, a, x], (declare, y, a, x) => {
    const [i, j, below, sum] = [declare("i32"), declare("i32"), declare("i32"), declare("v128")];
    const next = (k: Pointer): Pointer => i32.add(k, i32.const(1));
    const term = (entry: Pointer): Statement => [
      sum.set(r.add(sum, r.mul(r.get(entry), r.get(r.row(x, j))))),
      j.set(next(j)),
    ];
    const inRow = i32.ltU(j, i32.const(columns));
    const stored = [term(a), r.advance(a, 1)];
    // The rest of a symmetric row is the column below its diagonal.
    const symmetric = [
      j.set(i32.const(0)),
      doWhile(stored, i32.leU(j, i)),
      below.set(r.row(a, i)),
      whileLoop(inRow, [term(below), below.set(r.row(below, j))]),
    ];
    return whileLoop(i32.ltU(i, i32.const(rows)), [
      sum.set(adds ? r.get(r.row(y, i)) : v128.zero),
      kind === "upper" ? [j.set(i), doWhile(stored, inRow)] : symmetric,
      r.put(r.row(y, i), 0, sum),
      i.set(next(i)),
    ]);
  });
}
