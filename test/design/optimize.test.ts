import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { sqp } from "../../compiler/design/sqp.js";
import { defineModel, maximizeOnBall, optimize, reduceSweep, truthModel } from "../../compiler/index.js";
import { reproduce } from "../../models/stand-in-machine/reproduce.js";
import { romlet } from "../cli/romlet.js";

const options = { jobs: 1 };

/** rise = power / (a + b), in a steady model. */
const lump = (more = {}, mass?) => ({
  name: "lump",
  parameters: { a: { range: [0.1, 10], scale: "log" }, b: { range: [0.1, 10] } },
  inputs: { power: { range: [0, 20], accuracy: 1 } },
  system: { mass, stiffness: [{ matrix: [[1]], times: "a + b" }], load: [{ vector: [1], input: "power" }] },
  outputs: { rise: { vector: [1] } },
  ...more,
});
const steady = defineModel(lump() as never);
const cheapest = { minimize: "a^2 + 2 * b^2", subject_to: "rise <= 2", set: { power: 12 } };

const fin = defineModel({
  name: "fin",
  mesh: { unit: "mm", thickness: 0.05, grid: { x: { from: 0, to: 40, cells: 16 }, y: { from: 0, to: 2, cells: 3 } } },
  physics: "heat",
  parameters: { length: { range: [10, 80] }, gauge: { range: [0.5, 4] }, h: { range: [20, 200] } },
  inputs: { power: { range: [0, 10] } },
  maps: { body: { x: "x * length / 40", y: "y * gauge / 2" } },
  regions: { body: { conductivity: 200 } },
  boundaries: { xmin: { power: "power" }, ymin: { convection: "h" }, ymax: { convection: "h" } },
  outputs: { root: { mean: "xmin", tolerance: 0.5 } },
});

test("the SQP solves problem 71 of Hock and Schittkowski", () => {
  const at = ([a, b, c, d]) =>
    Float64Array.of(a * d * (a + b + c) + c, 25 - a * b * c * d, a * a + b * b + c * c + d * d - 40);
  const box = { lower: [1, 1, 1, 1], upper: [5, 5, 5, 5] };
  const solution = sqp({ box, equalities: new Set([2]), near: () => at as never }, [1, 5, 5, 1]);
  expect(solution?.converged).toBe(true);
  expect(solution?.values[0]).toBeCloseTo(17.0140173, 5);
});

