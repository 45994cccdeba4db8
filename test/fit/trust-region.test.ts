import { describe, expect, test } from "vitest";
import { defineModel, finiteElements, fit as fitModel, gridLines, gridMesh, studyFit } from "../../compiler/index.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { logOf, pulses, series } from "./logs.js";

const space = finiteElements(gridMesh([gridLines(0, 1, 70)]));

/** A rod with a flow along it. Parameters act in its stiffness, its mass and its load, and `film` is logged. */
function rod(timing: object, massTimes = "c") {
  const hasTime = "time" in timing;
  return defineModel({
    name: "rod",
    parameters: {
      k: { range: [0.05, 2], scale: "log" },
      speed: { range: [0, 0.4] },
      c: { range: [0.5, 4] },
      film: { range: [1, 5] },
    },
    inputs: { power: { range: [0, 1] }, air: { range: [0, 3] } },
    ...timing,
    system: {
      ...(hasTime && {
        mass: [
          { matrix: space.mass(1, ([x]) => x < 0.5), times: massTimes },
          { matrix: space.mass(1, ([x]) => x > 0.5) },
        ],
      }),
      stiffness: [
        { matrix: space.diffusion(1), times: "k" },
        { matrix: space.convection(() => [1]), times: "speed * k" },
        { matrix: space.boundaryMass(1), times: "film" },
      ],
      load: [
        { vector: space.source(10, ([x]) => x < 0.3), times: "sqrt(c)", input: "power" },
        { vector: space.boundaryLoad(1), times: "film", input: "air" },
      ],
    },
    outputs: { near: { vector: space.valueAt([0.2]) }, far: { vector: space.valueAt([0.9]) } },
  });
}

const hidden = { k: 0.21, speed: 0.3, c: 1.3 };
const columns = (length: number) => ({
  power: pulses(length, 14),
  air: series(length, (k) => 2 + Math.sin(k)),
  film: series(length, (k) => 2 + (Math.floor(k / 4) % 3)),
});
const time = { step: 0.05 };

describe.each([
  ["steady", {}],
  ["from rest", { time }],
  ["from an input", { time, initial: { value: "air" } }],
  ["from a settled state", { time, initial: { value: "steady" } }],
])("a rod %s", (_, timing) => {
  const model = rod(timing);
  const log = logOf(model, hidden, columns("time" in timing ? 24 : 6), 0.01);

  test("keeps every error within its bound, and has the gradient of its cost", async () => {
    const study = await studyFit(model, log, { tolerance: 1e-6, floor: 1 });
    const random = seededRandom(2);
    const ranges = model.parameters.slice(0, 3).map(({ range }) => range);
    const draw = () => ranges.map(([low, high]) => low + (high - low) * random());
    const corners = series(8, (k) => k).map((k) => ranges.map((range, i) => range[(k >> i) & 1]));
    const basis = study.basis();
    let closest = 0;
    for (const passes of [1, 2, 5]) {
      basis.train([draw(), draw(), draw()], { passes, costTolerance: 0, gradientTolerance: 0 });
      for (const { errors, bounds } of [...corners, draw(), draw()].map(basis.compare)) {
        for (const part of ["state", "energy", "dual", "cost"] as const)
          expect(errors[part]).toBeLessThan(bounds[part]);
        for (const [i, error] of errors.gradient.entries()) expect(error).toBeLessThan(bounds.gradient[i]);
        closest = Math.max(closest, errors.energy / bounds.energy);
      }
    }
    expect(closest).toBeGreaterThan(0.3);
    const point = draw();
    for (const [i, slope] of study.truth(point).gradient.entries()) {
      const [above, below] = [1e-5, -1e-5].map((h) => study.truth(point.with(i, point[i] + h)).cost);
      expect((above - below) / 2e-5 / slope).toBeCloseTo(1, 5);
    }
  });

  test("is fitted alike by the trust region and at full order", async () => {
    const full = await fitModel(model, log, { method: "full-order" });
    const reduced = await fitModel(model, log, { method: "trust-region" });
    expect(reduced).toMatchObject({ method: "trust-region", converged: true });
    expect(reduced.notes.join()).not.toContain("full order");
    expect(reduced.truthSolves).toBeLessThan(full.truthSolves / 2);
    for (const [i, { name, value, uncertainty }] of full.fitted.entries()) {
      expect(Math.abs(reduced.fitted[i].value - value)).toBeLessThan(0.05 * uncertainty);
      expect(Math.abs(hidden[name] - value)).toBeLessThan(2 * uncertainty);
    }
  });
});

test("a log without excitation ends the trust region at once", async () => {
  const model = rod({ time, initial: { value: "steady" } });
  const still = { power: series(12, () => 0), air: series(12, () => 0), film: series(12, () => 2) };
  const log = logOf(model, hidden, still, 0.01);
  await expect(fitModel(model, log, { method: "trust-region" })).rejects.toThrow("no excitation");
});

test("the global greedy finds exact values again", async () => {
  const model = rod({});
  const { values, method, converged } = await fitModel(model, logOf(model, hidden, columns(6)), { method: "greedy" });
  expect({ method, converged }).toEqual({ method: "greedy", converged: true });
  for (const [name, value] of Object.entries(hidden)) expect(values[name]).toBeCloseTo(value, 3);
});

test.each([
  ["backward Euler only", rod({ time: { ...time, scheme: "crank-nicolson" }, initial: { value: "steady" } })],
  ["backward Euler only", rod({ time: { ...time, scheme: "crank-nicolson" }, initial: { value: 1.5 } })],
  ['its mass changes with "film"', rod({ time, initial: { value: "air" } }, "c * film")],
])("outside the bounds' reach, the fit is at full order and says why: %s", async (reason, model) => {
  const result = await fitModel(model, logOf(model, hidden, columns(24)), { method: "trust-region" });
  expect(result.method).toBe("full-order");
  expect(result.notes.join()).toContain(reason);
  for (const [name, value] of Object.entries(hidden)) expect(result.values[name]).toBeCloseTo(value, 4);
});

test("a model that is not coercive is fitted at full order", async () => {
  const model = defineModel({
    name: "wave",
    parameters: { squared: { range: [12, 30] } },
    system: {
      stiffness: [{ matrix: space.diffusion(1) }, { matrix: space.mass(1), times: "-squared" }],
      load: [{ vector: space.valueAt([0]) }],
    },
    outputs: { left: { vector: space.valueAt([0]) }, right: { vector: space.valueAt([0.8]) } },
  });
  const { values, notes } = await fitModel(model, logOf(model, { squared: 17 }, {}), { method: "trust-region" });
  expect(notes.join()).toContain("at full order: its stability is not proven");
  expect(values.squared).toBeCloseTo(17, 4);
});
