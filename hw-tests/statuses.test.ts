import { compile } from "romlet/compiler";
import { expect } from "vitest";
import { rod, rodMatrices, unit } from "../test/methods/rod.js";
import { runOnAvr } from "./avr.js";
import { runOnCortexM4 } from "./cortex-m4.js";
import { runOnHost } from "./host.js";
import { replayOf } from "./script.js";
import { runInTypeScript } from "./typescript.js";
import { testWith } from "./with-tools.js";

const sensed = { size: 6, h: { accuracy: 0.01 }, power: { accuracy: 0.01 }, hot: { measured: { accuracy: 0.1 } } };
const transient = { time: { step: 0.02 }, initial: { value: "steady", within: 0.1 } };
const { conduction, film } = rodMatrices(6);
const loadOnly = {
  stiffness: [{ matrix: conduction }, { matrix: film }],
  load: [{ vector: unit(6, 0), input: "power", times: "h" }],
};
const models = {
  steady: rod(sensed),
  modal: rod({ ...sensed, ...transient, system: loadOnly }),
  transient: rod({ ...sensed, ...transient }),
};

/** h, power, and the measured output. */
const rows = [
  [1, 0.5, Number.NaN],
  [Number.NaN, 1, Number.NaN],
  [1, Infinity, Number.NaN],
  [1, 0.5, 500],
  { call: "save" },
  [3, 0.5, Number.NaN],
  [1, 0.5, Number.NaN],
  { call: "restore", elapsed: 7 },
  [2, 0.5, Number.NaN],
  [1, 1e60, Number.NaN],
  { call: "reset" },
  [0.5, 0, Number.NaN],
];

for (const [name, model] of Object.entries(models)) {
  for (const [toolchain, run] of Object.entries({ host: runOnHost, cortexM: runOnCortexM4, avr: runOnAvr })) {
    testWith(toolchain)(`a compiled ${name} model has the same statuses and bits in C, on ${toolchain}`, async () => {
      const { bytes } = await compile(model, { target: "cortex-m4f" });
      const expected = runInTypeScript(bytes, rows);
      expect(expected.statuses).toEqual([0, 1, 1, 2, 3, 0, 0, 5, 0]);
      expect(replayOf(run(bytes, rows))).toEqual(replayOf(expected));
    });
  }
}
