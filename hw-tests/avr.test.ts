import { expect } from "vitest";
import { exportC } from "../compiler/export/c.js";
import { programCost } from "../compiler/program/cost.js";
import { float32, float64 } from "../compiler/program/precision.js";
import { targets } from "../compiler/program/target.js";
import { runOnAvr } from "./avr.js";
import { fileOf, kernelProgram, lagProgram, matrixKernels, noiseRows, randomCase } from "./sample-models.js";
import { replayOf } from "./script.js";
import { runTool, withFiles } from "./tools.js";
import { runInTypeScript } from "./typescript.js";
import { testWith } from "./with-tools.js";

const test = testWith("avr");

test("a random program keeps its bits on the ATmega328P, built as C++ as Arduino does", () => {
  const { bytes, rows } = randomCase(8, float32);
  expect(replayOf(runOnAvr(bytes, rows, ["-xc++", "-std=gnu++11", "-Os"]))).toEqual(runInTypeScript(bytes, rows));
});

test("constants that outgrow the RAM of the ATmega328P are read from program memory", () => {
  const program = kernelProgram(float32, matrixKernels, [8], 30);
  const [bytes, rows] = [fileOf(program), noiseRows(2, program.lengths.inputs)];
  const run = runOnAvr(bytes, rows);
  expect(replayOf(run)).toEqual(runInTypeScript(bytes, rows));
  expect(4 * program.constants.length).toBeGreaterThan(2048);
  const cost = programCost(program, targets.atmega328p);
  expect(run.ram).toBeLessThan(cost.ram);
  expect(run.flash).toBeLessThan(cost.flash);
});

test("a float64 model is refused on AVR, where double has 32 bits", () => {
  const build = (directory) => runTool("avr-gcc", ["-mmcu=atmega328p", "-c", "sample.c"], directory);
  expect(() => withFiles(exportC(fileOf(lagProgram(float64))), build)).toThrow("This model needs a 64-bit double");
});
