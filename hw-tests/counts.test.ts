import { compile } from "romlet/compiler";
import { expect, test } from "vitest";
import { countedModels, growth, readTable, shippedModels } from "./costs/counts.js";
import { expectCountsHeld } from "./costs/held.js";

// Other tests compile these anyway, and hold their counts.
const heldElsewhere = ["heat-sink", "heated-channel", "thermal-block"];

for (const [name, read] of shippedModels()) {
  if (heldElsewhere.includes(name)) continue;
  test(`the counts of ${name} have not grown`, async () => {
    expectCountsHeld(name, (await compile(read(), { target: "cortex-m4f" })).bytes);
  });
}

test("the table has every model, and no other", () => {
  expect(Object.keys(readTable().models)).toEqual([...countedModels().keys()].sort());
});

test("one more of anything is growth, and so is a count that the table lacks", () => {
  expect(growth({ flash: 11, ram: 4, cycles: 2, operations: 7 }, { flash: 10, ram: 5, operations: 7 })).toEqual([
    "flash is 11, and was 10",
    "cycles is 2, and was not counted",
  ]);
});
