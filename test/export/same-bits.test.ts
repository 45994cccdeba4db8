import { expect, test } from "vitest";
import { float32, float64 } from "../../compiler/program/precision.js";
import { runOnHost } from "../../hw-tests/host.js";
import {
  fileOf,
  kernelProgram,
  literalsProgram,
  matrixKernels,
  noiseRows,
  randomCase,
  specialReals,
} from "../../hw-tests/sample-models.js";
import { missingTools } from "../../hw-tests/tools.js";
import { runInTypeScript } from "../../hw-tests/typescript.js";
import { testWith } from "../../hw-tests/with-tools.js";

const hostTest = testWith("host");
const fusing = ["-std=gnu99", "-O3", "-march=native"];

function expectSameBits({ bytes, rows }, options) {
  expect(runOnHost(bytes, rows, options)).toEqual(runInTypeScript(bytes, rows));
}

for (const precision of [float32, float64]) {
  const first = precision.bytes * 100;
  const program = kernelProgram(precision, matrixKernels, [1, 2, 3, 4, 5, 6, 7, 8, 14], precision.bytes / 4);
  const kernels = { bytes: fileOf(program), rows: noiseRows(3, program.lengths.inputs) };

  hostTest(`${precision.name} kernels keep their bits where GCC would fuse`, () => {
    expectSameBits(kernels, { flags: fusing });
  });

  hostTest(`${precision.name} kernels stay within their arrays`, () => {
    expectSameBits(kernels, { flags: ["-std=c99"], sanitize: true });
  });

  hostTest(`random ${precision.name} programs keep their bits in C and C++`, () => {
    const builds = [["-std=c99"], ["-std=c99", "-O1"], fusing, ["-xc++", "-std=c++11"], ["-xc++"], ["-std=c17"]];
    for (const [k, flags] of builds.entries()) expectSameBits(randomCase(first + k, precision), { flags });
  });

  test.skipIf(missingTools("clang").length > 0)(`a random ${precision.name} program keeps its bits with Clang`, () => {
    expectSameBits(randomCase(first + 50, precision), { compiler: "clang", flags: ["-O2", "-march=native"] });
  });
}

hostTest("link-time optimisation keeps the bits", () => {
  expectSameBits(randomCase(7, float32), { flags: [...fusing, "-flto"], linkFlags: [...fusing, "-flto"] });
});

hostTest("zeros, infinities and NaN beside literals keep their bits", () => {
  expectSameBits({ bytes: fileOf(literalsProgram(float32)), rows: specialReals.map((x) => [x]) }, { flags: fusing });
});
