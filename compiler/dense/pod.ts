import { symmetricEigenpairs } from "./eigen.js";
import { addProduct, type Columns, coordinates, dot, product, scaled, transposed, type Vector } from "./vector.js";

/** Squaring the snapshots loses half the digits, so one pass trusts eigenvalues only down to this share of the first. */
const trustedShare = 1e-11;
const passes = 3;

function gram(left: Columns, right: Columns): Vector[] {
  const upper = right.map((column, j) => coordinates(left.slice(0, j + 1), column));
  return upper.map((column, j) => Float64Array.from(upper, (other, i) => (i <= j ? column[i] : other[j])));
}

/**
 * Proper orthogonal decomposition: up to `count` orthonormal directions that hold the most of the snapshots, the
 * weightiest first. `metric` applies the matrix of the inner product, if that is not the Euclidean one.
 */
export function pod(snapshots: Columns, count: number, metric?: (x: Vector) => Vector): Vector[] {
  const size = snapshots[0]?.length ?? 0;
  const imageOf = metric ?? ((x: Vector): Vector => x);
  const modes: Vector[] = [];
  const images: Vector[] = [];
  const deflated = (x: Vector): Vector => addProduct(x.slice(), modes, coordinates(images, x), -1);
  const wanted = Math.min(count, size, snapshots.length);
  let rest = snapshots;
  for (let pass = 0; pass < passes && modes.length < wanted; pass++) {
    if (pass > 0) rest = rest.map(deflated);
    const rows = metric === undefined && size < rest.length ? transposed(rest, size) : undefined;
    const { values, vectors } = symmetricEigenpairs(rows ? gram(rows, rows) : gram(rest, rest.map(imageOf)));
    const top = values.length - 1;
    for (let k = top; k >= 0 && values[k] > trustedShare * values[top] && modes.length < wanted; k--) {
      const raw = rows ? vectors[k] : scaled(product(rest, vectors[k], size), values[k] ** -0.5);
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
