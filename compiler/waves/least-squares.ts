import { addScaled, type Columns, dot, norm, padded, rescale, type Vector, zeros } from "../dense/vector.js";

/** A column that keeps less than this share of its length depends on the earlier ones, and gets the weight 0. */
const dependent = 1e-14;

/**
 * Factors columns by modified Gram-Schmidt, and returns the solve for the x that minimises ‖Cx − b‖. The right-hand side
 * is treated as one more column, which is backward stable: the condition number is not squared.
 */
export function leastSquaresOf(columns: Columns, rows: number): (b: Vector) => Vector {
  const directions: Vector[] = [];
  const deflate = (x: Vector): number[] =>
    directions.map((direction) => {
      const share = dot(direction, x);
      addScaled(x, direction, -share);
      return share;
    });
  const kept = columns.flatMap((column, index) => {
    const rest = padded(column, rows);
    const shares = deflate(rest);
    const length = norm(rest);
    if (!(length > dependent * norm(column))) return [];
    directions.push(rescale(rest, 1 / length));
    return [{ index, shares, length }];
  });
  return (b) => {
    const y = deflate(padded(b, rows));
    const x = zeros(columns.length);
    for (let k = kept.length - 1; k >= 0; k--) {
      const { index, shares, length } = kept[k];
      x[index] = y[k] / length;
      for (let i = 0; i < k; i++) y[i] -= shares[i] * x[index];
    }
    return x;
  };
}
