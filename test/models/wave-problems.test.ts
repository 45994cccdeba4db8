import { expect, test } from "vitest";
import { parts } from "../../models/wave-problems/reproduce.js";

test.each(Object.entries(parts))("%s is reproduced at the small size", async (_, part) => {
  const figures = await part("small", () => {});
  expect(figures.length).toBeGreaterThan(1);
  expect(figures.filter(({ passed }) => !passed)).toEqual([]);
});
