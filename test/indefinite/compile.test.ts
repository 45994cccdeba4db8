import { compile, defineModel, inspect, verify } from "romlet/compiler";
import { load } from "romlet/runtime";
import { describe, expect, test } from "vitest";
import { build } from "../sparse/matrices.js";
import { against, damping, helmholtz, median, membrane, mixed, unseenRows } from "./models.js";

const damped = (more = {}) => helmholtz({ terms: damping(0.1), ...more });
const violations = (steps) => steps.filter(({ error, bound }) => !(error <= bound));
const widest = (steps) => Math.max(...steps.map(({ bound }) => bound));

describe("a certified model", () => {
  const drifting = (parts) => [{ matrix: parts.drift, times: "0.5 * k" }, ...damping(0.2)(parts)];
  test.each([
    ["not symmetric", "linux", helmholtz({ k: [1, 3], terms: drifting, output: { tolerance: 0.01 } })],
    ["a saddle point", "cortex-m4f", mixed({ cells: 8, output: { tolerance: 0.002 } })],
  ])("that is %s holds its bound and its tolerance on %s", async (_, target, model) => {
    const { bytes, toleranceMet } = await compile(model, { target });
    const steps = against(model, bytes, unseenRows(model, 200));
    expect(toleranceMet).toBe(true);
    expect(inspect(bytes).outputs.map(({ guarantee }) => guarantee)).toEqual(["certified"]);
    expect(violations(steps)).toEqual([]);
    expect(widest(steps)).toBeLessThan(model.outputs[0].tolerance);
  });

  test("passes verification at its resonances, with the frequency among its parameters", async () => {
    const { left, right, mass, source, probe } = membrane(30);
    const model = defineModel({
      name: "string",
      parameters: { f: { range: [0.1, 1], scale: "log" }, e: { range: [0.8, 1.3] } },
      inputs: { force: { range: [0, 1] } },
      frequency: "f",
      "second-order": {
        M: mass,
        D: [{ matrix: mass, times: 0.02 }],
        K: [{ matrix: left }, { matrix: right, times: "e" }],
        B: source.map((entry) => [entry]),
      },
      outputs: { u: { vector: probe, tolerance: 0.1 } },
    });
    const { bytes, toleranceMet } = await compile(model);
    expect([toleranceMet, (await verify(model, bytes, { steps: 200 })).passed]).toEqual([true, true]);
  });

  test("fails at an undamped resonance, holds right beside it, and says so", async () => {
    const model = helmholtz({ parameters: { e: { range: [0.5, 1] } }, output: { tolerance: 0.01 } });
    const { bytes, summary, toleranceMet, diagnostics } = await compile(model, { target: "cortex-m4f" });
    expect(summary).toMatch(/singular, or all but undamped, near k = .*% give "failed"/);
    expect([toleranceMet, diagnostics.failed < 0.01]).toEqual([false, true]);
    // The first natural frequency of 40 equal masses, held at one end.
    const resonance = 80 * Math.sin(Math.PI / 162);
    const rows = [1e-9, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2].flatMap((d) => [d, -d].map((by) => [resonance + by, 1, 1]));
    const steps = against(model, bytes, rows);
    expect(violations(steps)).toEqual([]);
    expect(steps[0]).toMatchObject({ status: 5, bound: Infinity });
    expect(steps.slice(-4).every(({ status, bound, size }) => status === 0 && bound < 0.1 * size)).toBe(true);
  });

  test("does not offer damping as the cure for a free body at 0 Hz", async () => {
    const model = defineModel({
      name: "slider",
      parameters: { f: { range: [0, 10] }, d: { range: [1, 2] } },
      inputs: { force: { range: [0, 1] } },
      frequency: "f",
      "second-order": { M: 1, D: { matrix: 1, times: "d" }, K: 0, B: 1, C: 1 },
      outputs: { x: {} },
    });
    expect((await compile(model)).summary).toContain('Keep the range of "f" well clear of 0');
  });

  test("has no bound in the cells where a stiffness vanishes", async () => {
    const model = helmholtz({
      nx: 60,
      k: [0, 0.01],
      parameters: { e: { range: [0, 1] } },
      method: { guarantee: "inf-sup" },
    });
    const { bytes, diagnostics } = await compile(model, { ram: 8000 });
    const steps = against(model, bytes, [[0.005, 1e-7, 1], ...unseenRows(model, 60).slice(8)]);
    expect(diagnostics.unproven).toBeGreaterThan(0);
    expect(violations(steps)).toEqual([]);
    expect(steps[0].status).toBe(5);
    expect(steps.filter(({ status }) => status === 0).length).toBeGreaterThan(45);
  });

  test("covers a missing input, and gives no bound out of range", async () => {
    const model = damped({ k: [1, 3] });
    const { bytes } = await compile(model);
    const [gap] = against(model, bytes, [[1.5, 1, 2]], () => [1.5, 1, Number.NaN]);
    expect([gap.status, gap.error <= gap.bound, gap.bound < 2 * gap.error]).toEqual([1, true, true]);
    expect(against(model, bytes, [[3.1, 1, 1]])[0]).toMatchObject({ status: 3, bound: Infinity });
  });

  test("keeps to a budget, with a wider bound that holds", async () => {
    const model = damped({ output: { tolerance: 1e-4 }, method: { projection: "galerkin" } });
    const { bytes, toleranceMet, summary } = await compile(model, { target: "atmega328p" });
    const steps = against(model, bytes, unseenRows(model, 100));
    expect([toleranceMet, widest(steps) < 0.5, violations(steps)]).toEqual([false, true, []]);
    expect(summary).toMatch(/no larger model fits/);
  });

  test("is corrected by its dual under least squares", async () => {
    const errorsOf = async (projection) => {
      const model = damped({ k: [2, 4], method: { projection, basis: 6 } });
      const steps = against(model, (await compile(model)).bytes, unseenRows(model, 100));
      expect([violations(steps), widest(steps) < 0.1]).toEqual([[], true]);
      return median(steps.map(({ error }) => error));
    };
    expect(await errorsOf("least-squares")).toBeLessThan(10 * (await errorsOf("galerkin")));
  });

  test("takes fewer truth solves with moments, and fewer evaluations with a multi-fidelity greedy", async () => {
    const run = (method) => compile(damped({ k: [1, 3], output: { tolerance: 1e-6 }, method }));
    const [plain, moments, coarse] = [
      await run({}),
      await run({ moments: 1 }),
      await run({ greedy: "multi-fidelity" }),
    ];
    expect([plain, moments, coarse].map(({ toleranceMet }) => toleranceMet)).toEqual([true, true, true]);
    expect(moments.diagnostics.truthSolves).toBeLessThan(plain.diagnostics.truthSolves);
    expect(coarse.diagnostics.evaluations).toBeLessThan(0.7 * plain.diagnostics.evaluations);
  });
});

