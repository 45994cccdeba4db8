import { describe, expect, test } from "vitest";
import { referenceElements } from "../../compiler/fem/element.js";
import { compile } from "../../compiler/index.js";
import { isSymmetric } from "../../compiler/sparse/matrix.js";
import { load } from "../../runtime/index.js";
import { distort, elementKinds, fieldError, gridOf, modelOn, solve } from "./grid-model.js";

const solids = elementKinds.filter((kind) => referenceElements[kind].dimension > 1);
const elastic = (mesh, definition) => modelOn(mesh, { physics: "elasticity", ...definition });
const rollers = (n) =>
  Object.fromEntries(
    ["x0", "y0", "z0"]
      .slice(0, n)
      .map((side, axis) => [side, { displacement: Array.from({ length: n }, (_, k) => (k === axis ? 0 : "free")) }]),
  );
const varying = {
  parameters: { e: { range: [5e10, 2e11] }, nu: { range: [0.2, 0.4] } },
  regions: { body: { youngs_modulus: "e", poisson_ratio: "nu" } },
};
const expectRatios = (found, wanted, digits = 9) => {
  for (const [k, value] of wanted.entries()) expect(found[k] / value, `output ${k}`).toBeCloseTo(1, digits);
};

describe.each(solids)("on %s cells", (kind) => {
  const n = referenceElements[kind].dimension;
  const mesh = n === 2 ? { plane: "stress", thickness: 0.5 } : {};
  const along = (value) => [value, 0, 0].slice(0, n);

  test.each([
    ["traction", { traction: along("1e6 * load") }],
    ["pressure", { pressure: "-1e6 * load" }],
    ["force", { force: along(`${n === 2 ? 0.5e6 : 1e6} * load`) }],
    ["displacement", { displacement: ["1e6 * load / e", "free", "free"].slice(0, n) }],
  ])("a bar that a %s pulls follows Hooke's law", (_, pull) => {
    const model = elastic(gridOf(kind, { warp: distort }), {
      ...varying,
      mesh,
      inputs: { load: { range: [0, 5] } },
      boundaries: { ...rollers(n), x1: pull },
      outputs: {
        stretch: { displacement: "x", mean: "x1" },
        narrowing: { displacement: "y", at: [0.3, 0.7, 0.2].slice(0, n) },
        stress: { stress: "xx", mean: "body" },
        third: { stress: "hydrostatic", mean: "body" },
      },
    });
    expectRatios(solve(model, [1e11, 0.3, 2]), [2e-5, -0.3 * 0.7 * 2e-5, 2e6, 2e6 / 3]);
  });

  test("a manufactured displacement converges at the element's order", () => {
    // u = (sin(x + 2y), 0, 0) with λ = μ = 1.
    const sides = ["x", "y", "z"].slice(0, n).flatMap((axis) => [`${axis}0`, `${axis}1`]);
    const error = (cells) => {
      const model = elastic(gridOf(kind, { cells }), {
        mesh: n === 2 ? { plane: "strain" } : {},
        regions: {
          body: {
            youngs_modulus: 2.5,
            poisson_ratio: 0.25,
            body_force: ["7 * sin(x + 2*y)", "4 * sin(x + 2*y)", 0].slice(0, n),
          },
        },
        boundaries: Object.fromEntries(sides.map((side) => [side, { displacement: along("sin(x + 2*y)") }])),
        outputs: { u: { displacement: "x", mean: "body" } },
      });
      expect(model.system.stiffness.map(({ matrix }) => isSymmetric(matrix))).toEqual([true]);
      return fieldError(model, ([x, y]) => along(Math.sin(x + 2 * y)));
    };
    const cells = kind === "tetrahedron10" ? 2 : 4;
    expect(Math.log2(error(cells) / error(2 * cells))).toBeGreaterThan(referenceElements[kind].order + 0.6);
  });
});

describe("a thick pipe under pressure has Lamé's solution", () => {
  const [young, nu, p] = [2e11, 0.3, 1e7];
  const bore = (((1 + nu) * p) / (3 * young)) * (1 - 2 * nu + 4);
  const regions = { body: { youngs_modulus: young, poisson_ratio: nu } };
  const axial = { stress: "zz", mean: "body" };

  test("about an axis", () => {
    const model = elastic(gridOf("triangle6", { cells: [8, 1], warp: ([r, z]) => [1 + r, z] }), {
      mesh: { axisymmetric: true },
      regions,
      boundaries: { x0: { pressure: p }, y0: { displacement: ["free", 0] }, y1: { displacement: [null, 0] } },
      outputs: { bore: { displacement: "x", mean: "x0" }, axial: { ...axial, stress: "yy" }, hoop: axial },
    });
    expectRatios(solve(model), [bore, (2 * nu * p) / 3, (p / 3) * (1 + (8 / 3) * Math.LN2)], 3);
  });

  test("in plane strain, on curved cells", () => {
    const warp = ([r, angle]) => [Math.cos, Math.sin].map((f) => (1 + r) * f((angle * Math.PI) / 2));
    const model = elastic(gridOf("triangle6", { cells: 12, warp }), {
      mesh: { plane: "strain" },
      regions,
      boundaries: { x0: { pressure: p }, y0: { displacement: ["free", 0] }, y1: { displacement: [0, "free"] } },
      outputs: { bore: { displacement: "x", at: [0.6, 0.8] }, axial },
    });
    expectRatios(solve(model), [0.6 * bore, (2 * nu * p) / 3], 3);
  });
});

test("a stress that depends on the material is certified", async () => {
  const model = elastic(gridOf("quadrilateral", { cells: [6, 3] }), {
    ...varying,
    mesh: { plane: "strain" },
    inputs: { sway: { range: [-1e-3, 1e-3] } },
    boundaries: { y0: { displacement: 0 }, y1: { displacement: ["sway", 0] } },
    outputs: { shear: { stress: "xy", mean: "body", tolerance: 1e4 } },
  });
  const { bytes, toleranceMet } = await compile(model);
  expect(toleranceMet).toBe(true);
  const device = load(bytes);
  for (const row of [
    [5e10, 0.4, 1e-3],
    [2e11, 0.2, -1e-3],
    [1.3e11, 0.33, 4e-4],
  ]) {
    device.inputs.set(row);
    device.step();
    expect(Math.abs(device.values[0] - solve(model, row)[0])).toBeLessThanOrEqual(device.bounds[0]);
    expect(device.bounds[0]).toBeLessThan(1e4);
  }
});
