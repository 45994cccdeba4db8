import { CholeskyDecomposition, inverse, Matrix, SingularValueDecomposition } from "ml-matrix";
import { compile } from "romlet/compiler";
import { expect, test } from "vitest";
import { coverOf, floorAt } from "../../compiler/methods/indefinite/cover.js";
import { equationsOf, settingOf, stiffnessAt } from "../../compiler/methods/indefinite/setting.js";
import { float64 } from "../../compiler/program/precision.js";
import { clamp } from "../../compiler/verify/history.js";
import { randomSource, toDense } from "../sparse/matrices.js";
import { against, unseenRows } from "./models.js";
import { randomModel } from "./random-model.js";

const count = Number(process.env.ROMLET_MODELS ?? 5);
// The bound of model 18 fails without what the resonant modes see of the residual.
const seeds = [...new Set([18, ...Array.from({ length: count }, (_, k) => k + 4)])];

test.each(seeds)("the bound of random model %i holds, with every reading off by its accuracy", async (seed) => {
  const model = randomModel(seed);
  const { bytes } = await compile(model, { target: seed % 2 ? "linux" : "cortex-m4f" });
  const [random, readings] = [randomSource(seed), [...model.parameters, ...model.inputs]];
  const misread = (row) =>
    readings.map(({ accuracy, range }, i) => clamp(row[i] + (random() < 0.5 ? -0.999 : 0.999) * accuracy, ...range));
  const steps = against(model, bytes, unseenRows(model, 120), misread);
  expect(steps.filter(({ error, bound }) => error > bound)).toEqual([]);
  expect(steps.filter(({ status, bound }) => (status === 5) !== (bound === Infinity))).toEqual([]);
  expect(steps.some(({ status }) => status === 0)).toBe(true);
});

test.each([
  [3, 80],
  [9, 1],
  [11, 80],
  [14, 0],
])("the cover of random model %i, with room for %i modes, holds by a dense decomposition", (seed, room) => {
  const model = randomModel(seed);
  const setting = settingOf(model, equationsOf(model, float64), float64);
  const cover = coverOf(setting, room, [], () => {});
  const dense = ({ matrix }) => new Matrix(toDense(matrix));
  const l = inverse(new CholeskyDecomposition(dense(setting.metric.operator)).lowerTriangularMatrix);
  const margins = unseenRows(model, 150).flatMap((row) => {
    const floor = floorAt(cover, row);
    if (floor === 0) return [];
    const stacked = l.mmul(dense(stiffnessAt(setting, row))).div(floor);
    for (const functional of cover.functionals)
      stacked.addRow([...functional].map((entry) => entry / Math.sqrt(floor)));
    return [new SingularValueDecomposition(stacked.mmul(l.transpose())).diagonal.at(-1)];
  });
  expect(margins.length).toBeGreaterThan(100);
  expect(Math.min(...margins)).toBeGreaterThan(1);
  expect(Math.min(...margins)).toBeLessThan(10);
  expect(cover.weakCells.length > 0).toBe(room < 2);
});
