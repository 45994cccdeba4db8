import { describe, expect, it } from "vitest";
import { readMatrixMarket } from "../../compiler/readers/matrix-market.js";
import { Pencil } from "../../compiler/sparse/pencil.js";
import { SparseSolver } from "../../compiler/sparse/solver.js";
import { hasSharedData, sharedPath } from "../shared-data.js";
import { randomSource, randomVector, residual } from "./matrices.js";

describe.skipIf(!hasSharedData)("the microthruster", () => {
  it("is solved, and proven definite while its surfaces lose heat", () => {
    const read = (name) => readMatrixMarket(sharedPath("data", "thermal-microthruster", `${name}.mtx`));
    const pencil = new Pencil(["A", "Atop", "Abottom", "Aside"].map(read));
    const solver = new SparseSolver(pencil.pattern);
    const a = pencil.combine([-1, 1, 1, 1]);
    const b = randomVector(a.rows, randomSource(1));
    for (const factor of [solver.cholesky(a), solver.lu(a)])
      expect(residual(a, factor.solve(b), b)).toBeLessThan(1e-14);
    expect(solver.provesPositiveDefinite(a)).toBe(true);
    expect(solver.provesPositiveDefinite(pencil.combine([-1, -1e9, 1, 1]))).toBe(false);
  });
});
