import fc from "fast-check";
import { expect, test } from "vitest";
import { derivative } from "../../compiler/expression/derivative.js";
import { evaluate } from "../../compiler/expression/evaluate.js";
import { functionNames } from "../../compiler/expression/expression.js";
import { parseExpression } from "../../compiler/expression/parse.js";
import { Vectorised } from "../../compiler/expression/vectorised.js";
import { expressions, names } from "./reference.js";

const parse = (text) => parseExpression(text, names);

test.each([
  ...functionNames.map((name) => (/^m/.test(name) ? `${name}(x * y, 0.3, x^2)` : `${name}(x * y)`)),
  ...["x^y", "y^x", "(-x)^3", "(-x)^-2", "x^0.25", "(-x)^(y - y + 2)", "abs(-x)", "-x / (y + x)", "x^0 + x^1 - y"],
])("the derivative of %s is the limit of differences", (text) => {
  const e = parse(text);
  for (const [x, y] of [
    [0.4, 0.9],
    [0.8, 0.6],
    [0.2, 0.5],
  ]) {
    const difference = (evaluate(e, [x + 1e-6, y]) - evaluate(e, [x - 1e-6, y])) / 2e-6;
    expect(evaluate(derivative(e, 0), [x, y])).toBeCloseTo(difference, 6);
  }
});

test.each([
  ["abs(x)", 0],
  ["max(x, 0)", 0.5],
  ["sqrt(x^2 + y^2)", 0],
  ["abs(x)^0.25", 0],
  ["max(x, 0)^0.5", 0],
])("the derivative of %s at its kink is %d", (text, slope) => {
  expect(Math.abs(evaluate(derivative(parse(text), 0), [0, 0]))).toBe(slope);
});

test("vectorised expressions agree with plain evaluation, call after call", () => {
  const number = fc.double({ min: 0.1, max: 2, noNaN: true });
  const calls = fc.array(fc.tuple(number, number, number), { minLength: 2, maxLength: 2 });
  const formulas = fc.array(expressions(functionNames, ["+", "-", "*", "/"]), { minLength: 1, maxLength: 3 });
  const property = fc.property(formulas, calls, (list, points) => {
    const kernel = new Vectorised(list, 2, (index) => index === 0);
    for (const [a, b, y] of points) {
      const wanted = list.map((e) => [a, b].map((x) => evaluate(e, [x, y]) + 0));
      const plain = (values) => Array.from(values, (value: number) => value + 0);
      expect(plain(kernel.evaluate([Float64Array.of(a, b), y], 1)[0])).toEqual(wanted[0]);
      expect(kernel.finish().map(plain)).toEqual(wanted);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test.each([-3, -0.5, 0, 0.25, 1, 1.5, 2, 7, 0.3, 100])("a vectorised power of %d is right", (n) => {
  const [[value]] = new Vectorised([parse(`x^(${n})`)], 1, () => true).evaluate([Float64Array.of(1.3)]);
  expect(value / 1.3 ** n).toBeCloseTo(1, 14);
});
