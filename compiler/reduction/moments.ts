import { addProduct, type Columns, coordinates, norm, rescale, type Vector } from "../dense/vector.js";

/** A moment that keeps less than this share of its length adds nothing to the earlier ones. */
const deflation = 1e-10;

/**
 * Spans the multi-moments of G(μ)⁻¹B at one point, up to `order`: R₀ = G⁻¹B, and R_j = G⁻¹E R_{j−1} for each term E
 * (Feng, Antoulas and Benner, "Some a posteriori error bounds for reduced-order modelling of (non-)parametrized linear
 * systems"). With one term this is block Arnoldi. The vectors are orthonormal, lowest order first, and `most` at most.
 */
export function moments(
  solve: (b: Vector) => Vector,
  terms: readonly ((x: Vector) => Vector)[],
  starts: Columns,
  order: number,
  most = Infinity,
): Vector[] {
  const vectors: Vector[] = [];
  const add = (b: Vector): void => {
    if (vectors.length >= most) return;
    const x = solve(b);
    const length = norm(x);
    for (let pass = 0; pass < 2; pass++) addProduct(x, vectors, coordinates(vectors, x), -1);
    if (norm(x) > deflation * length) vectors.push(rescale(x, 1 / norm(x)));
  };
  starts.forEach(add);
  for (let level = 0, done = 0; level < order; level++) {
    const latest = vectors.slice(done);
    done = vectors.length;
    for (const x of latest) for (const term of terms) add(term(x));
  }
  return vectors;
}
