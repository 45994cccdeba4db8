import { compile, inspect } from "romlet/compiler";
import { describe, expect, test } from "vitest";
import { byteSize, largeCount } from "../../cli/arguments.js";
import { withBudget } from "../../compiler/program/budget.js";
import { programCost } from "../../compiler/program/cost.js";
import { float32 } from "../../compiler/program/precision.js";
import { targets } from "../../compiler/program/target.js";
import { smallestBasis } from "../../compiler/reduction/size-search.js";
import { kernelProgram } from "../../hw-tests/sample-models.js";
import { rod } from "./rod.js";

const hot = { tolerance: 1e-3 };
const time = { step: 1e-3 };

describe.each([
  ["modal", rod({ time, hot }), "cortex-m0", ["flash", "ram", "instructions"]],
  ["transient", rod({ time: { step: 0.02 }, h: {}, hot: { tolerance: 0.01 } }), "linux", ["instructions"]],
])("a budget of the user's own for a %s model", (_, model, target, resources) => {
  test.each(resources)("limits its %s, and the message names the limit", async (resource) => {
    const free = inspect((await compile(model, { target })).bytes);
    const limit = free.cost[resource] - 1;
    const { bytes, toleranceMet, summary } = await compile(model, { target, [resource]: limit });
    expect(inspect(bytes).cost[resource]).toBeLessThanOrEqual(limit);
    expect(inspect(bytes).basisSize).toBeLessThan(free.basisSize);
    expect(toleranceMet).toBe(false);
    expect(summary).toMatch(new RegExp(`no larger model fits the budget of [^\\n]*${resource}.*raise the budget`, "i"));
  });
});

test("a budget that nothing fits says what the smallest model takes", async () => {
  const { toleranceMet, summary } = await compile(rod({ h: {} }), { flash: 100, instructions: 10 });
  expect(toleranceMet).toBe(false);
  expect(summary).toMatch(
    /takes about \d+ bytes of flash and [\d,]+ instructions a step on linux, and the budget is 100 bytes of flash and 10 instructions a step. Raise the budget with --flash and --instructions/,
  );
});

test.each([0, -1, NaN, "64KB"])("the budget %s is refused", async (flash) => {
  await expect(compile(rod(), { flash })).rejects.toThrow(/the budget "flash" is .*Give a number of bytes/);
});

test("sizes and counts are read as people write them", () => {
  expect(["65536", "64KB", "64 kB", "64k", "0.0625MiB"].map(byteSize)).toEqual(Array(5).fill(65536));
  expect(["30000", "30k", "3e4", "0.03M"].map(largeCount)).toEqual(Array(4).fill(30_000));
  expect(largeCount("2.01k")).toBe(2010);
  for (const text of ["", "KB", "0", "-4k", "64GB", "1,5k", "64constructor"]) {
    expect(() => byteSize(text), text).toThrow("such as 65536 or 64KB");
  }
});

test("a basis is found that fits only because it is large enough for kernels of its own", () => {
  const program = (size) => kernelProgram(float32, ["ldl", "dense"], [size]);
  const instructionsAt = (size) => programCost(program(size), targets["cortex-m4f"]).instructions;
  const target = withBudget(targets["cortex-m4f"], { instructions: instructionsAt(14) });
  expect(instructionsAt(11)).toBeGreaterThan(target.instructions);
  const build = (size) => ({
    size,
    outlooks: [{ reduction: 1e-3 * 2 ** (13.5 - size), rounding: 0, peak: 1 }],
    program: () => program(size),
  });
  const { candidate, stop } = smallestBasis(rod({ hot }), { target, record: () => {} }, 16, "tolerance", build);
  expect([candidate.size, stop]).toEqual([14, "tolerance"]);
});
