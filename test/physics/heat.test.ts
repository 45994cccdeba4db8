import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { referenceElements } from "../../compiler/fem/element.js";
import { gaussRule } from "../../compiler/fem/quadrature.js";
import { compile, truthModel } from "../../compiler/index.js";
import { isSymmetric, multiply, symmetricPart } from "../../compiler/sparse/matrix.js";
import { load } from "../../runtime/index.js";
import { distort, elementKinds, fieldError, gridOf, modelOn, solve } from "./grid-model.js";

const dimensionOf = (kind) => referenceElements[kind].dimension;
const axesOf = (kind) => ["x", "y", "z"].slice(0, dimensionOf(kind));
const allSides = (kind, condition) =>
  Object.fromEntries(axesOf(kind).flatMap((axis) => [0, 1].map((end) => [axis + end, condition])));
const mean = { t: { mean: "body" } };
const halves = { regions: { left: ([x]) => x < 0.5, right: ([x]) => x > 0.5 }, faces: { joint: ([x]) => x === 0.5 } };

test("the simplex rules integrate monomials exactly", () => {
  const factorial = (n) => (n < 2 ? 1 : n * factorial(n - 1));
  const property = fc.property(fc.array(fc.nat(3), { minLength: 1, maxLength: 3 }), (powers) => {
    const degree = powers.reduce((a, b) => a + b);
    const rule = gaussRule("simplex", powers.length, Math.ceil((degree + 1) / 2));
    const integral = rule.reduce(
      (sum, { point, weight }) => sum + point.reduce((p, x, k) => p * x ** powers[k], weight),
      0,
    );
    expect((integral * factorial(degree + powers.length)) / powers.reduce((p, n) => p * factorial(n), 1)).toBeCloseTo(
      1,
      11,
    );
  });
  fc.assert(property, { seed: 3 });
});

describe.each(elementKinds)("on %s cells", (kind) => {
  test("a wall has the temperatures of its resistances in series, contact included", () => {
    const model = modelOn(gridOf(kind, halves), {
      mesh: { unit: "mm" },
      parameters: { k: { range: [1, 4] }, r: { range: [1e-4, 1e-3] }, h: { range: [10, 900] } },
      inputs: { q: { range: [0, 1e4] }, air: { range: [280, 310] } },
      regions: { left: { conductivity: "k" }, right: { conductivity: 0.5 } },
      boundaries: { x0: { flux: "q" }, joint: { resistance: "r" }, x1: { convection: "h", ambient: "air" } },
      outputs: { hot: { mean: "x0" }, inside: { at: [0.8, 0.3, 0.6].slice(0, dimensionOf(kind)) } },
    });
    const [hot, inside] = solve(model, [2, 3e-4, 400, 5e3, 300]);
    expect(hot).toBeCloseTo(300 + 5e3 * (0.5e-3 / 2 + 3e-4 + 0.5e-3 / 0.5 + 1 / 400), 9);
    expect(inside).toBeCloseTo(300 + 5e3 * (0.2e-3 / 0.5 + 1 / 400), 9);
    expect(model.system.stiffness.every(({ matrix }) => isSymmetric(matrix))).toBe(true);
    expect(model.warnings).toEqual([]);
  });

  test("distorted cells reproduce a linear field", () => {
    const temperature = axesOf(kind)
      .map((axis, k) => `${k + 2} * ${axis}`)
      .join(" - ");
    const model = modelOn(gridOf(kind, { cells: 3, warp: distort }), {
      regions: { body: { conductivity: 3 } },
      boundaries: allSides(kind, { temperature }),
      outputs: mean,
    });
    expect(fieldError(model, ([x, y = 0, z = 0]) => 2 * x - 3 * y - 4 * z)).toBeLessThan(1e-12);
  });

  test("anisotropic conduction with a flow converges at the element's order", () => {
    const n = dimensionOf(kind);
    const conductivity = [
      [2, 0.5, 0.2],
      [0.5, 1, -0.3],
      [0.2, -0.3, 3],
    ]
      .slice(0, n)
      .map((row) => row.slice(0, n));
    const [slopes, velocity] = [[1, 2, -1].slice(0, n), [3, -2, 1].slice(0, n)];
    const along = (vector) => vector.reduce((sum, x, k) => sum + x * slopes[k], 0);
    const phase = axesOf(kind)
      .map((axis, k) => `${slopes[k]} * ${axis}`)
      .join(" + ");
    const source = `${along(conductivity.map(along))} * sin(${phase}) + ${along(velocity)} * cos(${phase})`;
    const error = (cells) => {
      const model = modelOn(gridOf(kind, { cells, warp: distort }), {
        regions: { body: { conductivity, density: 2, heat_capacity: 0.5, velocity, source } },
        boundaries: allSides(kind, { temperature: `sin(${phase})` }),
        outputs: mean,
      });
      return fieldError(model, (point) => Math.sin(along(point)));
    };
    const cells = n === 3 ? 3 : 6;
    expect(Math.log2(error(cells) / error(2 * cells))).toBeGreaterThan(referenceElements[kind].order + 0.6);
  });

  test("the other mesh estimates the error of this one", () => {
    const model = modelOn(gridOf(kind, { cells: [4, 1, 1] }), {
      regions: { body: { conductivity: 1, source: "pi^2 * sin(pi * x)" } },
      boundaries: { x0: { temperature: 0 }, x1: { temperature: 0 } },
      outputs: mean,
    });
    const { model: finer, factor } = model.geometry.refined();
    const ratio = (factor * (solve(finer)[0] - solve(model)[0])) / (2 / Math.PI - solve(model)[0]);
    expect(ratio).toBeGreaterThan(0.85);
    expect(ratio).toBeLessThan(1.4);
    expect(model.geometry.refined(1)?.model.system.size ?? 0).toBeLessThan(model.system.size);
  });
});

