import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { defineModel, fit as fitModel, optimize, rankSensors, readModel, truthModel } from "../../compiler/index.js";
import { modelTemplate } from "../../compiler/model/template-choice.js";
import { readMatlab } from "../../compiler/readers/matlab.js";
import { selectMatrix } from "../../compiler/readers/matlab-path.js";
import { level5 } from "../readers/mat-files.js";
import { toRows } from "../readers/rows.js";
import { scratchFolder } from "../scratch-folder.js";
import { hasSharedData, sharedPath } from "../shared-data.js";
import { abs, cosh, div, exp, mul, outputsAt, plus, sinh, sqrt } from "./numbers.js";

const near = (numbers) => numbers.map((z) => z.map((part) => expect.closeTo(part, 11)));
const base = { name: "m", parameters: { f: { range: [0.1, 10] } }, inputs: { u: { range: [0, 1] } } };
const s = [0, 2 * Math.PI * 0.5];
const spring = (damping) => plus(plus(mul(2, mul(s, s)), mul(damping, s)), 30);

describe("the forms of a complex model", () => {
  const scalar = (matrix, times, rest = {}) =>
    defineModel({
      ...base,
      system: { stiffness: [{ matrix, times }], load: [{ vector: [1], input: "u" }] },
      outputs: { y: { vector: [1] } },
      ...rest,
    });
  const z = [0.5, 2];

  it.each([
    ["f + 2*i", z],
    ["(f + 2*i)^-3", div(1, mul(z, mul(z, z)))],
    ["sqrt(f + 2*i)", sqrt(z)],
    ["(f + 2*i)^0.5", sqrt(z)],
    ["exp(i*f) / (1 - i)", div(exp([0, 0.5]), [1, -1])],
    ["cos(f + 2*i) + tanh(f + 2*i)", plus(cosh(mul([0, 1], z)), div(sinh(z), cosh(z)))],
    ["i * abs(f + 2*i)", [0, abs(z)]],
  ])("reads the coefficient %s", (times, value) => {
    expect(outputsAt(scalar([[1]], times), [0.5, 1])).toEqual(near([div(1, value)]));
  });

  it.each([[{ re: [[3]], im: [[4]] }], [{ re: 3, im: 4 }], [[[{ re: 3, im: 4 }]]]])("reads the matrix %j", (matrix) => {
    const model = scalar(matrix, "i", { outputs: { y: { vector: [{ re: 1, im: 2 }] } } });
    expect(outputsAt(model, [0.5, 1])).toEqual(near([div([1, 2], [-4, 3])]));
  });

  it("lets a parameter called i stay real", () => {
    expect(scalar([[1]], "i", { parameters: { i: { range: [1, 2] } } }).complex).toBeUndefined();
  });

  it.each([
    [{ frequency: "f" }, [0.5]],
    [{ frequency: { parameter: "f", angular: true } }, [Math.PI]],
    [{ frequency: 0.5, parameters: {} }, []],
    [{ frequency: "f", parameters: { f: { range: [0, 1], value: 0.5 } } }, []],
  ])("gives a state-space model its transfer function, with %j", (keys, row) => {
    const model = defineModel({
      ...base,
      ...keys,
      "state-space": { E: 2, A: -3, B: 5, C: 7, D: 1 },
      outputs: { y: {} },
    });
    expect(outputsAt(model, [...row, 1])).toEqual(near([plus(1, div(35, plus(3, mul(2, s))))]));
  });

  it("reads C: B as the transpose of B, also where B is square and written out", () => {
    const B = [
      [1, 2],
      [0, 1],
    ];
    const model = defineModel({
      ...base,
      frequency: "f",
      "state-space": {
        A: [
          [-1, 0],
          [0, -1],
        ],
        B,
        C: "B",
        inputs: ["u", 0],
      },
      outputs: { first: {}, second: {} },
    });
    expect(outputsAt(model, [0.5, 1])).toEqual(near([div(1, plus(1, s)), div(2, plus(1, s))]));
  });

  it("gives the displacement, velocity and acceleration of a second-order model", () => {
    const outputs = { q: {}, v: { of: "velocity" }, a: { of: "acceleration" } };
    const model = defineModel({
      ...base,
      frequency: "f",
      "second-order": { M: 2, D: 0.7, K: 30, B: 1, C: 1 },
      outputs,
    });
    const q = div(1, spring(0.7));
    expect(outputsAt(model, [0.5, 1])).toEqual(near([q, mul(s, q), mul(s, mul(s, q))]));
  });

  it("steps a second-order model in time", () => {
    const time = { step: 1e-3, scheme: "crank-nicolson" };
    const outputs = { q: {}, v: { of: "velocity" } };
    const truth = truthModel(defineModel({ ...base, time, "second-order": { M: 2, K: 8, B: 8, C: 1 }, outputs }));
    const last = Array.from({ length: 500 }, () => truth.step([1, 1])).at(-1);
    expect([...last]).toEqual([1 - Math.cos(1), 2 * Math.sin(1)].map((x) => expect.closeTo(x, 5)));
  });

  it.each([
    [1, { frequency: "u" }, /Move it from "inputs" to "parameters"/],
    ["1 + j", {}, /write "i"/],
    ["max(i, f)", {}, /max takes no complex number/],
    ["i", { outputs: { y: { vector: [1], measured: { accuracy: 1 } } } }, /cannot be "measured"/],
    ["i", { outputs: { y: { vector: [1] }, y_re: { vector: [1] } } }, /collides with the column "y_re"/],
  ])("refuses case %#", (times, rest, message) => expect(() => scalar([[1]], times, rest)).toThrow(message));
});