test("no point of the ball beats its maximum", () => {
  const vector = fc.array(fc.integer({ min: -3, max: 3 }), { minLength: 3, maxLength: 3 });
  const property = fc.property(vector, fc.tuple(vector, vector, vector), vector, (g, rows, x) => {
    const hessian = rows.map((row, i) => row.map((entry, j) => entry + rows[j][i]));
    const at = (d) =>
      g.reduce((total, slope, i) => total + d[i] * (slope + hessian[i].reduce((s, h, j) => s + h * d[j], 0) / 2), 0);
    const { point, value } = maximizeOnBall(g, hessian);
    expect(Math.hypot(...point)).toBeLessThan(1 + 1e-12);
    expect(at(point)).toBeCloseTo(value, 10);
    expect(at(x.map((entry) => entry / Math.max(2, Math.hypot(...x))))).toBeLessThan(value + 1e-10);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

describe("optimize", () => {
  test.each(["compiled", "truth", "pod"] as const)("finds a known optimum by the method %s", async (method) => {
    const { design, feasible, converged, guarantee } = await optimize(steady, { ...cheapest, method }, options);
    expect([feasible, converged, guarantee]).toEqual([true, true, method === "compiled" ? "certified" : "truth"]);
    expect(design).toEqual({ a: expect.closeTo(4, 3), b: expect.closeTo(2, 3) });
    expect(design.a + design.b).toBeGreaterThanOrEqual(6);
  });

  test("a certified design is feasible for the truth model, and within its tolerance of the best", async () => {
    const problem = { minimize: "length * gauge", subject_to: "root <= 40", set: { h: 60, power: 6 } };
    const { design, objective, constraints, summary } = await optimize(fin, problem, options);
    const [root] = truthModel(fin).step([design.length, design.gauge, 60, 6]);
    const [low, high] = constraints[0].range;
    expect(low >= 0 && low <= 40 - root && 40 - root <= high).toBe(true);
    expect(summary).toContain(`length = ${design.length}\n`);
    expect(summary).toMatch(/feasible for the truth model.*local optimum/s);
    const [best, tighter] = await Promise.all(
      ["root <= 40", "root <= 39"].map((subject_to) => optimize(fin, { ...problem, subject_to, method: "truth" })),
    );
    expect(objective.value).toBeGreaterThan(best.objective.value * (1 - 1e-5));
    expect(objective.value).toBeLessThan(tighter.objective.value);
  });

  test("says so when nothing is feasible, and comes nearest", async () => {
    const result = await optimize(steady, { ...cheapest, subject_to: ["rise <= 0.5", "a >= 1"] }, options);
    expect([result.feasible, result.design, result.constraints.map(({ holds }) => holds)]).toEqual([
      false,
      { a: 10, b: 10 },
      [false, true],
    ]);
    expect(result.summary).toMatch(/No feasible design was found.*fails: rise <= 0.5\./);
  });

  test.each(["compiled", "truth"] as const)("holds a transient constraint at every step, by %s", async (method) => {
    const model = defineModel(lump({ time: { step: 1 } }, [{ matrix: [[1]] }]) as never);
    const peak = await optimize(
      model,
      { minimize: "a", subject_to: "rise <= 4", set: { b: 1 }, method },
      { ...options, log: { power: [0, 16, 0] } },
    );
    expect(peak.design.a).toBeGreaterThanOrEqual(2);
    expect(peak.design.a).toBeLessThan(2.05);
    // Two steps give power · (1/3 + 1/9).
    const most = {
      maximize: "power",
      vary: "power",
      subject_to: "final(rise) <= 4",
      set: { a: 1, b: 1 },
      horizon: 2,
      method,
    };
    const { design } = await optimize(model, most, options);
    expect(design.power).toBeLessThanOrEqual(9);
    expect(design.power).toBeGreaterThan(8.95);
  });

  test.each(["compiled", "truth"] as const)("a moving point finds the true worst case, by %s", async (method) => {
    const problem = {
      minimize: "a",
      subject_to: "rise <= 2",
      set: { power: 12, b: 4 },
      uncertain: { b: 2 },
      tolerances: { a: 0.5, power: 1 },
      method,
    };
    const fixed = await optimize(steady, { ...problem, moving: false, worst_case: "linear" }, options);
    expect(fixed.constraints[0].worstCase?.found).toBeLessThan(0);
    expect(fixed.summary).toMatch(/no proof.*FAILS where/s);
    const { design, constraints } = await optimize(steady, problem, options);
    expect(design.a).toBeGreaterThanOrEqual(13 / 2 - 2 + 0.5);
    expect(design.a).toBeLessThan(5.01);
    expect(constraints[0].worstCase?.at).toEqual({ a: design.a - 0.5, b: expect.closeTo(2, 9), power: 13 });
  });

  test.each([
    [{ subject_to: "rize <= 2" }, /subject_to\[0\]: "rize" is not.*"rise"/],
    [{ subject_to: "rise = 2" }, /not a constraint/],
    [{ set: {} }, /"power" has no value/],
    [{ set: { power: 1, a: 50 } }, /outside its range/],
    [{ maximize: "a" }, /one objective/],
    [{ horizon: 3 }, /no horizon/],
    [{ minimize: "rise", sweep: { over: "b", points: 3 } }, /changes from row to row/],
    [{ tolerances: { a: 6 } }, /more than half its range/],
    [{ minimize: "sqrt(-a)" }, /no value at any start/],
    [{ minimise: "a", minimize: undefined }, /minimize/],
  ])("refuses %j", async (change, message) => {
    await expect(optimize(steady, { ...cheapest, ...change } as never, options)).rejects.toThrow(message);
  });
});

test("adaptive POD bounds a sweep without a rotor", () => {
  const request = {
    sweep: { over: "power", points: 12 },
    set: { length: 30, gauge: 1, h: 50 },
    sensitivities: [["length", "gauge"]],
  };
  const [reduced, exact] = [0.05, 0].map((tolerance) => reduceSweep(fin, { ...request, tolerance }));
  expect([reduced.toleranceMet, reduced.solved < 6]).toEqual([true, true]);
  for (const [f, { values, bounds }] of reduced.fields.entries()) {
    const error = reduced.norm(values[7].map((x, i) => x - exact.fields[f].values[7][i]));
    expect(error).toBeLessThanOrEqual(bounds[7] + 1e-9 * reduced.norm(values[7]));
  }
});

test("the command takes a problem file, options and a log", async () => {
  const folder = mkdtempSync(join(tmpdir(), "romlet-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "model.yaml"), JSON.stringify(lump()));
  writeFileSync(join(folder, "problem.yaml"), "minimize: a\nsubject_to: rise <= 2\n");
  writeFileSync(join(folder, "log.csv"), "power\n3\n12\n5\n");
  const command = "optimize model.yaml problem.yaml --csv log.csv --set b=1 --no-cache --jobs 1";
  const found = await romlet(folder, `${command} --json`);
  expect([found.code, JSON.parse(found.stdout).design]).toEqual([0, { a: expect.closeTo(5, 3) }]);
  const none = await romlet(folder, `${command} --subject-to a<=4`);
  expect([none.code, none.stdout]).toEqual([1, expect.stringContaining("No feasible design")]);
});

test("the stand-in machine passes its checks", async () => {
  const figures = await reproduce("small", () => {});
  expect(figures.length).toBeGreaterThan(10);
  expect(figures.filter(({ passed }) => !passed)).toEqual([]);
});