test.each(["line3", "triangle6"])("an axisymmetric mesh of %s cells has the parabola of a heated wire", (kind) => {
  const model = modelOn(gridOf(kind), {
    mesh: { axisymmetric: true, unit: "cm", ...(kind === "line3" && { thickness: 0.01 }) },
    regions: { body: { conductivity: 2, power: 3 } },
    boundaries: { x1: { convection: 500, ambient: 20 } },
    outputs: mean,
  });
  const source = 3 / (Math.PI * 1e-6);
  expect(fieldError(model, ([r]) => 20 + (source * 0.01) / 1000 + (source * 1e-4 * (1 - r * r)) / 8)).toBeLessThan(
    1e-10,
  );
});

test("a plane mesh's power is spread through its thickness, and regions may overlap or be omitted", () => {
  const model = modelOn(
    gridOf("triangle6", { ...halves, cells: 4, regions: { ...halves.regions, heater: ([x]) => x < 0.25 } }),
    {
      mesh: { thickness: 0.1 },
      regions: { left: { conductivity: 5 }, heater: { power: 2 }, right: { omit: true } },
      boundaries: { joint: { temperature: 7 }, x0: { power: 1 } },
      outputs: { face: { mean: "x0" } },
    },
  );
  expect(solve(model)[0]).toBeCloseTo(7 + (10 * 0.5) / 5 + (20 * (0.25 + 0.125)) / 5, 10);
});

test("regions with one coefficient share a term, whatever multiplies it", () => {
  const { system } = modelOn(gridOf("triangle", halves), {
    parameters: { a: { range: [1, 2] }, b: { range: [1, 2] } },
    regions: { left: { conductivity: "2 * a * b" }, right: { conductivity: ["b * a / 3", "a * b * (1 + x)"] } },
    boundaries: { x0: { temperature: 293.15 }, x1: { convection: 4, ambient: 293.15 } },
    outputs: mean,
  });
  expect([system.stiffness.length, system.load.length]).toEqual([2, 0]);
});

