import { expect, test } from "vitest";
import { exportC } from "../../compiler/export/c.js";
import { cNames } from "../../compiler/export/names.js";
import { Builder } from "../../compiler/program/builder.js";
import { float32, float64 } from "../../compiler/program/precision.js";
import { strictFlags } from "../../hw-tests/harness.js";
import { runOnHost } from "../../hw-tests/host.js";
import { fileOf, kernelProgram, lagProgram, matrixKernels, noise } from "../../hw-tests/sample-models.js";
import { missingTools, runTool, withFiles } from "../../hw-tests/tools.js";
import { runInTypeScript } from "../../hw-tests/typescript.js";
import { testWith } from "../../hw-tests/with-tools.js";
import { load, ModelFileError, Status } from "../../runtime/index.js";

const hostTest = testWith("host");
const lag = fileOf(lagProgram());
const compileWith = (bytes, ...flags) =>
  withFiles(exportC(bytes), (directory) => runTool("gcc", [...flags, "-fsyntax-only", "sample.c"], directory));

for (const precision of [float32, float64]) {
  hostTest(`${precision.name} constants keep their bits, in the table and as literals`, () => {
    const edges = [1e-9, 2.254e-3, 3e30, -0, 1e21, 2 ** -149, 5e-324, 7.038531e-26, precision.largest, -Infinity, NaN];
    const others = Array.from({ length: 100 }, (_, i) => noise(i) * 10 ** (38 * noise(i, 1)));
    const constants = [...edges, ...others].map(precision.round);
    const p = new Builder(precision, { inputs: 0, outputs: constants.length });
    const step = () => {
      p.values.set(p.constant(constants));
      for (const [i, x] of constants.entries()) p.bounds.at(i).set(x);
    };
    const { values, bounds } = runOnHost(fileOf(p.build({ step })), [[]]);
    expect([values[0], bounds[0]]).toEqual([constants, constants]);
  });
}

const names = ["math", "romlet", "float", "3d-printer", "class", "stddef", "saved"];

for (const language of [
  ["gcc", "-std=c99"],
  ["g++", "-xc++", "-std=c++11"],
]) {
  hostTest(`${language[0]}: models of any name link from one folder, included twice after Arduino's macros`, () => {
    const files = Object.assign({}, ...names.map((name) => exportC(fileOf(lagProgram(), { name }))));
    const models = names.map(cNames);
    files["arduino-macros.h"] = [
      "abs(x) ]",
      "min(a, b) ]",
      "max(a, b) ]",
      "F(s) ]",
      "round(x) ]",
      "sq(x) ]",
      "bit(x) ]",
    ]
      .map((macro) => `#define ${macro}\n`)
      .join("");
    files["main.c"] = [
      ...[...models, ...models].map(({ file }) => `#include "${file}.h"`),
      "int main(void) {",
      "  float inputs[1] = {10}, values[1], bounds[1];",
      ...models.map(
        ({ prefix, macro }) => `  { static ${prefix}_state state; ${prefix}_reset(&state);
    if (${prefix}_step(&state, inputs + ${macro}_IN_U0, values, bounds) != ${macro}_STATUS_OK) return 1;
    if (values[${macro}_OUT_Y0] != 1 || bounds[${macro}_OUTPUTS - ${macro}_INPUTS] != 0.5f) return 2; }`,
      ),
      "  return 0;\n}\n",
    ].join("\n");
    withFiles(files, (directory) => {
      const [compiler, ...flags] = language;
      const sources = ["main.c", ...models.map(({ file }) => `${file}.c`)];
      runTool(
        compiler,
        [...flags, ...strictFlags, "-I.", "-include", "arduino-macros.h", ...sources, "-lm"],
        directory,
      );
      expect(runTool("./a.out", [], directory)).toBe("");
    });
  });
}

