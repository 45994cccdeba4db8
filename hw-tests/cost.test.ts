import { compile, defineModel } from "romlet/compiler";
import { expect } from "vitest";
import { programCost } from "../compiler/program/cost.js";
import { targets } from "../compiler/program/target.js";
import { pointOf } from "../compiler/verify/history.js";
import { startOnPico } from "../firmware-host/emulators/pico.js";
import { decodeFile } from "../runtime/file.js";
import { runOnAvr } from "./avr.js";
import { runOnCortexM4 } from "./cortex-m4.js";
import { runFirmware } from "./harness.js";
import { flashOnHost } from "./host-size.js";
import { rods } from "./rods.js";
import { replayOf } from "./script.js";
import { runInTypeScript } from "./typescript.js";
import { testWith } from "./with-tools.js";

const boards = {
  atmega328p: [testWith("avr"), runOnAvr],
  "cortex-m4f": [testWith("cortexM"), runOnCortexM4],
  "cortex-m0": [testWith("cortexM"), (bytes, rows) => runFirmware(bytes, startOnPico(bytes), rows)],
};

/** Rows that take every branch, so that the deepest stack is reached. */
function rowsFor({ metadata, program }) {
  const readings = [...metadata.parameters, ...metadata.inputs];
  const row = (value) =>
    Array.from({ length: program.lengths.inputs }, (_, i) => (readings[i] ? value(readings[i]) : 1));
  const [low, high, missing] = [0.3, 0.7, NaN].map((fraction) => row((reading) => pointOf(reading, fraction)));
  const beyond = row(({ range }) => 1.1 * range[1]);
  return [low, high, missing, { call: "save" }, { call: "restore", elapsed: 3 }, beyond, low];
}

function expectClose(estimate, truth, slack = 0) {
  expect(estimate).toBeGreaterThanOrEqual(truth);
  expect(estimate).toBeLessThanOrEqual(Math.max(1.1 * truth, truth + slack));
}

for (const [name, definition] of Object.entries(rods)) {
  // One float32 program serves the three boards.
  let compiled: ReturnType<typeof compile> | undefined;

  for (const [target, [test, run]] of Object.entries(boards)) {
    test(`the ${name} rod keeps its bits on ${target}, and its cost is at most 10% too high and never too low`, async () => {
      compiled ??= compile(defineModel(definition), { target: "atmega328p" });
      const { bytes } = await compiled;
      const file = decodeFile(bytes);
      const measured = run(bytes, rowsFor(file));
      expect(replayOf(measured)).toEqual(runInTypeScript(bytes, rowsFor(file)));
      const { flash, ram } = programCost(file.program, targets[target]);
      expectClose(flash, measured.flash);
      // On Arm the stack is half the RAM of so small a model, and turns on which registers the compiler spills.
      expectClose(ram, measured.ram, target === "atmega328p" ? 0 : 160);
    });
  }
}

if (process.arch === "x64") {
  testWith("host")("the flash for linux is at most 10% too high and never too low", async () => {
    for (const definition of [rods.plain, rods.exponential, rods.steadyFlow]) {
      const { bytes } = await compile(defineModel(definition));
      expectClose(programCost(decodeFile(bytes).program, targets.linux).flash, flashOnHost(bytes));
    }
  });
}
