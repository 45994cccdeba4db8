import { describe, expect, it } from "vitest";
import { defineModel, truthModel } from "../../compiler/index.js";
import { gridOf, modelOn } from "../physics/grid-model.js";
import { abs, cosh, div, exp, mul, outputsAt, plus, sinh, sqrt } from "./numbers.js";

const swept = (high) => ({ parameters: { f: { range: [high / 1000, high] } }, frequency: "f" });
const line = (to, cells = 400) => ({ grid: { x: { from: 0, to, cells } } });
const on = (definition) => defineModel({ name: "part", inputs: { u: { range: [0, 1] } }, ...definition });
const sOf = (f) => [0, 2 * Math.PI * f];

function expectNear(found, wanted, tolerance) {
  const errors = wanted.map((z, o) => abs(plus(found[o], mul(z, -1))) / abs(z));
  expect(Math.max(...errors), `${JSON.stringify(found)} for ${JSON.stringify(wanted)}`).toBeLessThan(tolerance);
}

describe("a network under a sine", () => {
  const network = (air) => ({
    nodes: { die: { capacity: 2, power: "u" }, lid: {}, air: { temperature: air } },
    links: [
      { between: ["die", "lid"], resistance: 1 },
      { between: ["lid", "air"], resistance: 3 },
    ],
  });
  const inputs = { u: { range: [0, 1] }, t_air: { range: [280, 300] } };

  it("is a low-pass filter, for power and for the ambient", () => {
    const model = on({ ...swept(1), inputs, network: network("t_air"), outputs: { die: {} } });
    const lag = plus(1, mul(8, sOf(0.1)));
    expectNear(outputsAt(model, [0.1, 0.5, 3]), [div(0.5 * 4 + 3, lag)], 1e-14);
    expect(model.warnings).toEqual([]);
  });

  it("warns that a constant temperature is an amplitude", () => {
    const { warnings } = on({ ...swept(1), network: network(20), outputs: { die: {} } });
    expect(warnings).toEqual([expect.stringContaining("the amplitude of a sine")]);
  });
});

describe("heat under a sine", () => {
  const rod = (boundaries, body = {}) =>
    on({
      ...swept(1),
      mesh: line(0.1),
      physics: "heat",
      regions: { body: { conductivity: 200, density: 2000, heat_capacity: 1000, ...body } },
      boundaries,
      outputs: { near: { at: [0] }, far: { at: [0.1] } },
    });
  const gamma = sqrt(mul(sOf(0.02), 1e4));

  it("carries a thermal wave from a held end", () => {
    expectNear(outputsAt(rod({ xmin: { temperature: "u" } }), [0.02, 1]), [1, div(1, cosh(mul(gamma, 0.1)))], 3e-5);
  });

  it("has the impedance of a slab", () => {
    const [c, s] = [cosh, sinh].map((of) => of(mul(gamma, 0.1)));
    const far = div(1, plus(mul(mul(200, gamma), s), mul(500, c)));
    const near = mul(far, plus(c, mul(div(500 / 200, gamma), s)));
    expectNear(outputsAt(rod({ xmin: { flux: "u" }, xmax: { convection: 500 } }), [0.02, 1]), [near, far], 3e-5);
  });

  it("needs nothing to hold a body with a capacity, except at 0 Hz", () => {
    const far = div(1, mul(mul(200, gamma), sinh(mul(gamma, 0.1))));
    expectNear(outputsAt(rod({ xmin: { flux: "u" } }), [0.02, 1]), [mul(far, cosh(mul(gamma, 0.1))), far], 3e-5);
    const lump = (range, node) =>
      defineModel({
        name: "lump",
        parameters: { f: { range } },
        inputs: { u: { range: [0, 1] } },
        frequency: "f",
        network: { nodes: { a: { power: "u", ...node }, b: {} }, links: [{ between: ["a", "b"], conductance: 2 }] },
        outputs: { b: {} },
      });
    expectNear(outputsAt(lump([1, 9], { capacity: 3 }), [2, 1]), [div(1, mul(3, sOf(2)))], 1e-12);
    expect(() => lump([0, 9], { capacity: 3 })).toThrow(/nothing holds/);
    expect(() => lump([1, 9], {})).toThrow(/nothing holds/);
  });

  it("refuses what is not linear", () => {
    expect(() => rod({ xmin: { temperature: 0 } }, { conductivity: "200 + T" })).toThrow(/needs a linear model/);
  });
});