test("no private name can be taken by a model", () => {
  const source = exportC(fileOf(kernelProgram(float32, matrixKernels, [2])))["sample.c"].replace(/\/\*.*?\*\//gs, "");
  const endings =
    /\b\w+_(state|real|reset|step|errors|skip|save|restore|INPUTS|OUTPUTS|SAVED_BYTES|TIME_STEP|(IN|OUT)_\w+)\b/g;
  expect(source.match(endings).filter((name) => !/^sample_/i.test(name))).toEqual([]);
});

hostTest("the user's text stays in comments", () => {
  const text = "a */ b /* c *\\\n/ d ??/\n#error e\n\u202e // \\";
  const bytes = fileOf(lagProgram(), {
    method: text,
    notes: [text, "/", "*"],
    inputs: [{ name: "u */", range: [0, 1], accuracy: 0, unit: text }],
    outputs: [{ name: "of-range", guarantee: "conditional", condition: text, unit: text }],
  });
  expect(runOnHost(bytes, [[10]]).values).toEqual([[1]]);
});

hostTest("an object has six symbols with linkage, no data, and needs no allocator or stdio", () => {
  const symbols = withFiles(exportC(fileOf(kernelProgram(float32, matrixKernels, [5]))), (directory) => {
    runTool("gcc", ["-O2", "-fno-stack-protector", "-c", "sample.c"], directory);
    return runTool("nm", ["-P", "sample.o"], directory).trim().split("\n");
  });
  expect(symbols.filter((line) => !/^\S+ [tr] /.test(line)).map((line) => line.split(" ", 2).join(" "))).toEqual(
    ["errors", "reset", "restore", "save", "skip", "step"].map((name) => `sample_${name} T`),
  );
});

hostTest("a file exports the same from any offset in its buffer, and saved bytes work from any offset", () => {
  const bytes = fileOf(lagProgram(float64));
  for (let offset = 0; offset < 8; offset++) {
    const shifted = new Uint8Array(offset + bytes.length).subarray(offset);
    shifted.set(bytes);
    expect(exportC(shifted)).toEqual(exportC(bytes));
  }
  const main = `#include "sample.h"
int main(void) {
  static sample_state state, other;
  double input = -2.25, a[2], b[2];
  unsigned char saved[SAMPLE_SAVED_BYTES + 8];
  for (int offset = 0; offset < 8; offset++) {
    sample_save(&state, saved + offset);
    if (sample_restore(&other, saved + offset, 0) != 0) return 1;
    sample_step(&state, &input, a, a + 1);
    sample_step(&other, &input, b, b + 1);
    if (a[0] != b[0] || a[1] != b[1]) return 2;
  }
}`;
  withFiles({ ...exportC(bytes), "main.c": main }, (directory) => {
    runTool("gcc", ["-fsanitize=alignment", "-fno-sanitize-recover=all", "main.c", "sample.c", "-lm"], directory);
    expect(runTool("./a.out", [], directory)).toBe("");
  });
});

hostTest("skipping time is saving and restoring, and refuses a bad time", () => {
  const main = `#include "sample.h"
int main(void) {
  static sample_state state, other;
  float input = 10, a[2], b[2];
  unsigned char saved[SAMPLE_SAVED_BYTES];
  sample_step(&state, &input, a, a + 1);
  sample_save(&state, saved);
  if (sample_restore(&other, saved, 3) != 0 || sample_skip(&state, 3) != 0) return 1;
  if (sample_skip(&state, -1) != SAMPLE_STATUS_FAILED) return 2;
  sample_step(&state, &input, a, a + 1);
  sample_step(&other, &input, b, b + 1);
  return a[0] != b[0] || a[1] != b[1] || a[1] != 1.75f;
}`;
  withFiles({ ...exportC(lag), "main.c": main }, (directory) => {
    runTool("gcc", ["main.c", "sample.c", "-lm"], directory);
    expect(runTool("./a.out", [], directory)).toBe("");
  });
});

hostTest("a state that was never reset resets itself", () => {
  const { values, bounds } = runOnHost(lag, [[10], [10], { call: "power-cut" }, [10]]);
  expect([values[2], bounds[2]]).toEqual([[1], [0.5]]);
});

hostTest("a restore takes TypeScript's bytes, and refuses damage, another model's bytes and a bad time", () => {
  const saved = runInTypeScript(lag, [[10], { call: "save" }]).saved[0];
  const foreign = load(fileOf(lagProgram(float64)))
    .save()
    .slice(0, saved.length);
  const damaged = [...saved.keys()].map((k) => saved.map((byte, i) => (i === k ? byte ^ 16 : byte)));
  const refused = [
    ...[foreign, ...damaged].map((bytes) => ({ call: "restore", saved: bytes, elapsed: 0 })),
    ...[-1, NaN].map((elapsed) => ({ call: "restore", saved, elapsed })),
  ];
  const { restored, bounds } = runOnHost(lag, [...refused, [0], { call: "restore", saved, elapsed: 3 }, [0]]);
  expect(restored).toEqual([...refused.map(() => false), true]);
  expect(bounds).toEqual([[0.5], [1.75]]);
});

hostTest("flags that change the arithmetic are refused", () => {
  for (const flag of ["-ffast-math", "-Ofast", "-ffinite-math-only"]) {
    expect(() => compileWith(lag, flag)).toThrow("Add -fno-fast-math");
  }
  expect(() => compileWith(fileOf(lagProgram(float64)), "-fsingle-precision-constant")).toThrow("remove_the_flag");
  if (process.arch === "x64") expect(() => compileWith(lag, "-mfpmath=387")).toThrow("FLT_EVAL_METHOD widens");
  expect(compileWith(lag, "-Ofast", "-fno-fast-math")).toBe("");
});

hostTest("the parts of -ffast-math are refused one by one", () => {
  for (const flag of ["-funsafe-math-optimizations", "-freciprocal-math", "-fno-signed-zeros"]) {
    expect(() => compileWith(lag, flag)).toThrow("Add -fno-fast-math");
  }
});

hostTest("a program linked with -ffast-math flushes to zero, so each step fails and nothing is saved", () => {
  const run = runOnHost(lag, [[1], { call: "save" }, [1]], { linkFlags: ["-ffast-math"] });
  expect(run.statuses).toEqual([Status.failed, Status.failed]);
  expect(run.bounds).toEqual([[Infinity], [Infinity]]);
  expect(load(lag).restore(run.saved[0], 0)).toBe(false);
});

test.skipIf(missingTools("clang").length > 0)("Clang's flags that no macro reveals give no unproven bound", () => {
  const bytes = fileOf(kernelProgram(float32, ["dense"], [9]));
  const rows = [Array.from({ length: 9 }, (_, i) => noise(i))];
  for (const flag of ["-ffp-contract=fast", "-funsafe-math-optimizations"]) {
    const run = runOnHost(bytes, rows, { compiler: "clang", flags: ["-O2", "-march=native", flag] });
    if (run.statuses[0] !== Status.failed) expect(run).toEqual(runInTypeScript(bytes, rows));
  }
});

test("a damaged file is refused", () => {
  expect(() => exportC(lag.subarray(0, -1))).toThrow(ModelFileError);
});
