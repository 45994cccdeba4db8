import { fileURLToPath } from "node:url";
import { compile, inspect, readModel } from "romlet/compiler";
import { describe, expect } from "vitest";
import { measure } from "../bench/measure.js";
import { rods } from "../test/methods/interpolated-models.js";
import { runOnHost } from "./host.js";
import { runInTypeScript } from "./typescript.js";
import { testWith } from "./with-tools.js";

describe("the weld", () => {
  const model = readModel(fileURLToPath(new URL("../models/weld/model.yaml", import.meta.url)));

  testWith("cortexM")(
    "runs on a Cortex-M4F in QEMU from a live power input, certified, in 64 KB of flash",
    async () => {
      const compiled = await compile(model, { target: "cortex-m4f" });
      expect(compiled.toleranceMet).toBe(true);
      expect(inspect(compiled.bytes).outputs[0].guarantee).toBe("certified");
      const power = (k) => (k % 25 < 18 ? 12.3 * Math.min(1, 0.6 + 0.02 * k) : 2 + Math.sin(k));
      const rows = Array.from({ length: 100 }, (_, k) => [1.32, 1.08, 1.27, power(k)]);
      const { violations, outputs, board } = measure(model, compiled.bytes, rows, { truthSteps: 100, onBoard: true });
      expect([violations, board.sameBits]).toEqual([0, true]);
      expect(outputs[0].bound).toBeLessThanOrEqual(model.outputs[0].tolerance);
      expect(board.flash).toBeLessThanOrEqual(64 * 1024);
    },
  );
});

testWith("host")("a moving coefficient has the same bits in C, through gaps, a restart and the horizon", async () => {
  const model = rods["a conductivity that moves, beside held temperatures"]({ method: { basis: 4, interpolation: 5 } });
  const { bytes } = await compile(model, { target: "cortex-m4f", jobs: 1 });
  const some = (count) =>
    Array.from({ length: count }, (_, k) => [k % 9 === 8 ? Number.NaN : 0.2 + 0.002 * k, 0.5, Math.sin(k), 20]);
  const rows = [...some(40), { call: "save" }, { call: "restore", elapsed: 0.5 }, ...some(40)];
  const expected = runInTypeScript(bytes, rows);
  expect(new Set(expected.statuses)).toEqual(new Set([0, 1, 4]));
  expect(runOnHost(bytes, rows)).toEqual(expected);
});
