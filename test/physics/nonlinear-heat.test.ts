import { describe, expect, it } from "vitest";
import { withOrder } from "../../compiler/fem/remesh.js";
import { createPlant, defineModel, truthModel } from "../../compiler/index.js";
import { checkAffine } from "../../compiler/model/affine-only.js";
import { ownMesh } from "../../compiler/physics/own-mesh.js";
import { multiply } from "../../compiler/sparse/matrix.js";
import { SiteForce } from "../../compiler/truth/site-force.js";

const sigma = 5.670374419e-8;
const axis = (cells, to = 1) => ({ from: 0, to, cells });
const unit = { conductivity: 1, density: 1, heat_capacity: 1 };
const heat = (keys) =>
  defineModel({
    name: "part",
    physics: "heat",
    mesh: { grid: { x: axis(20) } },
    outputs: { s: { mean: "xmax" } },
    ...keys,
  });
const solve = (keys, row = []) => truthModel(heat(keys)).step(row)[0];

function secondOrder(grid) {
  const { nodes, cells } = withOrder(
    ownMesh({ grid, axisymmetric: false }, () => ({})),
    2,
  );
  const triangles = cells.filter(({ kind }) => kind === "triangle6");
  return { element: "triangle6", nodes: nodes.map(([x, y]) => [x, y]), cells: triangles.map((cell) => cell.nodes) };
}

const meshes = [
  ["lines", { grid: { x: axis(8) } }],
  ["quadrilaterals", { grid: { x: axis(8), y: axis(2) } }],
  ["triangles", { grid: { x: axis(8), y: axis(2), simplices: true } }],
  ["second-order triangles", secondOrder({ x: axis(8), y: axis(2), simplices: true })],
  ["hexahedra", { grid: { x: axis(8), y: axis(1), z: axis(2) } }],
  ["tetrahedra", { grid: { x: axis(8), y: axis(4), z: axis(4), simplices: true } }],
];

describe.each(meshes)("a slab of %s", (_, mesh) => {
  it("follows Kirchhoff's transform with a conductivity in T", () => {
    const keys = {
      mesh,
      inputs: { cold: { range: [0, 50] } },
      regions: { body: { conductivity: "1 + 0.01 * T" } },
      boundaries: { xmin: { temperature: "cold" }, xmax: { flux: 124 } },
    };
    // T + 0.005 T² rises by the flux, from 22 at 20 degrees.
    expect(solve(keys, [20])).toBeCloseTo(100 * (Math.sqrt(1 + 0.02 * 146) - 1), 2);
  });

  it("carries the flux of a conductivity in the gradient", () => {
    const boundaries = { xmin: { temperature: 300 }, xmax: { flux: 14 } };
    expect(solve({ mesh, regions: { body: { conductivity: "1 + grad_T + grad_T^2" } }, boundaries })).toBeCloseTo(
      302,
      9,
    );
  });

  it.each([
    ["K", 0],
    ["C", 273.15],
  ])("radiates and convects to an ambient that is an input, in %s", (temperature_unit, zero) => {
    const keys = {
      mesh,
      temperature_unit,
      inputs: { air: { range: [250 - zero, 350 - zero] } },
      regions: { body: { conductivity: 50 } },
      boundaries: {
        xmin: { flux: 0.8 * sigma * (600 ** 4 - 290 ** 4) + 10 * 310 },
        xmax: { emissivity: 0.8, convection: 10, ambient: "air" },
      },
    };
    expect(solve(keys, [290 - zero])).toBeCloseTo(600 - zero, 6);
  });
});