describe("commands on a complex model", () => {
  const model = defineModel({
    ...base,
    parameters: { f: { range: [0.1, 2] }, d: { range: [0.2, 2] } },
    frequency: "f",
    "second-order": { M: 2, D: { matrix: 1, times: "d" }, K: 30, B: 1, C: 1 },
    outputs: { v: { of: "velocity" }, y: {} },
  });

  it("optimizes a magnitude", async () => {
    const problem = { maximize: "abs(y)", set: { u: 1, d: 1 }, method: "truth" };
    const { design } = await optimize(model, problem);
    expect(2 * Math.PI * design.f).toBeCloseTo(Math.sqrt(15 - 1 / 8), 4);
    await expect(optimize(model, { ...problem, maximize: "y" })).rejects.toThrow(/Write abs\(y\), y_re or y_im/);
    await expect(optimize(model, { ...problem, method: "pod" })).rejects.toThrow(/as it is complex/);
  });

  it("fits a damping to a measured sweep", async () => {
    const f = Array.from({ length: 12 }, (_, k) => 0.3 + 0.05 * k);
    const y = f.map((one) => outputsAt(model, [one, 0.7, 1])[1]);
    const log = { f, u: f.map(() => 1), y_re: y.map(([re]) => re), y_im: y.map(([, im]) => im) };
    expect((await fitModel(model, log)).values.d).toBeCloseTo(0.7, 6);
  });

  it("ranks no sensors", () => expect(rankSensors(model)).rejects.toThrow(/needs a real model/));
});

describe("init for a frequency response", () => {
  function started(path, wantsFrequency) {
    const folder = scratchFolder();
    writeFileSync(join(folder, "model.yaml"), modelTemplate(path, folder, wantsFrequency));
    return readModel(join(folder, "model.yaml"));
  }
  const saved = (scalars) => {
    const variables = Object.entries(scalars).map(([name, x]) => [name, x.re ? x : [[x]]]);
    return join(scratchFolder({ "m.mat": level5(Object.fromEntries(variables)) }), "m.mat");
  };

  it.each([
    [{ M: 2, D: 0.7, K: 30 }, false, spring(0.7)],
    [{ M: 2, K: 30 }, true, spring(0)],
    [{ E: 2, A: -3 }, true, plus(3, mul(2, s))],
    [{ A: { re: [[-3]], im: [[1]] } }, false, plus([3, -1], s)],
  ])("reads %j", (variables, wantsFrequency, system) => {
    const sized = Object.entries(variables).map(([name, x]) => {
      const twice = (entry) => [
        [entry, 0],
        [0, entry],
      ];
      return [name, x.re ? { re: twice(x.re[0][0]), im: twice(x.im[0][0]) } : twice(x)];
    });
    const bytes = level5({ ...Object.fromEntries(sized), B: [[1], [0]], C: [[1, 1]] });
    const model = started(join(scratchFolder({ "m.mat": bytes }), "m.mat"), wantsFrequency);
    expect(outputsAt(model, [0.5, 1])).toEqual(near([div(1, system)]));
    expect(model.parameters[0].range).toEqual([0.01, 100]);
  });

  it("asks for a mass", () => expect(() => started(saved({ K: 3 }), true)).toThrow(/needs a mass matrix/));

  it.skipIf(!hasSharedData).each(["CDplayer", "iss", "building", "pde"])("gives the stored gains of %s", (name) => {
    const path = sharedPath("data", "slicot", `${name}.mat`);
    const model = started(path, true);
    const [w, gains] = ["w", "mag"].map((key) => toRows(selectMatrix(readMatlab(path), key, path)));
    for (const k of [0, 12, 25]) {
      const [y] = outputsAt(model, [w[k][0] / (2 * Math.PI), ...model.inputs.map((_, j) => Number(j === 0))]);
      expect(abs(y) / gains[k][0]).toBeCloseTo(1, 7);
    }
  });
});
