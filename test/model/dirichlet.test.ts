import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { compile, defineModel, InputError, truthModel } from "../../compiler/index.js";
import { isSymmetric } from "../../compiler/sparse/matrix.js";
import { load } from "../../runtime/index.js";
import { hasSharedData, sharedPath } from "../shared-data.js";

const size = 9;
const fixed = [0, 5];
const build = (entry) => Array.from({ length: size }, (_, i) => Array.from({ length: size }, (_, j) => entry(i, j)));
const band = (own, next) => (i, j) => (i === j ? own * (1 + i / 10) : Math.abs(i - j) === 1 ? next : 0);
const vector = (entry) => Array.from({ length: size }, (_, i) => entry(i));

const choices = {
  row: ["unit", "negative", "scaled", "in every term", "penalty", "soft penalty"],
  column: ["kept", "cleared"],
  mass: ["zero row", "zero row and column", "unit row", "unit row and column", "kept", "lumped"],
  massTimes: [1, 3, "k"],
  value: ["zero", "constant", "input"],
  initial: [{ value: 0 }, { value: 20 }, { value: "steady" }, { value: "wall" }],
  scheme: ["backward-euler", "crank-nicolson", "steady"],
};
const usual = { ...Object.fromEntries(Object.entries(choices).map(([key, [first]]) => [key, first])), value: "input" };

/** A bar with two nodes held, exported in one of the ways that solvers do it. */
function bar(style, dirichlet = "auto") {
  const { row, column, mass, massTimes, value, initial, scheme } = { ...usual, ...style };
  const isPenalty = row.endsWith("penalty");
  const pivot = { negative: -1, scaled: 7, penalty: 1e30, "soft penalty": 1e10 }[row] ?? 1;
  const replaced = (entry, own, clears) =>
    build((i, j) => (fixed.includes(i) ? (i === j ? own : 0) : clears && fixed.includes(j) ? 0 : entry(i, j)));
  const stiffness = (entry, own) =>
    isPenalty
      ? build((i, j) => entry(i, j) + (i === j && fixed.includes(i) ? own : 0))
      : replaced(entry, own, column === "cleared");
  const E = { kept: build(band(4, 1)), lumped: build(band(6, 0)) }[mass];
  const boundary = vector((i) => (fixed.includes(i) ? pivot : 0));
  const transient = {
    mass: [{ matrix: E ?? replaced(band(4, 1), +mass.startsWith("unit"), mass.endsWith("column")), times: massTimes }],
  };
  return defineModel({
    name: "bar",
    parameters: { k: { range: [0.5, 2] } },
    inputs: { power: { range: [0, 1] }, wall: { range: [0, 30] } },
    ...(scheme !== "steady" && { time: { step: 0.7, scheme }, initial }),
    system: {
      ...(scheme !== "steady" && transient),
      stiffness: [
        { matrix: stiffness(band(2, -1), pivot) },
        { matrix: stiffness(band(4, -2), row === "in every term" ? 1 : 0), times: "k" },
      ],
      load: [
        { vector: vector((i) => (isPenalty || !fixed.includes(i) ? 1 + i : 0)), input: "power" },
        ...({ constant: [{ vector: boundary, times: 20 }], input: [{ vector: boundary, input: "wall" }] }[value] ?? []),
      ],
      dirichlet,
    },
    outputs: { mean: { vector: vector(() => 1 / size) }, inner: { vector: vector((i) => +(i === 1)) } },
  });
}

const history = Array.from({ length: 12 }, (_, k) => [1.2 + 0.7 * Math.sin(k), (k % 3) / 2, 15 + 10 * Math.cos(2 * k)]);
function run(model) {
  const truth = truthModel(model);
  return history.flatMap((row) => [...truth.step(row)]);
}
const expectSame = (a, b, digits = 10) => expect(run(a)).toEqual(run(b).map((y) => expect.closeTo(y, digits)));
const isSymmetricModel = ({ system }) => [...system.mass, ...system.stiffness].every((t) => isSymmetric(t.matrix));