describe("steady heat", () => {
  const body = { conductivity: 1 };

  it.each([0, 3])("radiates from a cylinder to %d K", (ambient) => {
    const keys = {
      mesh: { grid: { x: axis(4, 20), y: axis(2, 10) }, unit: "mm", axisymmetric: true },
      temperature_unit: "K",
      regions: { body: { conductivity: 100, source: 1e5 } },
      boundaries: { xmax: { emissivity: 0.5, ambient } },
    };
    expect(solve(keys)).toBeCloseTo((1000 / 0.5 / sigma) ** 0.25, 4);
  });

  it("convects freely, with a film that vanishes at the start", () => {
    const keys = {
      inputs: { air: { range: [0, 40] } },
      regions: { body },
      boundaries: { xmin: { flux: 64 }, xmax: { convection: "2 * abs(T - air)^0.25", ambient: "air" } },
    };
    expect(solve(keys, [20])).toBeCloseTo(36, 9);
  });

  it("has a fin's profile under an exchange, which stays affine", () => {
    const keys = {
      mesh: { grid: { x: axis(200) } },
      parameters: { g: { range: [1, 9] } },
      regions: { body: { ...body, exchange: "g", ambient: 20 } },
      boundaries: { xmin: { temperature: 30 } },
    };
    expect(heat(keys).nonaffine).toBeUndefined();
    expect(solve(keys, [4])).toBeCloseTo(20 + 10 / Math.cosh(2), 3);
  });

  it("finds the lower branch of Bratu's problem, and reports that none is left beyond it", () => {
    const keys = {
      mesh: { grid: { x: axis(200, 0.5) } },
      parameters: { q: { range: [0, 4] } },
      regions: { body: { ...body, source: "q * exp(T)" } },
      boundaries: { xmin: { temperature: 0 } },
    };
    expect(solve(keys, [8 / Math.cosh(1) ** 2])).toBeCloseTo(2 * Math.log(Math.cosh(1)), 4);
    expect(() => solve(keys, [3.6])).toThrow(/regions.body.source: Newton's method finds no steady state at q = 3.6/);
  });

  it("names the temperature at which a conductivity turns negative", () => {
    const keys = { regions: { body: { conductivity: "1 - T / 10" } }, boundaries: { xmin: { temperature: 20 } } };
    expect(() => solve(keys)).toThrow(/"conductivity" is negative near \(0.025\), where T = 20\./);
  });

  it("leaves parameters called t, T and x their meaning", () => {
    const range = { range: [1, 9] };
    for (const name of ["t", "T", "x"]) {
      const model = heat({
        parameters: { [name]: range },
        regions: { body: { conductivity: name } },
        boundaries: { xmin: { temperature: 0 }, xmax: { flux: 6 } },
      });
      expect(model.nonaffine).toBeUndefined();
      expect(truthModel(model).step([3])[0]).toBeCloseTo(2, 12);
    }
  });
});

describe("transient heat", () => {
  it.each([
    ["backward-euler", 1],
    ["crank-nicolson", 0.5],
  ])("takes a film and an ambient at the times of %s", (scheme, theta) => {
    const model = heat({
      time: { step: 0.1, scheme },
      inputs: { u: { range: [0, 2] } },
      initial: { value: "270 + 20" },
      regions: { body: { ...unit, exchange: "1 + t", ambient: "300 + u * sin(t)", source: "t^2" } },
    });
    const plant = createPlant(model);
    let T = 290;
    for (let k = 1; k <= 20; k++) {
      const [u, now, before] = [k % 3, 0.1 * k, 0.1 * (k - 1)];
      const gain = (t) => (1 + t) * (300 + u * Math.sin(t)) + t * t;
      T = (10 * T + theta * gain(now) + (1 - theta) * (gain(before) - (1 + before) * T)) / (10 + theta * (1 + now));
      expect(plant.step({ u }).outputs[0]).toBeCloseTo(T, 9);
    }
  });

  it("follows a manufactured pulse that moves, from its profile, and again after a reset", () => {
    const pulse = "exp(-100 * (x - v * t - 0.4)^2)";
    const truth = truthModel(
      heat({
        mesh: { grid: { x: axis(200) } },
        parameters: { v: { range: [0, 2] } },
        time: { step: 0.002, scheme: "crank-nicolson" },
        initial: { value: "20 + exp(-100 * (x - 0.4)^2)" },
        regions: {
          body: { ...unit, source: `${pulse} * (200 * v * (x - v * t - 0.4) + 200 - 40000 * (x - v * t - 0.4)^2)` },
        },
        boundaries: { surface: { temperature: 20 } },
        outputs: { s: { at: [0.6] } },
      }),
    );
    const run = () => Array.from({ length: 100 }, () => truth.step([1])[0]);
    const first = run();
    for (const [k, value] of first.entries())
      expect(value).toBeCloseTo(20 + Math.exp(-100 * (0.198 - 0.002 * k) ** 2), 2);
    truth.reset();
    expect(run()).toEqual(first);
  });

  it("gives the norms of Hinze and Korolev's quasilinear problem", () => {
    const source = "sin(2*pi*x) * sin(2*pi*t) + cos(2*pi*x) * cos(4*pi*t)";
    const model = heat({
      mesh: { grid: { x: axis(100) } },
      parameters: { mu: { range: [10, 15] } },
      time: { step: 0.002, scheme: "crank-nicolson" },
      regions: { body: { ...unit, conductivity: "exp(mu * grad_T^2) + 1", source } },
      boundaries: { surface: { temperature: 0 } },
    });
    expect(structuredClone(model.nonaffine).map(({ sites }) => sites)).toEqual([100, 1, 1]);
    const truth = truthModel(model);
    let square = 0;
    for (let k = 1; k <= 500; k++) {
      truth.step([15]);
      const energy = [...truth.state, 0].reduce((sum, u, i) => sum + 100 * (u - (truth.state[i - 1] ?? 0)) ** 2, 0);
      square += (k === 500 ? 0.001 : 0.002) * energy;
    }
    expect(Math.sqrt(square)).toBeCloseTo(0.05049, 4);
  });

  it("gives the peak of Grepl's problem, whose sink and source share a term", () => {
    const g = "1 / sqrt((x - a)^2 + (y - a)^2)";
    const model = heat({
      mesh: { grid: { x: axis(50), y: axis(50), simplices: true } },
      parameters: { a: { range: [-1, -0.01] } },
      inputs: { u: { range: [-1, 1] } },
      time: { step: 0.01 },
      regions: { body: { ...unit, exchange: g, source: `u * (${g})` } },
      boundaries: { surface: { temperature: 0 } },
      outputs: { s: { mean: "body" } },
    });
    expect(model.nonaffine).toHaveLength(1);
    const truth = truthModel(model);
    const outputs = Array.from(
      { length: 40 },
      (_, k) => truth.step([-0.01, Math.sin((2 * Math.PI * (k + 1)) / 100)])[0],
    );
    expect(Math.max(...outputs)).toBeCloseTo(0.04671, 4);
  });
});

it.each(meshes)("the Jacobian on %s is the limit of differences, and radiation is monotone", (_, mesh) => {
  const model = heat({
    mesh,
    temperature_unit: "C",
    inputs: { u: { range: [0, 2] } },
    regions: {
      body: { conductivity: "2 + sin(T) + sqrt(1 + grad_T^2)", source: "u * T^2 * x", exchange: "T^2", ambient: "u" },
    },
    boundaries: { xmin: { temperature: "u" }, xmax: { emissivity: 1, ambient: 5, convection: "exp(T / 9)" } },
  });
  const { size } = model.system;
  const [x, direction] = [1, 7].map((pace) => new Float64Array(size).map((_, i) => Math.sin(pace * i + 1)));
  for (const term of model.nonaffine) {
    const force = new SiteForce(model, term);
    const [difference, image] = [0, 1].map(() => new Float64Array(size));
    for (const h of [1e-6, -1e-6])
      force.addTo(
        difference,
        0.5 / h,
        [1.5],
        0,
        x.map((value, i) => value + h * direction[i]),
      );
    force.addTo(new Float64Array(size), 1, [1.5], 0, x);
    for (const { product, diagonal, factor } of force.jacobianParts()) {
      const values = product.pattern.values.map(() => 0);
      product.addTo(values, diagonal(force.values.slopes()), factor([1.5]));
      for (const [i, value] of multiply({ ...product.pattern, values }, direction).entries()) image[i] += value;
    }
    expect([...image]).toEqual([...difference].map((value) => expect.closeTo(value, 5)));
    for (const { weights } of term.stiffness) expect(weights.values.every((weight) => weight > 0)).toBe(true);
    if (term.key !== "emissivity") continue;
    const { matrix } = term.locals[0];
    const [tested, read] = [new Float64Array(term.sites), multiply(matrix, direction)];
    const { columnStarts, rowIndices, values } = term.loads[0].matrix;
    for (let s = 0; s < term.sites; s++) {
      for (let p = columnStarts[s]; p < columnStarts[s + 1]; p++) tested[s] += values[p] * direction[rowIndices[p]];
      expect(tested[s] * read[s]).toBeLessThan(0);
    }
  }
});

describe("faults", () => {
  const sound = { time: { step: 1 }, regions: { body: unit }, boundaries: { xmin: { temperature: 0 } } };
  const body = (keys) => ({ regions: { body: { ...unit, ...keys } } });
  const face = (keys) => ({ temperature_unit: "K", boundaries: { xmin: keys } });

  it.each([
    [
      { ...face({ emissivity: 1, ambient: 9 }), temperature_unit: undefined },
      /emissivity: .*Add "temperature_unit: C"/,
    ],
    [face({ emissivity: 1 }), /radiates, but has no "ambient"/],
    [face({ emissivity: 80, ambient: 9 }), /must be from 0 to 1, but is 80/],
    [face({ emissivity: 1, ambient: -5 }), /below absolute zero/],
    [face({ emissivity: "T / 900", ambient: 9 }), /"emissivity" cannot depend on "T"/],
    [face({ temperature: "sin(t)" }), /cannot depend on "t". Declare an input/],
    [face({ convection: 1, ambient: "T" }), /"ambient" cannot depend on "T"/],
    [face({ convection: 1, flux: "grad_T" }), /flux: .*cannot depend on "grad_T"/],
    [body({ heat_capacity: "1 + T" }), /"heat_capacity" cannot depend on "T"/],
    [body({ ambient: 5 }), /has "ambient", but no "exchange"/],
    [body({ exchange: "-exp(x * t)" }), /"exchange" must be at least 0/],
    [{ ...body({ source: "t" }), time: undefined }, /a steady model has no time "t"/],
    [{ initial: { value: "x * t" } }, /"initial" cannot depend on "t"/],
    [{ initial: { value: "1 / (x - 1)" } }, /initial value is undefined at \(1\)/],
    [{ time: { step: 1, horizon: 0.5 } }, /time.horizon: the horizon is shorter than one step/],
    [{ method: { base: 3 } }, /Did you mean "basis"/],
  ])("%j is refused", (keys, message) => {
    expect(() => heat({ ...sound, ...keys })).toThrow(message);
  });

  it.each([
    [{ initial: { value: "x" } }, /start that is not uniform/],
    [{ method: { basis: 3 } }, /"method" is for models that are not affine/],
  ])("the affine methods do not take %j", (keys, message) => {
    expect(() => checkAffine(heat({ ...sound, ...keys }))).toThrow(message);
  });
});
