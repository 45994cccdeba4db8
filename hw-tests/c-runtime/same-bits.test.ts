import { fileURLToPath } from "node:url";
import { expect } from "vitest";
import { float32, float64, type Precision } from "../../compiler/program/precision.js";
import { Status } from "../../runtime/index.js";
import { cortexM0Flags, cortexM4Flags } from "../cortex-m4.js";
import { elementwiseCase } from "../elementwise-case.js";
import { sanitizers } from "../harness.js";
import {
  fileOf,
  kernelProgram,
  lagProgram,
  literalsProgram,
  matrixKernels,
  noiseRows,
  randomCase,
  specialReals,
} from "../sample-models.js";
import { type Row, replayOf } from "../script.js";
import { runInTypeScript } from "../typescript.js";
import { testWith } from "../with-tools.js";
import { buildRuntime } from "./builds.js";
import { aarch64, cortexM, host, type RuntimeBuild, sectionsOf } from "./platforms.js";

const armTest = testWith("cortexM");
const fusing = ["-std=gnu99", "-O3"];

/** The seeds 0 to 9 use every instruction. */
function sharedVectors(precision: Precision, seeds = 10): { bytes: Uint8Array; rows: Row[] }[] {
  const kernels = kernelProgram(precision, matrixKernels, [1, 2, 3, 4, 5, 6, 7, 8, 14], 1);
  const refusals: Row[] = [
    [1],
    { call: "save" },
    [2],
    { call: "restore", elapsed: -1 },
    { call: "restore", elapsed: NaN },
    { call: "restore", elapsed: 1, saved: new Uint8Array(8 + 2 * precision.bytes) },
    [3],
  ];
  return [
    ...Array.from({ length: seeds }, (_, seed) => randomCase(seed, precision)),
    elementwiseCase(precision, [1, 3, 4, 10]),
    { bytes: fileOf(kernels), rows: noiseRows(3, kernels.lengths.inputs) },
    { bytes: fileOf(literalsProgram(precision)), rows: specialReals.map((x) => [x]) },
    { bytes: fileOf(lagProgram(precision)), rows: refusals },
  ];
}

function expectSameBits(build: RuntimeBuild, cases: { bytes: Uint8Array; rows: Row[] }[]): void {
  for (const [k, { bytes, rows }] of cases.entries()) {
    const arena = k % 3 === 1 ? "least" : "fast";
    expect(replayOf(build.play(bytes, rows, arena))).toEqual(runInTypeScript(bytes, rows));
  }
}

for (const precision of [float32, float64]) {
  testWith("host")(`the ${precision.name} runtime gives TypeScript's bits under sanitizers`, () => {
    expectSameBits(buildRuntime(host("gcc", sanitizers), precision.bytes, ["-std=c99"]), sharedVectors(precision));
  });

  testWith("aarch64")(`so it does on aarch64, where GCC would fuse (${precision.name})`, () => {
    expectSameBits(buildRuntime(aarch64, precision.bytes, fusing), sharedVectors(precision));
  });
}

testWith("host")("it builds as C++", () => {
  expectSameBits(buildRuntime(host("gcc", []), 4, ["-xc++", "-O2"]), [randomCase(20, float32)]);
});

testWith("host")("every step fails where subnormal numbers are flushed to zero", () => {
  const build = buildRuntime({ ...host("gcc", []), linkFlags: ["-ffast-math"] }, 4, ["-std=c99"]);
  const { statuses, bounds } = build.play(fileOf(lagProgram()), [[1]]);
  expect({ statuses, bounds }).toEqual({ statuses: [Status.failed], bounds: [[Infinity]] });
});

for (const level of ["-O2", "-Os"]) {
  armTest(`on Cortex-M4F at ${level} it gives the same bits, in at most 8 KB with its library routines`, () => {
    const build = buildRuntime(cortexM(cortexM4Flags), 4, ["-std=gnu99", level]);
    expectSameBits(build, sharedVectors(float32, level === "-O2" ? 10 : 2));
    const { text, data, bss } = sectionsOf(build);
    console.log(`The C runtime takes ${text} bytes at ${level}.`);
    expect(text).toBeGreaterThan(1000);
    expect(text).toBeLessThanOrEqual(8192);
    expect(data + bss).toBe(0);
  });
}

armTest("under the Arduino-Pico core it gets round the routines that flush to zero", () => {
  const wrapped = ["fadd", "fsub", "fmul", "fdiv"].map((name) => `-Wl,--wrap=__aeabi_${name}`);
  // A routine with no stand-in fails to link if it is wrapped and used, so the others get their real names as aliases.
  const others = ["eq", "lt", "le", "ge", "gt", "un"].map((name) => `__aeabi_fcmp${name}`).concat("sqrtf", "floorf");
  const aliased = others.map((name) => `-Wl,--wrap=${name},--defsym=__wrap_${name}=__real_${name},-u,${name}`);
  const standIns = fileURLToPath(new URL("flushing.c", import.meta.url));
  const pico = cortexM(cortexM0Flags, [standIns, ...wrapped, ...aliased]);
  expect(buildRuntime(pico, 4, ["-Os"]).play(fileOf(lagProgram()), [[1]]).statuses).toEqual([Status.failed]);
  expectSameBits(buildRuntime(pico, 4, ["-Os", "-DARDUINO_ARCH_RP2040"]), sharedVectors(float32, 2));
});

armTest("its Thumb-2 handlers also build unoptimised, and as C++", () => {
  expectSameBits(buildRuntime(cortexM(cortexM4Flags), 4, ["-xc++", "-fno-exceptions", "-O0"]), [
    elementwiseCase(float32, [1, 6]),
  ]);
});
