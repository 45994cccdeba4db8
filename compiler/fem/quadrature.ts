import { EigenvalueDecomposition, Matrix } from "ml-matrix";

export type Rule = readonly { readonly point: readonly number[]; readonly weight: number }[];

/** Gauss-Jacobi on [0, 1] for the weight (1 − t)^α, from the eigenvalues of its recurrence (Golub and Welsch). */
function gaussJacobi(count: number, alpha: number): Rule {
  const recurrence = Matrix.zeros(count, count);
  for (let k = 0; k < count; k++) {
    const s = 2 * k + alpha;
    recurrence.set(k, k, alpha === 0 ? 0 : -(alpha ** 2) / (s * (s + 2)));
    if (k === 0) continue;
    const beside = (2 * k * (k + alpha)) / (s * Math.sqrt(s * s - 1));
    recurrence.set(k, k - 1, beside).set(k - 1, k, beside);
  }
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(recurrence, { assumeSymmetric: true });
  return realEigenvalues.map((x, k) => ({
    point: [(1 + x) / 2],
    weight: eigenvectorMatrix.get(0, k) ** 2 / (alpha + 1),
  }));
}

/**
 * A product of `count` points along each axis of the unit cube, or of the unit simplex as a collapsed cube.
 * Its weights are positive, and it is exact up to degree 2·count − 1.
 */
export function gaussRule(shape: "cube" | "simplex", dimension: number, count: number): Rule {
  if (dimension === 0) return [{ point: [], weight: 1 }];
  const collapsed = shape === "simplex";
  const section = gaussRule(shape, dimension - 1, count);
  return gaussJacobi(count, collapsed ? dimension - 1 : 0).flatMap(({ point: [t], weight }) =>
    section.map((inner) => ({
      point: [...inner.point.map((x) => (collapsed ? x * (1 - t) : x)), t],
      weight: weight * inner.weight,
    })),
  );
}
