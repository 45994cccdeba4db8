import { expect, it } from "vitest";
import * as coal from "../../models/coal-stockpile/reproduce.js";
import * as rod from "../../models/saturating-rod/reproduce.js";

it.each([rod, coal])("$name passes its checks at the small size", async ({ reproduce }) => {
  const figures = await reproduce("small", () => {});
  expect(figures.length).toBeGreaterThan(8);
  expect(figures.filter(({ passed }) => !passed)).toEqual([]);
});
