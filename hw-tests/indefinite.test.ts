import { compile } from "romlet/compiler";
import { expect } from "vitest";
import { against, damping, helmholtz, mixed, unseenRows } from "../test/indefinite/models.js";
import { runOnCortexM4 } from "./cortex-m4.js";
import { replayOf } from "./script.js";
import { runInTypeScript } from "./typescript.js";
import { testWith } from "./with-tools.js";

const models = {
  "a swept resonator with a second parameter": helmholtz({ terms: damping(0.1), output: { tolerance: 0.02 } }),
  "a saddle point under least squares": mixed({ cells: 6, output: { tolerance: 0.002 } }),
};

for (const [name, model] of Object.entries(models)) {
  testWith("cortexM")(`${name} runs certified on the emulated Cortex-M4F`, async () => {
    const { bytes } = await compile(model, { target: "cortex-m4f" });
    const rows = unseenRows(model, 20);
    expect(replayOf(runOnCortexM4(bytes, rows))).toEqual(replayOf(runInTypeScript(bytes, rows)));
    for (const { status, error, bound } of against(model, bytes, rows)) {
      expect([status, error <= bound, bound <= model.outputs[0].tolerance]).toEqual([0, true, true]);
    }
  });
}
