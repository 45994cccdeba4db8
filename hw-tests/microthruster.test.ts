import { compile, inspect } from "romlet/compiler";
import { describe, expect } from "vitest";
import { cases } from "../bench/cases.js";
import { budget, measure, unseenDuty } from "../bench/measure.js";
import { hasSharedData } from "../test/shared-data.js";
import { expectCountsHeld } from "./costs/held.js";
import { testWith } from "./with-tools.js";

// `npm run bench` runs the truth model through all 60,000 steps. Here it follows a shorter duty.
describe.skipIf(!hasSharedData)("on a Cortex-M4F in QEMU", () => {
  for (const name of ["microthruster", "microthruster-0.5", "microthruster-wide"]) {
    testWith("cortexM")(`${name} holds its bounds and its tolerance, within the budget`, async () => {
      const model = cases.find((one) => one.name === name).model();
      const { bytes, toleranceMet } = await compile(model, { target: "cortex-m4f" });
      expect(toleranceMet).toBe(true);
      const { violations, board } = measure(model, bytes, unseenDuty(model, 3000), { truthSteps: 3000, onBoard: true });
      expect([violations, board.sameBits]).toEqual([0, true]);
      for (const [key, limit] of Object.entries(budget)) expect(board[key], key).toBeLessThanOrEqual(limit);
      const { outputs } = measure(model, bytes, unseenDuty(model, 90_000), { truthSteps: 0, onBoard: false });
      for (const [o, { bound }] of outputs.entries()) expect(bound).toBeLessThanOrEqual(model.outputs[o].tolerance);
      const emulated = expectCountsHeld(name, bytes);
      expect(emulated.imageInstructions).toBeLessThanOrEqual(2 * emulated.instructions);
      if (name !== "microthruster") return;
      expect(board.worstInstructions).toBeLessThanOrEqual(30_000);
      expect(board.flash).toBeLessThanOrEqual(64 * 1024);
      expect(board.worstInstructions).toBeLessThanOrEqual(2.5 * inspect(bytes).cost.multiplyAdds);
    });
  }
});
