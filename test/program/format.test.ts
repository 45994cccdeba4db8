import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { instructionSet } from "../../runtime/instructions.js";

it("the instruction set has the codes and sizes that docs/format.md promises", () => {
  const manual = readFileSync(new URL("../../docs/format.md", import.meta.url), "utf8");
  const rows = manual.slice(manual.indexOf("### Instructions")).matchAll(/^\| (\d+) +\| `(\w+)` +\|([^|]*)\|/gm);
  expect(Object.entries(instructionSet).map(([op, { code, sizes }]) => [code, op, sizes.join(", ")])).toEqual(
    [...rows].map(([, code, op, sizes]) => [Number(code), op, sizes.trim()]),
  );
});