describe("elasticity under a sine", () => {
  const [young, density, f] = [1e9, 1000, 400];
  const bar = (material, boundaries, outputs, rest = {}) =>
    modelOn(gridOf("triangle6", { cells: [24, 1], warp: ([x, y]) => [x, y / 50] }), {
      ...swept(1000),
      inputs: { u: { range: [0, 1] } },
      mesh: { plane: "stress" },
      physics: "elasticity",
      regions: { body: { youngs_modulus: young, poisson_ratio: 0, density, ...material } },
      boundaries,
      outputs,
      ...rest,
    });
  const s = sOf(f);
  const tip = { displacement: "x", mean: "x1" };

  it.each([
    [{}, young, density],
    [{ loss_factor: 0.1 }, [young, 0.1 * young], density],
    [
      { stiffness_damping: 1e-4, mass_damping: 300 },
      mul(young, plus(1, mul(1e-4, s))),
      mul(density, plus(1, div(300, s))),
    ],
  ])("shakes a bar by its base, with %j", (material, modulus, inertia) => {
    const outputs = { tip, v: { velocity: "x", mean: "x1" }, base: { acceleration: "x", at: [0, 0] } };
    const model = bar(material, { x0: { displacement: ["u", 0] } }, outputs);
    const end = div(1, cosh(mul(s, sqrt(div(inertia, modulus)))));
    expectNear(outputsAt(model, [f, 1]), [end, mul(s, end), mul(s, s)], 1e-5);
    expect(model.complex.outputs.map(({ unit }) => unit)).toEqual(["m", "m/s", "m/s²"]);
  });

  it("drives a free bar, and gives a stress that depends on a parameter", () => {
    const parameters = { ...swept(1000).parameters, E: { range: [1e8, 2e9] } };
    const outputs = { tip, stress: { stress: "xx", mean: "body" } };
    const model = bar({ youngs_modulus: "E" }, { x1: { traction: ["u", 0] } }, outputs, { parameters });
    const gamma = mul(s, Math.sqrt(density / young));
    const root = div(1, mul(mul(young, gamma), sinh(gamma)));
    const wanted = [mul(root, cosh(gamma)), mul(mul(young, root), plus(cosh(gamma), -1))];
    expectNear(outputsAt(model, [f, young, 1]), wanted, 1e-5);
  });

  it.each([
    [{ density: undefined }, tip, {}, /has no "density"/],
    [{ loss_factor: -1 }, tip, {}, /"loss_factor" must be at least 0/],
    [{}, { velocity: "x", mean: "x1" }, { frequency: undefined }, /a static model has no velocity/],
    [{}, { ...tip, velocity: "x" }, {}, /reads one of/],
  ])("refuses case %#", (material, y, rest, message) => {
    expect(() => bar(material, { x0: { displacement: 0 } }, { y }, rest)).toThrow(message);
  });
});

