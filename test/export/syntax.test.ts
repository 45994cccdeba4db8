import fc from "fast-check";
import { expect, test } from "vitest";
import { cNames, macroSuffixes } from "../../compiler/export/names.js";
import { commentText, literal } from "../../compiler/export/syntax.js";

const options = { seed: 1, numRuns: 3000 };
const finite = { noNaN: true, noDefaultInfinity: true };

test("a literal is a real constant of C that reads back exactly", () => {
  fc.assert(
    fc.property(fc.float(finite), fc.double(finite), (single, double) => {
      const texts = [literal(single, "float32"), literal(double, "float64")];
      expect(texts[0]).toMatch(/^-?\d+(\.\d+|(\.\d+)?e[+-]\d+)f$/);
      expect(texts[1]).toMatch(/^-?\d+(\.\d+|(\.\d+)?e[+-]\d+)$/);
      expect([Math.fround(Number.parseFloat(texts[0])), Number(texts[1])]).toEqual([single, double]);
    }),
    options,
  );
});

test("a float32 literal avoids the short decimal that rounds differently by way of float64", () => {
  for (const x of [7.038530691851209e-26, 7.038531308148791e-26]) {
    expect(literal(Math.fround(x), "float32")).not.toBe("7.038531e-26f");
  }
});

test("no text can end a comment, open one, splice a line or form a trigraph", () => {
  const pieces = fc.constantFrom("*", "/", "?", "\\", "\n", "\r", "\0", "\u2028", "\u202e", "\ud800", " ", "a");
  fc.assert(
    fc.property(fc.array(pieces), (text) => {
      expect(commentText(text.join(""))).not.toMatch(/\*\/|\/\*|\?\?|\\|\p{C}|\u2028/u);
    }),
    options,
  );
  expect(commentText("W/(m² K)")).toBe("W/(m² K)");
});

test("names become distinct identifiers", () => {
  expect(cNames("heat-sink")).toEqual({ file: "heat_sink", prefix: "heat_sink", macro: "HEAT_SINK" });
  expect(cNames("3d")).toEqual({ file: "3d", prefix: "model_3d", macro: "MODEL_3D" });
  expect(cNames("../x").file).toBe("___x");
  expect(macroSuffixes(["a-b", "A_B", "a_b_2"])).toEqual(["A_B", "A_B_2", "A_B_2_2"]);
});
