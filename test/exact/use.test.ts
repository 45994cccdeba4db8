import {
  compile,
  compileEnergy,
  defineModel,
  exportC,
  InputError,
  inspect,
  optimize,
  truthModel,
  verify,
} from "romlet/compiler";
import { load, Status } from "romlet/runtime";
import { describe, expect, test } from "vitest";
import { formatInspection } from "../../compiler/inspect.js";
import { mostBalances } from "../../compiler/methods/exact/adapt.js";
import { verificationPage } from "../../compiler/verify/report.js";
import { formatVerification } from "../../compiler/verify/summary.js";
import { beam } from "../../models/layer-and-beam/beam.js";
import { bracketsOf } from "../../models/layer-and-beam/brackets.js";
import { exactEnergy, layer } from "../../models/layer-and-beam/layer.js";
import { exactModel, expectBracketed, line, rowsOf, square, squareMean } from "./problems.js";

describe("a square of four cells", async () => {
  const model = exactModel(square(0.2));
  const { bytes } = await compile(model);

  test("says what its bounds are against, wherever they are shown", () => {
    expect(inspect(bytes)).toMatchObject({ against: "exact", outputs: [{ guarantee: "certified" }] });
    expect(formatInspection(inspect(bytes))).toMatch(/bounds +against the exact solution/);
    expect(JSON.stringify(exportC(bytes))).toContain("The exact solution's outputs lie within");
  });

  test("passes verify, though its own truth model lies far outside the bounds", () => {
    const row = [1, 100, 300];
    expect(Math.abs(truthModel(model).step(row)[0] - squareMean(...row)[0])).toBeGreaterThan(1);
    const verification = verify(model, bytes, { steps: 12 });
    expect(verification.passed).toBe(true);
    expect(verification.outputs[0].peak).toBeCloseTo(squareMean(...verification.snapshots.peak.row)[0], 2);
    expect(verification.reference.doubts[0]).toBeLessThan(0.1 * verification.outputs[0].largestBound);
    expect(formatVerification(verification)).toMatch(/against the exact solution.*degree 3 on \d+ triangles/);
    expect(verificationPage(model, bytes, verification)).toContain("The certificate covers the mesh error");
  });

  test("fails verify against a source that is a tenth stronger", () => {
    const other = exactModel({ ...square(0.2), regions: { body: { conductivity: ["k", 1], source: "1.1 * q" } } });
    expect(verify(other, bytes, { steps: 12 }).outputs[0].violations).toBeGreaterThan(0);
  });

  test("does not belong to the model without the option", () => {
    expect(() => verify(exactModel({ ...square(0.2), exact: false }), bytes)).toThrow(
      /against the exact solution here/,
    );
  });

  test("has the same bytes again", async () => {
    expect((await compile(exactModel(square(0.2)))).bytes).toEqual(bytes);
  });
});

test("the bounds cover inaccurate and missing readings, and end with the range", async () => {
  const definition = square(0.2);
  definition.parameters.k.accuracy = 0.02;
  definition.inputs.q.accuracy = 1;
  definition.outputs.level.measured = { accuracy: 0.1 };
  const model = exactModel(definition);
  const { bytes } = await compile(model, { target: "cortex-m0" });
  const device = load(bytes);
  const step = (...readings) => {
    device.inputs.fill(Number.NaN).set(readings);
    return device.step();
  };
  const expectHeld = (...row) =>
    expect(Math.abs(device.values[0] - squareMean(...row)[0])).toBeLessThanOrEqual(device.bounds[0]);
  for (const [k, q, wall] of rowsOf(model, 10)) {
    expect(step(k, q, wall)).toBe(Status.ok);
    for (const sign of [-1, 1]) expectHeld(k + 0.02 * sign, q - sign, wall);
    const { reduction, rounding, sensors } = device.metadata.outputs[0].expectedBound;
    expect(device.bounds[0]).toBeLessThan(1.1 * (reduction + rounding + sensors));
    expect(step(Number.NaN, q, wall)).toBe(Status.gap);
    for (const actual of [0.1, 1, 10]) expectHeld(actual, q, wall);
    expect(step(k, Number.NaN, wall)).toBe(Status.gap);
    for (const actual of [0, 100]) expectHeld(k, actual, wall);
    expect(step(k, -3000, 1000)).toBe(Status.ok);
    expectHeld(k, -3000, 1000);
  }
  expect(step(1, 50, 300, 310)).toBe(Status.mismatch);
  expect([step(11, 50, 300), device.bounds[0], Number.isFinite(device.values[0])]).toEqual([
    Status.outOfRange,
    Infinity,
    true,
  ]);
  expect(step(1, 50, 300)).toBe(Status.ok);
});

