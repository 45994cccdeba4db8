import { Matrix } from "ml-matrix";
import { absolute, columnIndices, fromTriplets, multiply } from "../../compiler/sparse/matrix.js";

/** Seeded numbers in [0, 1). */
export function randomSource(seed) {
  let state = seed;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let z = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    z = Math.imul(z ^ (z >>> 15), 0x735a2d97);
    return ((z ^ (z >>> 15)) >>> 0) / 2 ** 32;
  };
}

export const randomVector = (n, random) => Float64Array.from({ length: n }, () => 2 * random() - 1);

/** A square matrix from the entries that `fill` adds. */
export function build(n, fill) {
  const [is, js, values] = [[], [], []];
  const add = (i, j, value) => {
    is.push(i);
    js.push(j);
    values.push(value);
  };
  const link = (i, j, conductance) => {
    add(i, i, conductance);
    add(j, j, conductance);
    add(i, j, -conductance);
    add(j, i, -conductance);
  };
  fill(add, link);
  return fromTriplets(n, n, is, js, values);
}

export function forEachGridEdge([nx, ny = 1, nz = 1], visit) {
  for (let v = 0; v < nx * ny * nz; v++) {
    if ((v % nx) + 1 < nx) visit(v, v + 1);
    if ((Math.floor(v / nx) % ny) + 1 < ny) visit(v, v + nx);
    if (v + nx * ny < nx * ny * nz) visit(v, v + nx * ny);
  }
}

/** The Laplacian of a grid plus `shift` times the identity. Its smallest eigenvalue is `shift`. */
export function grid(shape, shift, conductance = () => 1) {
  const n = shape.reduce((a, b) => a * b);
  return build(n, (add, link) => {
    forEachGridEdge(shape, (i, j) => link(i, j, conductance(i, j)));
    for (let v = 0; v < n; v++) add(v, v, shift);
  });
}

export function mapEntries(a, change) {
  const js = columnIndices(a);
  return { ...a, values: a.values.map((value, p) => change(value, a.rowIndices[p], js[p])) };
}

export function toDense(a) {
  const dense = Matrix.zeros(a.rows, a.columns);
  for (let j = 0; j < a.columns; j++) {
    for (let p = a.columnStarts[j]; p < a.columnStarts[j + 1]; p++) dense.set(a.rowIndices[p], j, a.values[p]);
  }
  return dense;
}

export function fromRows(rows) {
  return build(rows.length, (add) => {
    for (const [i, row] of rows.entries()) for (const [j, value] of row.entries()) if (value !== 0) add(i, j, value);
  });
}

export const largest = (x) => x.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** ‖b − A x‖ / ‖|A| |x|‖ in the maximum norm. */
export function residual(a, x, b) {
  return largest(multiply(a, x).map((value, i) => value - b[i])) / largest(multiply(absolute(a), x.map(Math.abs)));
}
