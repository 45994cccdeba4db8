import fc from "fast-check";
import { expect, test } from "vitest";
import { enclose, findUndefined, rangeOver } from "../../compiler/expression/enclosure.js";
import { parseExpression } from "../../compiler/expression/parse.js";
import { between } from "./backends.js";
import { contains, expressions, names, preciseValue } from "./reference.js";

const parse = (text) => parseExpression(text, names);

test("operations that do not round add no width on the host", () => {
  expect(enclose(parse("3*x/4 - 1 + sqrt(x^2)"), [between(2, 8)])).toEqual({ low: 2.5, high: 13 });
  expect(enclose(parse("sqrt(1 - x^2) + log(exp(y))"), [between(-1, 1), between(0)])).toEqual({ low: 0, high: 1 });
});

test.each([
  ["x / (1 + x)", [1, 1e4], 0.5, 1e4 / 10001, 1e-2],
  ["x * (1 - x)", [0, 1], 0, 0.25, 1e-4],
  ["x * exp(-x)", [0.1, 10], 10 * Math.exp(-10), Math.exp(-1), 1e-4],
  ["x^3", [-1, 2], -1, 8, 1e-8],
  ["1 / (x^2 - x + 1)", [-2, 2], 1 / 7, 4 / 3, 1e-3],
  ["x * y / (x + y)", [1, 3], 0.5, 1.5, 1e-8],
  ["4 + 17 * sqrt(x)", [0.25, 4], 12.5, 38, 0],
])("the range of %s on %j is tight", (text, [from, to], least, most, gap) => {
  const { low, high } = rangeOver(parse(text), [between(from, to), between(from, to)]);
  for (const excess of [least - low, high - most]) {
    expect(excess).toBeGreaterThanOrEqual(0);
    expect(excess).toBeLessThanOrEqual(gap);
  }
});

test("the range of a random formula holds its values", () => {
  const coordinate = fc.double({ min: 0.5, max: 2, noNaN: true });
  const box = [between(0.5, 2), between(0.5, 2)];
  fc.assert(
    fc.property(expressions(), coordinate, coordinate, (e, x, y) => {
      fc.pre(findUndefined(e, box) === undefined);
      const value = preciseValue(e, [x, y]);
      return !value.isFinite() || contains(rangeOver(e, box), value);
    }),
    { seed: 2, numRuns: 100 },
  );
});

test.each([
  ["1 / x", [-1, 3], 0],
  ["log(x)", [0, 1], 0],
  ["1 / (x - 0.3)", [0, 1], 0.3],
  ["1 / (x^2 - 2)", [0, 9], Math.SQRT2],
  ["tan(x) + y", [0, 3], Math.PI / 2],
  ["exp(x)", [0, 1000], 1000],
])("%s on %j is undefined near %f", (text, [from, to], where) => {
  expect(findUndefined(parse(text), [between(from, to), between(0, 1)])[0]).toBeCloseTo(where, 9);
});

test("a formula that only seems undefined is cleared by subdivision", () => {
  const e = parse("log(x^2 - 2*x*y + y^2 + 0.1)");
  const box = [between(0, 2), between(0, 2)];
  expect(enclose(e, box).low).toBeNaN();
  expect(findUndefined(e, box)).toBeUndefined();
  expect(rangeOver(e, box).low).toBeGreaterThan(-Infinity);
  expect(rangeOver(parse("sqrt(x - 1)"), box).low).toBeNaN();
});