test("a tolerance beyond the finest mesh is missed with that reason, and the bound still holds", async () => {
  const { refined } = mostBalances;
  mostBalances.refined = 400;
  try {
    const { toleranceMet, summary } = await expectBracketed(square(1e-5), squareMean);
    expect(toleranceMet).toBe(false);
    expect(summary).toContain("the mesh error is most of the bound");
  } finally {
    mostBalances.refined = refined;
  }
});

test("a mesh too large for degree 2 starts in degree 1, and is raised only if the tolerance needs it", async () => {
  const { refined } = mostBalances;
  mostBalances.refined = 400;
  try {
    const [loose, tight] = [
      await expectBracketed(square(5, 6), squareMean),
      await expectBracketed(square(0.05, 6), squareMean),
    ];
    expect([loose, tight].map(({ diagnostics, toleranceMet }) => [diagnostics.degree, toleranceMet])).toEqual([
      [1, true],
      [2, true],
    ]);
  } finally {
    mostBalances.refined = refined;
  }
});

test("a design is proven for the exact solution, from the one output that it uses", async () => {
  const definition = square(0.05);
  const model = exactModel({ ...definition, outputs: { edge: { mean: "xmin" }, ...definition.outputs } });
  const { design, summary } = await optimize(model, {
    minimize: "k",
    subject_to: "level <= 303",
    set: { q: 100, wall: 300 },
  });
  const [level] = squareMean(design.k, 100, 300);
  expect([level <= 303, level > 302.8]).toEqual([true, true]);
  expect(summary).toContain("feasible for the exact solution");
});

test("a model without a load gives its ambient", async () => {
  const definition = { ...square(0.1), inputs: {}, regions: { body: { conductivity: "k" } } };
  const { bounds } = await expectBracketed(
    { ...definition, boundaries: { xmin: { convection: 5, ambient: 21.3 } } },
    () => [21.3],
  );
  expect(bounds[0]).toBeLessThan(1e-12);
});

describe("the energy", () => {
  test("meets a tolerance by itself", async () => {
    const points = [1e-3, 0.007, 0.2, 1];
    for (const [k, { lower, upper }] of (await bracketsOf(layer(4), points, { tolerance: 1e-7 })).brackets.entries()) {
      expect([lower <= exactEnergy(points[k]), exactEnergy(points[k]) <= upper, upper - lower <= 2e-7]).toEqual([
        true,
        true,
        true,
      ]);
    }
  });

  test("of two loads counts their product and the rod's area", async () => {
    const model = exactModel({
      mesh: { grid: { x: line(2) }, area: 0.3 },
      physics: "heat",
      inputs: { q: { range: [-1, 1] }, g: { range: [0, 9] } },
      regions: { body: { conductivity: 2, source: "q" } },
      boundaries: { xmin: { temperature: 20 }, xmax: { flux: "g" } },
      outputs: { level: { mean: "body" } },
    });
    const device = load((await compileEnergy(model, { target: "cortex-m4f" })).bytes);
    for (const [q, g] of [
      [-1, 9],
      [1, 0.2],
      [0, 0],
    ]) {
      device.inputs.set([q, g]);
      device.step();
      expect(Math.abs(device.values[0] + (0.3 * (g * g + g * q + (q * q) / 3)) / 4)).toBeLessThanOrEqual(
        device.bounds[0],
      );
      expect(device.bounds[0]).toBeLessThan(1e-3);
    }
  });

  test("of a stretched beam is that of one drawn as long", async () => {
    const [stretched] = (await bracketsOf(beam(0), [5], { snapshots: [[5]], stretch: "length" })).brackets;
    const [drawn] = (await bracketsOf(beam(0, 5), [5], { snapshots: [[5]] })).brackets;
    expect([stretched.lower / drawn.lower, stretched.upper / drawn.upper]).toEqual([
      expect.closeTo(1, 6),
      expect.closeTo(1, 6),
    ]);
  });

  test.each([
    [() => defineModel({ name: "a", ...square(1) }), {}, /Add "exact: true"/],
    [() => exactModel(square(1)), {}, /one constant level/],
    [() => layer(4), { degree: 1 }, /from 2 to 6/],
    [() => layer(4), { tolerance: -1 }, /above 0/],
    [() => layer(4), { snapshots: [[2]] }, /within its range for each of: mu/],
    [() => layer(4), { equilibration: "local" }, /beside "snapshots"/],
    [() => layer(4), { stretch: "mu" }, /needs a model of elasticity/],
    [() => beam(0), { stretch: "width" }, /not a parameter/],
    [() => beam(0), { snapshots: [[2]], equilibration: "local" }, /needs a line/],
  ])("refuses request %#", async (model, options, message) => {
    await expect(compileEnergy(model(), options)).rejects.toThrow(message);
  });
});

