import { addProducts, crossProduct } from "./products.js";
import { symmetricEigenpairs } from "./symmetric-eigen.js";
import {
  addProduct,
  type Columns,
  coordinates,
  copyOf,
  dot,
  indexOfLargest,
  scaled,
  sum,
  transposed,
  type Vector,
  zeros,
} from "./vector.js";

/** Squaring the snapshots loses half the digits, so one pass trusts eigenvalues only down to this share of the first. */
const trustedShare = 1e-11;
const passes = 3;

function productsOf(columns: Columns, weights: Columns, rows: number): Vector[] {
  const products = weights.map(() => zeros(rows));
  addProducts(products, columns, weights);
  return products;
}

/** Pivoted Cholesky: columns L with LLᵀ as near to a Gram matrix as its noise allows, or within a trace of `least`. */
function rootOf(gram: Columns, least: number): { root: Vector[]; rest: number } {
  const diagonal = gram.map((column, j) => column[j]);
  const noise = 1e-4 * trustedShare * sum(diagonal);
  const root: Vector[] = [];
  while (root.length < gram.length && sum(diagonal) > least) {
    const pivot = indexOfLargest(diagonal);
    const row = root.map((column) => column[pivot]);
    const lacking = addProduct(copyOf(gram[pivot]), root, row, -1);
    if (!(lacking[pivot] > noise)) break;
    const column = scaled(lacking, lacking[pivot] ** -0.5);
    root.push(column);
    for (let i = 0; i < column.length; i++) diagonal[i] -= column[i] * column[i];
  }
  return { root, rest: Math.abs(sum(diagonal)) + gram.length * noise };
}

/** Up to `count` trusted eigenvectors of a Gram matrix, the weightiest first, and the trace that they leave. */
function leadingPairs(
  gram: Columns,
  count: number,
  least: number,
): { values: number[]; vectors: Columns; rest: number } {
  if (!Number.isFinite(sum(gram.map(sum)))) throw new RangeError("Snapshots that are not finite have no POD.");
  const { root, rest } = rootOf(gram, least / 2);
  const { values, vectors } = symmetricEigenpairs(crossProduct(root, root));
  const trusted = [...values.keys()].filter((k) => values[k] > trustedShare * values[values.length - 1]);
  const kept = trusted.reverse().slice(0, count);
  const weights = kept.map((k) => scaled(vectors[k], values[k] ** -0.5));
  return {
    values: kept.map((k) => values[k]),
    vectors: productsOf(root, weights, gram.length),
    rest: rest + sum(values.subarray(0, values.length - kept.length)),
  };
}

/**
 * Proper orthogonal decomposition: up to `count` orthonormal directions that hold the most of the snapshots, the
 * weightiest first. `metric` applies the matrix of the inner product, if that is not the Euclidean one. It may stop
 * once the root of the sum of the squares that are left is below `least`.
 */
export function pod(snapshots: Columns, count: number, metric?: (x: Vector) => Vector, least = 0): Vector[] {
  const size = snapshots[0]?.length ?? 0;
  const imageOf = metric ?? ((x: Vector): Vector => x);
  const modes: Vector[] = [];
  const images: Vector[] = [];
  const deflated = (x: Vector): Vector => addProduct(x, modes, coordinates(images, x), -1);
  const wanted = Math.min(count, size, snapshots.length);
  let lacking = snapshots;
  for (let pass = 0, left = Infinity; pass < passes && modes.length < wanted && left > least ** 2; pass++) {
    if (pass > 0) {
      lacking = lacking.map((x) => copyOf(x));
      addProducts(lacking, modes, crossProduct(images, lacking), -1);
    }
    const rows = metric === undefined && size < lacking.length ? transposed(lacking, size) : undefined;
    const gram = rows ? crossProduct(rows, rows) : crossProduct(lacking, lacking.map(imageOf));
    const { values, vectors, rest } = leadingPairs(gram, wanted - modes.length, least ** 2);
    left = values.length > 0 ? rest : 0;
    const weights = vectors.map((vector, k) => scaled(vector, values[k] ** -0.5));
    for (const raw of rows ? vectors : productsOf(lacking, weights, size)) {
      const mode = deflated(deflated(raw));
      const image = imageOf(mode);
      const length = Math.sqrt(dot(mode, image));
      if (!(length > 1e-3)) continue;
      modes.push(scaled(mode, 1 / length));
      images.push(scaled(image, 1 / length));
    }
  }
  return modes;
}
