import { combine, type Operator } from "../affine/operator.js";
import { symmetricEigenpairs } from "../dense/eigen.js";
import { addProduct, coordinates, dot, largest, magnitudes, scaled, type Vector, vectorOf } from "../dense/vector.js";
import { diagonal, multiplyTransposed, type SparseMatrix } from "../sparse/matrix.js";
import { type Factor, isBreakdown, type SparseSolver } from "../sparse/solver.js";
import { seededRandom } from "../verify/random.js";

const lanczosSteps = 30;

/** An iteration only estimates an eigenvalue. These are the allowances tried, in turn, until one is proven. */
const allowances = [1e-3, 1e-2, 0.1, 1, 10, 1e3];

/** Whether a ⪯ c·b is proven, for symmetric operators. */
export function provesAtMost(solver: SparseSolver, a: Operator, c: number, b: Operator): boolean {
  const { matrix, slack } = combine([
    [c, b],
    [-1, a],
  ]);
  return solver.provesPositiveDefinite(matrix, slack);
}

/** Lanczos estimates of the eigenvalues of a against the positive definite b, in ascending order. */
function ritzValues(a: SparseMatrix, b: SparseMatrix, factor: Factor): Vector {
  const random = seededRandom(1);
  const basis: Vector[] = [];
  const images: Vector[] = [];
  const products: Vector[] = [];
  const weights = diagonal(b);
  let next = vectorOf(a.rows, (i) => (random() - 0.25) / Math.sqrt(weights[i]));
  while (basis.length < Math.min(lanczosSteps, a.rows)) {
    const before = dot(next, multiplyTransposed(b, next));
    for (let pass = 0; pass < 2; pass++) addProduct(next, basis, coordinates(images, next), -1);
    const image = multiplyTransposed(b, next);
    const after = dot(next, image);
    if (!(after > 1e-20 * before)) break;
    basis.push(scaled(next, after ** -0.5));
    images.push(scaled(image, after ** -0.5));
    products.push(multiplyTransposed(a, basis[basis.length - 1]));
    next = factor.solve(products[products.length - 1]);
  }
  return symmetricEigenpairs(products.map((column) => coordinates(basis, column))).values;
}

/**
 * A positive c for which a ⪯ c·b is proven, near the least such c. Infinite if there is no proof, as when b is not
 * positive definite. Both operators are symmetric.
 */
export function ceilingOf(solver: SparseSolver, a: Operator, b: Operator): number {
  const factor = solver.cholesky(b.matrix);
  if (isBreakdown(factor)) return Infinity;
  const values = ritzValues(a.matrix, b.matrix, factor);
  const spread = largest(magnitudes(values));
  const top = Math.max(0, values[values.length - 1]);
  for (const allowance of allowances) {
    // The second summand serves a semidefinite a, whose top eigenvalue is 0 but for rounding.
    const c = top * (1 + allowance) + (spread || 1e-12) * 1e-3 * allowance ** 2;
    if (provesAtMost(solver, a, c, b)) return c;
  }
  return Infinity;
}

/** A number c for which a ⪰ c·b is proven, near the greatest such c. It is 0, and proves nothing, without a proof. */
export function floorOf(solver: SparseSolver, a: Operator, b: Operator): number {
  return (1 - 2 ** -50) / ceilingOf(solver, b, a);
}