describe("what the proof cannot cover is refused with its cure", () => {
  const base = square(1);
  const body = (more) => ({ regions: { body: { conductivity: 1, ...more } } });
  const curved = {
    element: "triangle6",
    nodes: [
      [0, 0],
      [1, 0],
      [0, 1],
      [0.5, 0],
      [0.6, 0.6],
      [0, 0.5],
    ],
    cells: [[0, 1, 2, 3, 4, 5]],
  };
  const cooled = { boundaries: { surface: { convection: 1 } }, outputs: { level: { mean: "body" } } };
  const reacting = (fields) => ({
    physics: "reaction-diffusion",
    regions: undefined,
    fields,
    boundaries: { xmin: { u: { value: 0 } } },
    outputs: { level: { field: "u", mean: "body" } },
  });

  test.each([
    ["a point", { outputs: { peak: { at: [0.5, 0.5] } } }, /single point.*Give "mean"/],
    ["time", { time: { step: 1 } }, /steady models.*Remove "time"/],
    ["3-D", { mesh: { grid: { x: line(1), y: line(1), z: line(1) } } }, /is 3-D.*verify --report/],
    ["an axis", { mesh: { ...base.mesh, axisymmetric: true } }, /axisymmetric/],
    ["curved sides", { mesh: curved, ...cooled }, /is curved. Mesh in first order/],
    ["maps", { maps: { body: { x: "k * x" } } }, /"maps"/],
    ["an interval", { interval: 0.9 }, /beside an interval/],
    ["another guarantee", { method: { guarantee: "estimate" } }, /Remove "guarantee"/],
    ["a flow", body({ velocity: [1, 0], density: 1, heat_capacity: 1 }), /Remove "velocity"/],
    [
      "radiation",
      { temperature_unit: "K", boundaries: { surface: { emissivity: 0.5, ambient: 300 } } },
      /radiation is not linear/,
    ],
    ["a conductivity in T", body({ conductivity: "1 + T / 1000" }), /cannot depend on "T".*typical/],
    ["a conductivity in x", body({ conductivity: "1 + x" }), /cannot depend on "x".*each region/],
    ["a source that grows with T", body({ source: "T" }), /must stay above 0/],
    [
      "a held value that is no polynomial",
      { boundaries: { ymax: { temperature: "sin(x)" } } },
      /polynomials.*"sin\(x\)"/,
    ],
    [
      "held values that jump",
      { boundaries: { xmin: { temperature: 0 }, ymax: { temperature: 1 } } },
      /meet, at \(0, 1\).*free gap/,
    ],
    [
      "a film that may vanish",
      { boundaries: { xmin: { temperature: 0 }, xmax: { convection: "max(0, k - 1)" } } },
      /must stay above 0/,
    ],
    ["two fields", reacting({ u: { diffusivity: 1 }, v: { diffusivity: 1 } }), /one field/],
    ["a square of the field", reacting({ u: { diffusivity: 1, source: "1 - u^2" } }), /"u\^2" is not linear/],
    [
      "matrices",
      {
        mesh: undefined,
        physics: undefined,
        regions: undefined,
        boundaries: undefined,
        system: { stiffness: [{ matrix: [[1]] }] },
        outputs: { y: { vector: [1] } },
      },
      /needs the equations on a mesh/,
    ],
  ])("%s", async (_, change, message) => {
    const definition = JSON.parse(JSON.stringify({ ...base, ...change }));
    const error = await (async () => compile(exactModel(definition)))().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });
});
