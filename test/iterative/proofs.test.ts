import { join } from "node:path";
import { compile, readModel, verify } from "romlet/compiler";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { scaleFiles } from "../../bench/speed/scale-model.js";
import { operatorOf } from "../../compiler/affine/operator.js";
import { dot, scaled } from "../../compiler/dense/vector.js";
import { isDear } from "../../compiler/iterative/cost.js";
import { FamilySolver } from "../../compiler/iterative/family.js";
import { Multigrid } from "../../compiler/iterative/multigrid.js";
import { exactly } from "../../compiler/rounding/offline.js";
import { diagonal } from "../../compiler/sparse/matrix.js";
import { isBreakdown, SparseSolver } from "../../compiler/sparse/solver.js";
import { DualNorms } from "../../compiler/stability/dual-norms.js";
import { yardstickOf } from "../../compiler/stability/eigenvalue-bounds.js";
import { provesByIncompleteFactor } from "../../compiler/stability/incomplete-proof.js";
import { innerProductOf } from "../../compiler/stability/inner-product.js";
import { fieldTrial } from "../methods/field-trial.js";
import { randomModel } from "../methods/random-model.js";
import { beside, rod, worstRatio } from "../methods/rod.js";
import { scratchFolder } from "../scratch-folder.js";
import { grid, randomSource, randomVector } from "../sparse/matrices.js";

// Small models take the path of large ones.
vi.mock("../../compiler/iterative/cost.js", async (original) => ({
  ...(await original()),
  isDear: vi.fn(),
  pricesOf: () => ({ factorisation: 1e6, substitution: 1, iteration: 1 }),
}));
beforeEach(() => void isDear.mockReturnValue(true));
afterEach(() => void vi.restoreAllMocks());

/** Compiles on the path of large models, and leaves the direct solver to judge the file. */
async function compiled(model, options = {}) {
  isDear.mockReturnValue(true);
  const result = await compile(model, { jobs: 1, ...options });
  vi.restoreAllMocks();
  isDear.mockReturnValue(false);
  return result;
}

/** From now on every solve of a family, in a march or alone, comes back changed. */
function spoilSolves(spoil) {
  const { factorAt } = FamilySolver.prototype;
  vi.spyOn(FamilySolver.prototype, "factorAt").mockImplementation(function (...given) {
    const factor = factorAt.apply(this, given);
    const solve = (b) => spoil(factor.solve(b));
    return { solve, solveMany: (columns) => columns.map(solve) };
  });
}

test.each(["transient", "constant"])("a mesh model that is trained by multigrid verifies: %s", async (kind) => {
  const model = readModel(join(scratchFolder(scaleFiles(1400, kind)), "model.yaml"));
  const cycles = vi.spyOn(Multigrid.prototype, "cycle");
  let count = 0;
  const onProgress = () => {
    count = cycles.mock.calls.length;
  };
  const { bytes, toleranceMet } = await compiled(model, { onProgress });
  expect([toleranceMet, count > 0, verify(model, bytes, { steps: 100 }).passed]).toEqual([true, true, true]);
});

test("a model whose factor outgrows memory compiles without one", async () => {
  const model = readModel(join(scratchFolder(scaleFiles(1400, "steady")), "model.yaml"));
  const factored = new Set();
  vi.spyOn(SparseSolver.prototype, "fitsInMemory", "get").mockReturnValue(false);
  for (const name of ["cholesky", "lu"]) {
    const original = SparseSolver.prototype[name];
    vi.spyOn(SparseSolver.prototype, name).mockImplementation(function (matrix) {
      const factor = original.call(this, matrix);
      if (!isBreakdown(factor)) factored.add(matrix.rows);
      return factor;
    });
  }
  const { bytes, toleranceMet } = await compiled(model);
  expect(Math.max(...factored)).toBeLessThan(model.system.size / 2);
  expect([toleranceMet, verify(model, bytes, { steps: 20 }).passed]).toEqual([true, true]);
});

describe("a wrong solve widens a bound, and never breaks it", () => {
  const time = { step: 0.05 };
  const random = randomSource(1);
  // A dual that is too small would claim that no residual matters.
  const spoilers = { shrunk: (x) => scaled(x, 0.01), noisy: (x) => x.map((entry) => entry * (0.9 + 0.2 * random())) };

  describe.each(Object.keys(spoilers))("if it is %s", (how) => {
    test.each([
      ["moving", { h: { range: [0.99, 1.01] }, time }],
      ["constant", { time }],
    ])("in a %s model", async (_, settings) => {
      const model = rod({ size: 12, hot: { tolerance: 2 }, ...settings });
      const spoil = vi.fn(spoilers[how]);
      spoilSolves(spoil);
      const { run } = beside(model, (await compiled(model)).bytes);
      const steps = [1, 0, 1].flatMap((power) => run(100, settings.h ? [1.01, power] : [power]));
      expect(spoil).toHaveBeenCalled();
      expect(steps.every(({ bound }) => bound < Infinity)).toBe(true);
      expect(worstRatio(steps)).toBeLessThanOrEqual(1);
    });
  });

  test.each([0, 0.5, 0.999, 3])("in a dual norm, if it is %f times the solution", (factor) => {
    const a = grid([8, 8], 0.1);
    const exact = yardstickOf(new SparseSolver(a), operatorOf(a));
    const solve = (z) => scaled(exact.solve(z), factor);
    const norms = new DualNorms(innerProductOf({ ...exact, solve }, diagonal(a), 42), true);
    for (let k = 0; k < 120; k++) {
      const z = randomVector(a.rows, random).map((entry) => entry + (k % 2));
      expect(norms.of(exactly(z)).bound).toBeGreaterThanOrEqual(Math.sqrt(dot(z, exact.solve(z))));
    }
  });
});

test("the cheaper proofs of large models hold on random systems with every fault", async () => {
  for (let seed = 500; seed < 503; seed++) {
    const model = randomModel(seed, { size: [2, 4, 6][seed % 3], offsets: seed % 4 === 3 });
    const { bytes } = await compiled(model);
    expect(fieldTrial(model, bytes, seed).faults, `model ${seed}`).toEqual([]);
  }
});

test("an incomplete factor proves a dominant matrix definite, and never one that is barely indefinite", () => {
  const proves = (shift) => provesByIncompleteFactor(operatorOf(grid([7, 7, 7], shift)));
  expect([2, 0, -1e-12, -1e-3, -1].map(proves)).toEqual([true, false, false, false, false]);
});
