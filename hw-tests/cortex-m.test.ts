import { expect, test as vitestTest } from "vitest";
import { exportC } from "../compiler/export/c.js";
import { Builder } from "../compiler/program/builder.js";
import { programCost } from "../compiler/program/cost.js";
import { float32, float64 } from "../compiler/program/precision.js";
import { targets } from "../compiler/program/target.js";
import { cortexM0Flags, cortexM4Flags, runOnCortexM4 } from "./cortex-m4.js";
import { elementwiseCase } from "./elementwise-case.js";
import { strictFlags } from "./harness.js";
import {
  fileOf,
  fullSizeProgram,
  kernelProgram,
  lagProgram,
  matrixKernels,
  noise,
  noiseRows,
  randomCase,
} from "./sample-models.js";
import { replayOf } from "./script.js";
import { missingTools, runTool, withFiles } from "./tools.js";
import { runInTypeScript } from "./typescript.js";
import { testWith } from "./with-tools.js";

const test = testWith("cortexM");

function runChecked({ bytes, rows }, options) {
  const run = runOnCortexM4(bytes, rows, options);
  expect(replayOf(run)).toEqual(runInTypeScript(bytes, rows));
  return run;
}

const caseOf = (program, steps) => ({ bytes: fileOf(program), rows: noiseRows(steps, program.lengths.inputs) });

for (const [seed, flags] of ["-std=gnu99 -O2", "-std=gnu99 -O3", "-std=c99 -Os", "-O0", "-xc++ -O2"].entries()) {
  test(`a random program keeps its bits on Cortex-M4F with ${flags}`, () => {
    runChecked(randomCase(seed, float32), { flags: flags.split(" ") });
  });
}

test("a random float64 program keeps its bits on Cortex-M4F", () => {
  runChecked(randomCase(10, float64));
});

test("a random program keeps its bits when built for Cortex-M0", () => {
  runChecked(randomCase(11, float32), { cpuFlags: cortexM0Flags, flags: ["-Os"] });
});

test("the Cortex-M4F kernels keep their bits at every remainder of rows and columns", () => {
  runChecked(caseOf(kernelProgram(float32, matrixKernels, [1, 2, 3, 4, 5, 6, 7, 8, 13, 14, 15], 1), 2));
});

/** Every product, from zero and onto a target, in shapes that take one panel or several, and a loop or none. */
function productsCase() {
  const shapes = {
    dense: [
      [1, 13],
      [2, 22],
      [20, 1],
      [15, 7],
      [9, 23],
      [3, 47],
    ],
    upper: [
      [1, 13],
      [13, 13],
      [7, 20],
      [24, 25],
      [5, 47],
    ],
    symmetric: [13, 20, 21, 31].map((n) => [n, n]),
  };
  const all = Object.entries(shapes).flatMap(([kind, list]) => list.map((shape) => [kind, ...shape]));
  const p = new Builder(float32, { inputs: 47, outputs: all.reduce((sum, [, rows]) => sum + rows, 0) });
  const step = () => {
    let end = 0;
    for (const [kind, rows, columns] of all) {
      const [matrix, x] = [p.constantMatrix(kind, rows, columns, noise), p.inputs.slice(0, columns)];
      const [value, bound] = [p.values, p.bounds].map((results) => results.slice(end, end + rows));
      end += rows;
      p.productInto(value, matrix, x);
      bound.set(p.inputs.slice(0, rows));
      p.addProduct(bound, matrix, x);
    }
  };
  return { bytes: fileOf(p.build({ step })), rows: [...noiseRows(2, 47), Array(47).fill(-0)] };
}

const solvesCase = () => caseOf(kernelProgram(float32, ["ldl"], [13, 20, 29, 30]), 2);

test("the kernels that are written for one size keep their bits on Cortex-M4F", () => {
  runChecked(productsCase());
  runChecked(solvesCase());
  runChecked(solvesCase(), { flags: ["-xc++", "-O0"] });
  runChecked(elementwiseCase(float32, [2, 13, 67]), { flags: ["-Os"] });
});

vitestTest.skipIf(missingTools("clang").length > 0)("Clang assembles them without a warning", () => {
  const flags = ["--target=arm-none-eabi", ...cortexM4Flags, ...strictFlags, "-std=c99", "-c", "sample.c"];
  for (const { bytes } of [productsCase(), solvesCase(), elementwiseCase(float32, [13])]) {
    expect(withFiles(exportC(bytes), (directory) => runTool("clang", flags, directory))).toBe("");
  }
});

test("products and LDLᵀ of order 45 take under 2.5 instructions per multiply-add on Cortex-M4F", () => {
  for (const kernels of [["dense", "symmetric", "upper"], ["ldl"]]) {
    const program = kernelProgram(float32, kernels, [45]);
    const { multiplyAdds } = programCost(program, targets["cortex-m4f"]);
    const { worstInstructions } = runChecked(caseOf(program, 1));
    expect(worstInstructions / multiplyAdds).toBeGreaterThan(1);
    expect(worstInstructions / multiplyAdds).toBeLessThan(2.5);
  }
});

test("a full-size program fits 100,000 instructions, 96 KB of flash and 8 KB of RAM on Cortex-M4F", () => {
  const program = fullSizeProgram();
  const run = runChecked(caseOf(program, 3));
  expect(run.bounds.flat().every(Number.isFinite)).toBe(true);
  expect(run.worstInstructions).toBeLessThan(100_000);
  expect(run.stackBytes).toBeLessThan(512);
  const cost = programCost(program, targets["cortex-m4f"]);
  for (const [memory, budget] of Object.entries({ flash: 96 * 1024, ram: 8 * 1024 })) {
    expect(run[memory]).toBeLessThan(Math.min(budget, cost[memory]));
    expect(run[memory]).toBeGreaterThan(cost[memory] / 1.15);
  }
});

test("60,000 rows pass through Cortex-M4F, each in the same number of instructions", () => {
  expect(new Set(runChecked(caseOf(lagProgram(), 60_000)).instructions).size).toBe(1);
});

test("a float32 object for Cortex-M imports no double helper, allocator or stdio", () => {
  const imports = (cpuFlags) =>
    withFiles(exportC(randomCase(3, float32).bytes), (directory) => {
      runTool("arm-none-eabi-gcc", [...cpuFlags, "-O1", "-c", "sample.c"], directory);
      return runTool("arm-none-eabi-nm", ["-u", "sample.o"], directory).match(/\w+$/gm) ?? [];
    });
  expect(imports(cortexM4Flags).filter((name) => name !== "floorf")).toEqual([]);
  const singleHelper = /^(floorf|sqrtf|memcpy|__aeabi_(f(add|r?sub|mul|div|cmp..|2u?iz)|u?i2f))$/;
  expect(imports(cortexM0Flags).filter((name) => !singleHelper.test(name))).toEqual([]);
});