test.each([
  ["state-error", 1, 100],
  ["dual-residual", 0.8, 1.25],
  ["second-dual", 0.9, 2],
  ["output-error", 0.8, 1.25],
  ["heuristic", 1, 300],
])("the estimate %s follows the error, and is no bound", async (guarantee, least, most) => {
  const model = damped({ method: { guarantee } });
  const { bytes } = await compile(model, { target: "cortex-m4f" });
  const steps = against(model, bytes, unseenRows(model, 200));
  const peak = Math.max(...steps.map(({ size }) => size));
  const visible = steps.filter(({ error, size }) => error > 1e-4 * size);
  const effectivity = median(visible.map(({ estimate, error }) => estimate / error));
  expect(load(bytes).metadata.outputs.map((output) => output.guarantee)).toEqual(["estimate", "estimate"]);
  expect(steps.every(({ status, bound, error }) => status === 0 && bound === Infinity && error < 0.02 * peak)).toBe(
    true,
  );
  expect(effectivity).toBeGreaterThan(least);
  expect(effectivity).toBeLessThan(most);
});

describe("a model is refused with the reason", () => {
  const { left, right, mass, edge, source, probe } = membrane(10);
  const free = build(10, (_, link) => {
    for (let i = 1; i < 10; i++) link(i, i - 1, 1);
  });
  const of = (stiffness, more = {}) =>
    defineModel({
      name: "slip",
      parameters: { e: { range: [1, 2] } },
      outputs: { u: { vector: probe } },
      system: { stiffness, load: [{ vector: source }], ...(more.time && { mass: [{ matrix: mass }] }) },
      ...more,
    });
  const sound = [{ matrix: left }, { matrix: right, times: "e" }];
  test.each([
    [
      of([
        { matrix: left, times: -1 },
        { matrix: right, times: "-e" },
      ]),
      /negative definite.*add "times: -1"/,
    ],
    [of([{ matrix: free, times: "e" }]), /singular.* row \d+\. Give every part/],
    [of([{ matrix: free, times: "e + i" }]), /singular all over its range.* row \d+\. Give every part/],
    [of([{ matrix: free }, { matrix: mass, times: "e - 1" }]), /loses coercivity inside its range/],
    [of([{ matrix: left }, { matrix: right, times: "e - 1.2" }]), /loses coercivity inside its range, near e = 1\.2/],
    [of([{ matrix: free }, { matrix: edge, times: "-e" }]), /not coercive.*Check the signs.*guarantee: inf-sup/],
    [
      of([
        { matrix: free, times: -1 },
        { matrix: edge, times: "e" },
      ]),
      /not coercive.*Check the signs/,
    ],
    [of(sound, { method: { runs: 3 } }), /"runs" is not for a steady affine model/],
    [of(sound, { method: { guarantee: "energy" } }), /no guarantee "energy"\. Choose from: inf-sup/],
    [of(sound, { method: { guarantee: "estimate", projection: "least-squares" } }), /Galerkin projection only/],
    [of(sound, { method: { moments: 1 }, time: { step: 1 } }), /"moments" is for steady affine models/],
    [damped({ method: { basis: 1 } }), /"basis" is 1, but the proof needs a vector for each of 2 resonant modes/],
  ])("case %#", async (model, message) => {
    await expect(compile(model)).rejects.toThrow(message);
  });

  test("and is offered an estimate, if the proof is too dear", async () => {
    const model = helmholtz({ nx: 30, k: [1, 40] });
    await expect(compile(model, { ram: 200 })).rejects.toThrow(/too dear.*method: \{ guarantee: estimate \}/);
  });
});
