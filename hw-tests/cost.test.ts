import { compile, defineModel, inspect } from "romlet/compiler";
import { expect } from "vitest";
import { float32 } from "../compiler/program/precision.js";
import { measureOn, worstCaseOn } from "./costs/measure.js";
import { multiplyAddsByStep } from "./costs/multiply-adds.js";
import { rods, unseenRods } from "./rods.js";
import { fileOf, kernelProgram } from "./sample-models.js";
import { replayOf } from "./script.js";
import { runInTypeScript } from "./typescript.js";
import { testWith } from "./with-tools.js";

const tests = {
  atmega328p: testWith("avr"),
  "cortex-m4f": testWith("cortexM"),
  "cortex-m0": testWith("cortexM"),
  ...(process.arch === "x64" && { linux: testWith("host") }),
};

// The prices were fitted to builds of `rods`, and not to those of `unseenRods`.
for (const [name, definition] of Object.entries({ ...rods, ...unseenRods })) {
  // One program serves every target.
  let compiled: ReturnType<typeof compile> | undefined;

  for (const [target, test] of Object.entries(tests)) {
    test(`the ${name} rod keeps its bits on ${target}, and inspect is within 15% of what it takes`, async () => {
      compiled ??= compile(defineModel(definition), { target: "atmega328p" });
      const file = (await compiled).bytes;
      const bytes = worstCaseOn(target, file);
      const { counts, rows, run } = measureOn(target, bytes);
      expect(replayOf(run)).toEqual(runInTypeScript(bytes, rows));
      const estimates = inspect(file).targets[target];
      for (const [key, count] of Object.entries(counts)) {
        expect(estimates[key] / count, key).toBeGreaterThanOrEqual(name in rods ? 1 : 0.9);
        expect(estimates[key] / count, key).toBeLessThanOrEqual(1.15);
      }
    });
  }
}

testWith("host")("the multiply-adds of a step are those of its path", async () => {
  const fixed = fileOf(kernelProgram(float32, ["dense", "upper"], [5]));
  expect(multiplyAddsByStep(fixed, [[1, 2, 3, 4, 5]])).toEqual([25 + 15]);
  const { bytes } = await compile(defineModel(rods.steady));
  const [solving, standing] = multiplyAddsByStep(bytes, Array(2).fill([0.5, 1]));
  expect(solving).toBe(inspect(bytes).cost.multiplyAdds);
  expect(standing).toBeLessThan(solving / 2);
});
