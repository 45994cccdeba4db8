import { expect } from "vitest";
import { exportC } from "../compiler/export/c.js";
import { Builder } from "../compiler/program/builder.js";
import { programCost } from "../compiler/program/cost.js";
import { denseMatrix } from "../compiler/program/matrix.js";
import { float32, float64 } from "../compiler/program/precision.js";
import { targets } from "../compiler/program/target.js";
import { runOnAvr } from "./avr.js";
import {
  fileOf,
  kernelProgram,
  lagProgram,
  literalsProgram,
  matrixKernels,
  noiseRows,
  randomCase,
  specialReals,
} from "./sample-models.js";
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

test("the table of operations keeps the bits of more random programs, and of special values", () => {
  const literals = { bytes: fileOf(literalsProgram(float32, 3)), rows: specialReals.map((x) => [x]) };
  for (const { bytes, rows } of [...[2, 3, 5, 6].map((seed) => randomCase(seed, float32)), literals]) {
    expect(replayOf(runOnAvr(bytes, rows))).toEqual(runInTypeScript(bytes, rows));
  }
});

test("instructions too long for a row, and copies that overlap, run between the rows of the table", () => {
  const p = new Builder(float32, { inputs: 1, outputs: 4 });
  const [x, table] = [p.cache("x", 257), p.constant(noiseRows(1, 300)[0])];
  const step = () => {
    for (const [k, n] of [255, 256].entries()) {
      p.addScaled(x.slice(0, n), table.slice(k, k + n), p.inputs);
      p.values.at(k).set(x.slice(0, n).dot(table.slice(0, n)));
    }
    x.slice(1, 9).set(x.slice(0, 8));
    x.slice(20, 28).set(x.slice(21, 29));
    p.values.at(2).set(x.slice(0, 30).dot(table.slice(0, 30)));
    p.productInto(p.values.at(3), denseMatrix(1, 257, table.slice(40, 297)), x);
  };
  const [bytes, rows] = [fileOf(p.build({ step })), noiseRows(3, 1)];
  expect(replayOf(runOnAvr(bytes, rows))).toEqual(runInTypeScript(bytes, rows));
});
