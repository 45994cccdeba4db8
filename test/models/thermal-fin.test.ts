import { expect, test } from "vitest";
import { reproduce } from "../../models/thermal-fin/reproduce.js";

test("the thermal fin is reproduced at the small size", async () => {
  const figures = await reproduce("small", () => {});
  expect(figures.length).toBeGreaterThan(30);
  expect(figures.filter(({ passed }) => !passed)).toEqual([]);
});
