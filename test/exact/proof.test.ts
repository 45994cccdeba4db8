import { Matrix, pseudoInverse } from "ml-matrix";
import { compile, truthModel } from "romlet/compiler";
import { load, Status } from "romlet/runtime";
import { expect, test } from "vitest";
import { gaussRule } from "../../compiler/fem/quadrature.js";
import { startOf } from "../../compiler/methods/exact/adapt.js";
import { exactBall, minus, over, plus, rootOf, times } from "../../compiler/methods/exact/ball.js";
import { bisected, coarsest, geometryOf, rootFaceOf } from "../../compiler/methods/exact/cells.js";
import { Feasibility } from "../../compiler/methods/exact/feasibility.js";
import { Layout } from "../../compiler/methods/exact/layout.js";
import { tablesOf } from "../../compiler/methods/exact/tables.js";
import { entry } from "../../compiler/sparse/matrix.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { exactModel, line, rowsOf, square } from "./problems.js";

test("a ball holds the result of whole-number arithmetic that float64 rounds", () => {
  const random = seededRandom(3);
  const holds = ({ centre, radius }, whole) => Math.abs(Number(BigInt(Math.round(centre)) - whole)) <= radius;
  for (let k = 0; k < 300; k++) {
    const wholes = [0, 1, 2].map(() => BigInt(Math.floor((random() - 0.5) * 2 ** 31)) * 1048583n);
    const [a, b, c] = wholes.map((whole) => exactBall(Number(whole)));
    const product = times(times(a, b), c);
    expect(holds(minus(times(a, b), times(plus(a, exactBall(1)), b)), -wholes[1])).toBe(true);
    expect(holds(over(product, c), wholes[0] * wholes[1])).toBe(true);
    expect(
      holds(
        rootOf(times(product, product)),
        [...wholes, Math.sign(product.centre)].map(BigInt).reduce((x, y) => x * y),
      ),
    ).toBe(true);
    expect(product.radius).toBeLessThan(3e-16 * Math.abs(product.centre));
  }
  expect(over(exactBall(1), { centre: 1, radius: 2 }).radius).toBe(Infinity);
});

test.each([1, 2])("the tables of dimension %i give the monomials' products, as quadrature does", (dimension) => {
  for (const degree of [1, 3, 5]) {
    const { powers, values } = tablesOf(dimension, degree);
    const rule = gaussRule("simplex", dimension, degree + 1);
    const at = (point, own) =>
      [1 - point.reduce((a, b) => a + b), ...point].reduce((all, x, i) => all * x ** own[i], 1);
    for (const [i, first] of powers.entries()) {
      const j = (3 * i + 1) % powers.length;
      const mean =
        dimension * rule.reduce((sum, { point, weight }) => sum + weight * at(point, first) * at(point, powers[j]), 0);
      expect(values.reduce((sum, row) => sum + row[i] * row[j], 0) / mean).toBeCloseTo(1, 10);
    }
  }
});

test("refining keeps the area, the boundary and the conformity", () => {
  const [problem, random] = [exactModel(square(1)).exact, seededRandom(5)];
  let cells = problem.simplices.map((_, root) => coarsest(problem, root));
  for (let round = 0; round < 8; round++) cells = bisected(problem, cells, [0, Math.floor(random() * cells.length)]);
  const geometries = cells.map((cell) => geometryOf(problem, cell));
  expect(geometries.reduce((sum, { cellRoot }) => sum + cellRoot.centre ** 2, 0)).toBeCloseTo(1, 13);
  const open = [...new Layout(problem, cells, 1).opposite.entries()]
    .filter(([, other]) => other < 0)
    .map(([face]) => face);
  expect(
    open.reduce((sum, face) => sum + geometries[Math.floor(face / 3)].faceRoots[face % 3].centre ** 2, 0),
  ).toBeCloseTo(4, 13);
  expect(open.every((face) => problem.held[0].includes(rootFaceOf(cells[Math.floor(face / 3)], face % 3)))).toBe(true);
  expect(cells.length).toBeGreaterThan(60);
});

test("a flux's distance covers the least correction for a demand that is uncertain", () => {
  const discretisation = startOf(exactModel(square(1)).exact);
  const { matrix } = discretisation.operators.balance;
  const feasibility = new Feasibility(discretisation, [1]);
  const dense = Matrix.from1DArray(
    matrix.rows,
    matrix.columns,
    Array.from({ length: matrix.rows * matrix.columns }, (_, k) =>
      entry(matrix, Math.floor(k / matrix.columns), k % matrix.columns),
    ),
  );
  const { value } = discretisation.ports.at(-1).demand;
  const error = value.map((own) => 1e-3 * Math.abs(own));
  const least = pseudoInverse(dense)
    .mmul(Matrix.columnVector([...value]))
    .norm();
  const { values, distance } = feasibility.balanced(new Float64Array(matrix.columns), { value, error });
  expect(feasibility.normOf(values, "compliance") / least).toBeCloseTo(1, 10);
  expect(distance).toBeGreaterThan(1e-3 * least);
  expect(distance).toBeLessThan(1e-2 * least);
});