describe("a given flow", () => {
  const channel = (speed, inlet = { x0: { temperature: 300 } }) =>
    modelOn(gridOf("triangle", { cells: 6 }), {
      parameters: { u: { range: [speed / 2, speed] } },
      regions: { body: { conductivity: 1, density: 2, heat_capacity: 3, velocity: ["u * 6 * y * (1 - y)", 0] } },
      boundaries: { ...inlet, y0: { convection: 1, ambient: 300 } },
      outputs: mean,
    });

  test("is skew-symmetric but for what leaves at the outlet", () => {
    const model = channel(1);
    const { matrix } = model.system.stiffness.find(({ times }) => times.kind === "variable");
    const free = model.geometry.nodes.filter(([x]) => x > 0);
    const u = Float64Array.from(free, ([x], i) => (x === 1 ? 2 : Math.sin(i)));
    const energy = multiply(symmetricPart(matrix), u).reduce((sum, entry, i) => sum + entry * u[i], 0);
    expect(energy).toBeCloseTo(0.5 * 6 * 2 ** 2, 11);
    expect(model.warnings).toEqual([]);
  });

  test("warns of long cells and of an open inlet", () => {
    expect(channel(20).warnings).toEqual([expect.stringMatching(/cell Péclet number reaches 14\.8/)]);
    expect(channel(1, {}).warnings).toEqual([expect.stringMatching(/flow enters or arises at \(0, 0.5\)/)]);
  });
});

describe("in time", () => {
  const material = { body: { conductivity: 1, density: 2, heat_capacity: 0.5 } };

  test.each(["line", "triangle6", "tetrahedron10"])("a slab of %s cells lags a ramp on its face by ½", (kind) => {
    const model = modelOn(gridOf(kind, { cells: [16, 1, 1] }), {
      inputs: { wall: { range: [300, 320] } },
      time: { step: 0.25 },
      initial: { value: "wall" },
      regions: material,
      boundaries: { x0: { temperature: "wall" } },
      outputs: { far: { mean: "x1" }, near: { mean: "x0" } },
    });
    const truth = truthModel(model);
    const results = Array.from({ length: 41 }, (_, k) => truth.step([300 + k / 4]));
    expect(results[0][0]).toBeCloseTo(300, 10);
    expect(results[40][1]).toBeCloseTo(310, 10);
    expect(Math.abs(results[40][0] - 309.5)).toBeLessThan(kind === "line" ? 1e-6 : 1e-3);
  });

  const cooled = (offset, initial) =>
    modelOn(gridOf("quadrilateral", { cells: 4 }), {
      parameters: { h: { range: [1, 5] } },
      inputs: { air: { range: [offset - 1, offset + 1] }, wall: { range: [0, 2] } },
      time: { step: 0.05 },
      initial: { value: initial },
      regions: { body: { ...material.body, velocity: [1, 0] } },
      boundaries: { x0: { temperature: `wall + ${offset}` }, y1: { convection: "h", ambient: "air" } },
      outputs: { t: { at: [0.6, 0.4], tolerance: 2e-3 } },
    });

  test.each([-5, "air", "steady"])("the same history in kelvin and as rises agrees, from the start %s", (start) => {
    const [rises, kelvin] = [0, 293.15].map((offset) => {
      const truth = truthModel(cooled(offset, typeof start === "number" ? start + offset : start));
      return [0.3, -1, 0.8].map((x) => truth.step([3 + x, offset + x, 1 - x])[0] - offset);
    });
    for (const [k, rise] of rises.entries()) expect(kelvin[k]).toBeCloseTo(rise, 11);
  });

  test("a start is a temperature, and 0 by default", () => {
    const first = (initial) =>
      modelOn(gridOf("line", { cells: 8 }), {
        time: { step: 1e-12 },
        ...initial,
        regions: material,
        boundaries: { x0: { convection: 1, ambient: 293 } },
        outputs: mean,
      });
    expect(solve(first({ initial: { value: 350 } }))[0]).toBeCloseTo(350, 6);
    expect(solve(first({}))[0]).toBeCloseTo(0, 6);
    expect(first({}).warnings[0]).toMatch(/starts at 0, but its boundaries are at 293/);
  });

  test("float32 proves 2 mK at 293 K", async () => {
    const model = cooled(293.15, "air");
    const { bytes, toleranceMet } = await compile(model, { target: "cortex-m4f" });
    expect(toleranceMet).toBe(true);
    const [device, truth] = [load(bytes), truthModel(model)];
    for (let k = 0; k < 100; k++) {
      const row = [3 + 2 * Math.sin(k / 9), 293.15 + Math.cos(k), k % 3];
      device.inputs.set(row);
      device.step();
      expect(Math.abs(device.values[0] - truth.step(row)[0])).toBeLessThanOrEqual(device.bounds[0]);
      expect(device.bounds[0]).toBeLessThan(2e-3);
    }
  });
});