describe("Dirichlet rows left in an export", () => {
  const styles = fc.record(
    Object.fromEntries(Object.entries(choices).map(([key, values]) => [key, fc.constantFrom(...values)])),
  );

  it("never change an output unless the model file asks for it", () => {
    let eliminated = 0;
    const agrees = (style) => {
      let model: ReturnType<typeof bar>;
      try {
        model = bar(style);
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
        return void expect(error.message).toMatch(/not symmetric.*"dirichlet: eliminate"/);
      }
      if (model.system.size === size) return;
      eliminated++;
      expect(model.warnings).toEqual([expect.stringMatching(/eliminated 2 Dirichlet rows \(1, 6\).*are the same/)]);
      expect(isSymmetricModel(model)).toBe(true);
      expectSame(model, bar(style, "keep"));
    };
    fc.assert(fc.property(styles, agrees), { seed: 1, numRuns: 600 });
    expect(eliminated).toBeGreaterThan(250);
  });

  it("all go on request, and leave a symmetric model", () => {
    const goes = (style) => {
      const model = bar(style, "eliminate");
      return model.system.size === size - 2 && isSymmetricModel(model);
    };
    fc.assert(fc.property(styles, goes), { seed: 2, numRuns: 200 });
  });

  it.each(["unit row", "kept"])("with the mass %j then act as rows without mass", (mass) => {
    const model = bar({ mass, initial: { value: 20 } }, "eliminate");
    expect(model.warnings[0]).toMatch(/take their boundary values at once. Bounds refer to that model/);
    expectSame(model, bar({ initial: { value: 20 } }, "keep"));
  });

  it("are kept, with a warning, where a penalty is soft enough to matter", () => {
    const style = { row: "soft penalty", mass: "kept" };
    expect(bar(style).warnings).toEqual([expect.stringMatching(/kept what looks like 2 .*"dirichlet: eliminate"/)]);
    expectSame(bar(style, "eliminate"), bar(style), 6);
  });

  it("are not seen in a cascade of lags", () => {
    const A = [
      [-2, 0],
      [1, -3],
    ];
    const { system, warnings = [] } = defineModel({
      name: "cascade",
      inputs: { u: { range: [0, 1] } },
      time: { step: 1 },
      "state-space": { A, B: [1, 0], C: [0, 1] },
      outputs: { y: {} },
    });
    expect([system.size, warnings]).toEqual([2, []]);
  });

  it.each([
    { initial: { value: 20 } },
    { row: "penalty", mass: "kept", initial: { value: "steady" } },
    { row: "in every term", scheme: "steady" },
  ])("give bounds that hold for the equations as exported: %j", async (style) => {
    const device = load((await compile(bar(style))).bytes);
    const truth = truthModel(bar(style, "keep"));
    for (const row of history) {
      device.inputs.set(row);
      expect(device.step()).toBe(0);
      for (const [o, exact] of truth.step(row).entries()) {
        expect(Math.abs(device.values[o] - exact)).toBeLessThanOrEqual(device.bounds[o]);
        expect(device.bounds[o]).toBeLessThan(1);
      }
    }
  });

  it.each([
    ["an output reads a fixed unknown alone", -1, [1, 0]],
    ["no load is left", 0, [1, 1]],
  ])("compile where %s", async (_, coupling, output) => {
    const stiffness = [
      {
        matrix: [
          [1, 0, 0],
          [coupling, 2, -1],
          [0, -1, 2],
        ],
      },
    ];
    const model = defineModel({
      name: "held",
      inputs: { u: { range: [0, 4] } },
      system: { stiffness, load: [{ vector: [1, 0, 0], input: "u" }] },
      outputs: { y: { vector: [...output, 0] } },
    });
    const device = load((await compile(model)).bytes);
    device.inputs[0] = 3;
    expect([model.system.size, device.step(), device.values[0]]).toEqual([2, 0, 3]);
    expect(device.bounds[0]).toBeLessThan(1e-9);
  });

  it.skipIf(!hasSharedData)("are found in the MORwiki thermal block", () => {
    const block = (dirichlet) =>
      defineModel({
        name: "block",
        parameters: { k: { range: [0.5, 2] } },
        inputs: { flux: { range: [0, 1] } },
        time: { step: 0.1 },
        "state-space": {
          file: sharedPath("data", "thermal-block", "ABCE.mat"),
          E: "E",
          A: ["A0", "A1", "A2", "A3", { matrix: "A4", times: "k" }],
          B: "B",
          C: "C",
          dirichlet,
        },
        outputs: { y: { row: 4 } },
      });
    const model = block("auto");
    expect([model.system.size, isSymmetricModel(model)]).toEqual([7488 - 72, true]);
    expectSame(model, block("keep"), 13);
  });
});
