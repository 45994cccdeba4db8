import { expect, test } from "vitest";
import { reproduce } from "../../models/layer-and-beam/reproduce.js";

test("the layer and the beam are reproduced at the small size", async () => {
  const figures = await reproduce("small", () => {});
  expect(figures.length).toBeGreaterThan(35);
  expect(figures.filter(({ passed }) => !passed)).toEqual([]);
});
