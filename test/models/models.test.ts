import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { evaluate } from "../../compiler/expression/evaluate.js";
import { readModel } from "../../compiler/model/read.js";
import { isSymmetric, multiply, symmetricPart } from "../../compiler/sparse/matrix.js";
import { Pencil } from "../../compiler/sparse/pencil.js";
import { SparseSolver } from "../../compiler/sparse/solver.js";
import { truthModel } from "../../compiler/truth/truth-model.js";
import { examples } from "../../models/examples.js";

const path = (name) => fileURLToPath(new URL(`../../models/${name}`, import.meta.url));
const read = (folder) => readModel(path(`${folder}/model.yaml`));
const total = (vector) => vector.reduce((sum, x) => sum + x);

function stiffnessAt({ system }, parameters) {
  const pencil = new Pencil(system.stiffness.map(({ matrix }) => matrix));
  return pencil.combine(system.stiffness.map(({ times }) => evaluate(times, parameters)));
}

test.each(Object.keys(examples))("the files of %s are what its generator writes", (folder) => {
  for (const [name, text] of Object.entries(examples[folder]())) {
    expect(readFileSync(path(`${folder}/${name}`), "utf8").replaceAll("\r", "") === text, name).toBe(true);
  }
});

test("the heat sink is a quarter of the part that its README describes", () => {
  const { mass, stiffness, load } = read("heat-sink").system;
  const [base, fin] = [56 * 56 * 5, 2 * 56 * 30];
  const wetted = 56 * 56 + 4 * 56 * 5 + 10 * 2 * (56 + 2) * 30;
  expect(4e9 * total(mass[2].matrix.values)).toBeCloseTo(base + 10 * fin, 6);
  expect(4e6 * total(stiffness[3].matrix.values)).toBeCloseTo(wetted, 6);
  expect(4 * total(load[0].vector)).toBeCloseTo(1, 10);
});

test("the heat sink's tolerances are under 2% of the peaks of its load cycle", () => {
  const model = read("heat-sink");
  const truth = truthModel(model);
  const rows = readFileSync(path("heat-sink/load-cycle.csv"), "utf8").trim().split("\n").slice(1);
  const results = rows.map((row) => [...truth.step(row.split(",").slice(1).map(Number))]);
  for (const [k, { tolerance }] of model.outputs.entries()) {
    expect(tolerance).toBeLessThan(0.02 * Math.max(...results.map((result) => result[k])));
  }
});

test("the uniform thermal block agrees with the Fourier series of the square", () => {
  const odd = Array.from({ length: 200 }, (_, i) => 2 * i + 1);
  const series = (weight) =>
    total(odd.flatMap((m) => odd.map((n) => (16 * weight(m) * weight(n)) / (Math.PI ** 4 * m * n * (m * m + n * n)))));
  const [mean, probe] = truthModel(read("thermal-block")).step([0.5, 0.5, 0.5, 0.5]);
  expect((0.5 * mean) / series((m) => 2 / (m * Math.PI))).toBeCloseTo(1, 2);
  expect((0.5 * probe) / series((m) => Math.sin((m * Math.PI) / 4))).toBeCloseTo(1, 2);
});

test("the heated channel is not symmetric, and is coercive at both ends of its range", () => {
  const model = read("heated-channel");
  for (const speed of model.parameters[0].range) {
    const a = stiffnessAt(model, [speed]);
    expect(isSymmetric(a)).toBe(false);
    expect(new SparseSolver(a).provesPositiveDefinite(symmetricPart(a))).toBe(true);
  }
});

test("the heated channel's heat leaves through its walls and with the flow", () => {
  const model = read("heated-channel");
  const truth = truthModel(model);
  for (let step = 0; step < 1000; step++) truth.step([0.2, 10]);
  const [, walls, flow] = model.system.stiffness.map(
    ({ matrix, times }) => evaluate(times, [0.2]) * total(multiply(matrix, truth.state)),
  );
  expect(flow).toBeGreaterThan(walls);
  expect((walls + flow) * 5e-3).toBeCloseTo(10e-3, 4);
});
