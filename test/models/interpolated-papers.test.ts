import { expect, test } from "vitest";
import * as movingPotential from "../../models/moving-potential/reproduce.js";
import * as weld from "../../models/weld/reproduce.js";

test.each([weld, movingPotential])("$name is reproduced at the small size", async ({ reproduce }) => {
  const figures = await reproduce("small", () => {});
  expect(figures.length).toBeGreaterThan(10);
  expect(figures.filter(({ passed }) => !passed)).toEqual([]);
});