describe("acoustics", () => {
  const air = { density: 1.2, sound_speed: 340 };
  const [f, z0] = [300, 1.2 * 340];
  const ik = mul(sOf(f), 1 / 340);
  const duct = (boundaries, fluid = {}, rest = {}) =>
    on({
      ...swept(500),
      mesh: line(1, 1000),
      physics: "acoustics",
      regions: { body: { ...air, ...fluid } },
      boundaries,
      outputs: { near: { at: [0] }, far: { at: [1] } },
      ...rest,
    });

  it.each([
    [z0, z0],
    ["800 - 300*i", [800, -300]],
    ["200 + i*f", [200, f]],
  ])("ends a duct with the impedance %s", (impedance, z) => {
    const far = div(z0, plus(sinh(ik), mul(div(z0, z), cosh(ik))));
    const near = mul(far, plus(cosh(ik), mul(div(z0, z), sinh(ik))));
    expectNear(outputsAt(duct({ xmin: { velocity: "u" }, xmax: { impedance } }), [f, 1]), [near, far], 1e-4);
  });

  it("loses energy in the fluid, behind a held pressure", () => {
    const gamma = div(ik, sqrt([1, 0.2]));
    const model = duct({ xmin: { pressure: "u" } }, { loss_factor: 0.2 });
    expectNear(outputsAt(model, [f, 2]), [2, div(2, cosh(gamma))], 1e-4);
  });

  it("is a spring in a small closed box, whatever the elements", () => {
    for (const kind of ["hexahedron", "tetrahedron10"]) {
      const model = modelOn(gridOf(kind), {
        frequency: 0.1,
        physics: "acoustics",
        regions: { body: { ...air, volume_velocity: 1 } },
        boundaries: { x0: { volume_velocity: 2 } },
        outputs: { p: { mean: "body" } },
      });
      expectNear(outputsAt(model, []), [div(3 * 340 * z0, sOf(0.1))], 1e-8);
    }
  });

  it("radiates from a pulsating sphere, on an axisymmetric mesh", () => {
    const [a, b] = [0.1, 0.4];
    const warp = ([x, y]) =>
      [Math.sin(Math.PI * y), Math.cos(Math.PI * y)].map((c) => (Math.abs(c) < 1e-9 ? 0 : (a + x * (b - a)) * c));
    const model = modelOn(gridOf("triangle6", { cells: 12, warp }), {
      ...swept(500),
      mesh: { axisymmetric: true },
      physics: "acoustics",
      regions: { body: air },
      boundaries: { x0: { velocity: 1 }, x1: { impedance: `${z0} / (1 + 340 / (i * 2 * pi * f * ${b}))` } },
      outputs: { inner: { mean: "x0" }, outer: { mean: "x1" } },
    });
    const inner = div(z0, plus(1, div(1, mul(ik, a))));
    expectNear(outputsAt(model, [f]), [inner, mul(mul(inner, a / b), exp(mul(ik, a - b)))], 1e-3);
  });

  it("shows a standing wave at its widest swing, and can be meshed again", () => {
    const model = duct({ xmin: { velocity: "u" } }, {}, { mesh: line(1, 100) });
    const truth = truthModel(model);
    const [, , re, im] = truth.step([f, 1]);
    expect(Math.abs(model.geometry.fieldOf(truth.state, [f, 1]).at(-1))).toBeCloseTo(Math.hypot(re, im), 6);
    expectNear(outputsAt(model.geometry.refined().model, [f, 1]).slice(1), [div(z0, sinh(ik))], 1e-6);
  });

  it("warns of a mesh that is too coarse for the wavelength", () => {
    const warnings = [8, 9].map((cells) => duct({ xmin: { velocity: 1 } }, {}, { mesh: line(1, cells) }).warnings);
    expect(warnings).toEqual([[expect.stringContaining("only 5.4 nodes to a wavelength")], []]);
  });

  it.each([
    [{ xmin: { impedance: 0 } }, {}, /"impedance" reaches 0/],
    [{ xmin: { impedance: -400 } }, {}, /negative real part/],
    [{ xmin: { pressure: 1, velocity: 1 } }, {}, /both "pressure" and "velocity"/],
    [{}, { frequency: undefined }, /acoustics needs a frequency/],
    [{}, { time: { step: 1 } }, /Replace "time" with "frequency"/],
    [{}, { inputs: { near_re: { range: [0, 1] } } }, /collides with the column "near_re"/],
  ])("refuses case %#", (boundaries, rest, message) => expect(() => duct(boundaries, {}, rest)).toThrow(message));
});