test.each(["load", "held", "offset"])(
  "the bound covers data of the kind %s that are assembled wrongly within their radii",
  async (role) => {
    // The solution is quadratic, so the defects are all that there is to bound.
    const model = exactModel({
      mesh: { grid: { x: line(2) } },
      physics: "heat",
      parameters: { k: { range: [1, 4] } },
      inputs: { q: { range: [-8, 8] }, wall: { range: [-5, 5] }, air: { range: [-3, 3] } },
      regions: { body: { conductivity: "k", source: "q" } },
      boundaries: { xmin: { temperature: "wall" }, xmax: { convection: 2, ambient: "air" } },
      outputs: { level: { mean: "body", tolerance: 1e-7 } },
    });
    const spoilt = (datum) =>
      datum.role === role ? { ...datum, weight: { centre: datum.weight.centre * 1.001, radius: 1.01e-3 } } : datum;
    const loads = model.exact.loads.map((own) => ({ ...own, data: own.data.map(spoilt) }));
    const device = load((await compile({ ...model, method: { basis: 4 }, exact: { ...model.exact, loads } })).bytes);
    let worst = 0;
    for (const [k, q, wall, air] of rowsOf(model)) {
      device.inputs.set([k, q, wall, air]);
      expect(device.step()).toBe(Status.ok);
      const slope = (q + q / k + 2 * (air - wall)) / (k + 2);
      const error = Math.abs(wall + slope / 2 - q / (6 * k) - device.values[0]);
      expect(error).toBeLessThanOrEqual(device.bounds[0]);
      expect(device.bounds[0]).toBeLessThan(1);
      worst = Math.max(worst, error);
    }
    expect(worst).toBeGreaterThan(1e-4);
  },
);

/** A grid whose inner nodes are moved, with two materials and every kind of boundary. */
function randomPlate(random) {
  const size = 3;
  const jitter = (k) => k + (k % size === 0 ? 0 : 0.5 * (random() - 0.5));
  const nodes = Array.from({ length: 16 }, (_, k) => [jitter(k % 4), jitter(k >> 2)]);
  const corners = Array.from({ length: 9 }, (_, k) => (k % 3) + 4 * Math.floor(k / 3));
  const cells = corners.flatMap((n) =>
    random() < 0.5
      ? [
          [n, n + 1, n + 5],
          [n + 5, n, n + 4],
        ]
      : [
          [n + 4, n, n + 1],
          [n + 1, n + 4, n + 5],
        ],
  );
  const groups = {
    a: { cells: [0, 1, 2, 3, 4, 5] },
    b: { cells: [...cells.keys()].slice(6) },
    spot: { cells: [Math.floor(18 * random())] },
  };
  const number = () => 10 ** (2 * random() - 1);
  const shared = {
    parameters: { k: { range: [0.2, 5], scale: "log" } },
    inputs: { u: { range: [-1, 2] }, v: { range: [290, 310] } },
  };
  const heat = {
    mesh: { element: "triangle", nodes, cells, groups, thickness: number() },
    physics: "heat",
    regions: {
      a: { conductivity: "k", exchange: number(), ambient: 300 },
      b: { conductivity: [number(), number()] },
      spot: { power: "u" },
    },
    boundaries: {
      xmin: { convection: `k * ${number()}`, ambient: "v + y" },
      ymax: { flux: "u * x" },
      ymin: { temperature: "v" },
    },
    outputs: { spot: { mean: "spot" }, side: { mean: "xmax" } },
  };
  const solid = {
    mesh: { element: "triangle", nodes, cells, groups, plane: "strain" },
    physics: "elasticity",
    regions: {
      a: { youngs_modulus: "k", poisson_ratio: 0.3 },
      b: { youngs_modulus: 1, poisson_ratio: 0.4 * random() },
      spot: { force: ["u", 1] },
    },
    boundaries: {
      ymin: { displacement: ["free", 0] },
      xmin: { displacement: [0, "free"] },
      xmax: { pressure: "v / 300" },
    },
    outputs: { spot: { displacement: "x", mean: "spot" }, shear: { stress: "xy", mean: "b" } },
  };
  return { heat: { ...shared, ...heat }, solid: { ...shared, ...solid } };
}

test.each([
  [1, "heat"],
  [3, "solid"],
])("seed %i: the bounds on a random %s hold for Lagrange elements on a far finer mesh", async (seed, kind) => {
  const model = exactModel(randomPlate(seededRandom(seed))[kind]);
  const device = load((await compile(model, { target: "cortex-m4f" })).bytes);
  const meshes = [model];
  for (let level = 0; level < 4; level++) meshes.push(meshes[level].geometry.refined().model);
  const [coarse, fine] = meshes.slice(-2).map((each) => truthModel(each, { refine: false }));
  for (const row of rowsOf(model, 4)) {
    device.inputs.set(row);
    expect(device.step()).toBe(Status.ok);
    const [before, truths] = [coarse.step(row), fine.step(row)];
    for (const [o, truth] of truths.entries()) {
      const unsettled = Math.abs(truth - before[o]);
      expect(Math.abs(device.values[o] - truth)).toBeLessThanOrEqual(device.bounds[o] + 2 * unsettled);
      expect(device.bounds[o] + 2 * unsettled).toBeLessThan(
        0.05 * Math.max(10, Math.abs(truth - model.exact.reference)),
      );
    }
  }
});
