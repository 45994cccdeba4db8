import { expect, test } from "vitest";
import { reproduce } from "../../models/nine-blocks/reproduce.js";

test("the nine blocks give Drohmann and Carlberg's figures", async () => {
  const figures = await reproduce("small", () => {});
  expect(figures.length).toBeGreaterThan(50);
  expect(figures.filter(({ passed }) => !passed)).toEqual([]);
});
