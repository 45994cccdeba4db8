import fc from "fast-check";
import { expect, test } from "vitest";
import { splitAffine } from "../../compiler/expression/affine.js";
import { enclose } from "../../compiler/expression/enclosure.js";
import { evaluate } from "../../compiler/expression/evaluate.js";
import { formatExpression, variablesOf } from "../../compiler/expression/expression.js";
import { deepestBrackets, longestExpression, parseExpression } from "../../compiler/expression/parse.js";
import { InputError } from "../../compiler/input-error.js";
import { expressions, names } from "./reference.js";

const parse = (text) => parseExpression(text, names, { file: "model.yaml", line: 7 });

test.each([
  ["-x^2", -9],
  ["(-x)^2", 9],
  ["--x^2", 9],
  ["2^-1", 0.5],
  ["2^-1*4", 2],
  ["2^-x^2", 1 / 512],
  ["2^3^2", 512],
  ["2 * -x^2 + 1", -17],
  ["x - y - 1", 0],
  ["12 / x / y", 2],
  ["+.5e1 + 12. + 1E-1*10", 18],
  ["pow(x, y) + min(x, y, 7) + max (x, y)", 14],
  ["log(exp(x)) + log10(100) + log2(8) + cos(pi) + abs(-sqrt(4))", 9],
  ["\tx\n*\u00a0y ", 6],
])("%j is %f at x = 3, y = 2", (text, value) => {
  expect(evaluate(parse(text), [3, 2])).toBeCloseTo(value, 14);
});

test.each(["constructor", "this", "true", "null", "__proto__", "pi", "exp", "e1", "λ_2"])(
  "%s can name a parameter",
  (name) => {
    expect(evaluate(parseExpression(`2 * ${name} + exp(0)`, ["other", name]), [0, 5])).toBe(11);
  },
);

test.each([
  ["z", /^model\.yaml:7: .*"z" is not a parameter. The parameters are: x, y/],
  ["constructor", /not a parameter/],
  ["toString(x)", /not a function. There are: sqrt/],
  ["ln(x)", /Write log/],
  ["x(1 + y)", /Write x\*\(/],
  ["sqrt", /Write sqrt\(/],
  ["sqrt()", /takes 1 argument, not 0/],
  ["log(x, 2)", /takes 1 argument, not 2/],
  ["pow(x)", /takes 2 arguments, not 1/],
  ["min(x)", /2 or more/],
  ["max(x y)", /operator is missing between "x" and "y"/],
  ["2x", /operator is missing/],
  ["(x)(y)", /operator is missing/],
  ["1.2.3", /operator is missing/],
  ["x ** 2", /with "\^"/],
  ["1,5", /decimals with a point/],
  ["x,", /missing after ","/],
  ["x + * y", /missing before "\*"/],
  ["()", /brackets is empty/],
  ["(x", /not closed/],
  ["x) + (y", /has no "\("/],
  ["x − 1", /U\+2212/],
  ["1e999", /beyond float64/],
  ["1e-999", /beyond float64/],
  [" ", /empty/],
  ...["x % 2", "x > 1 ? 1 : 0", "x.y", "x[0]", "'x'", "!x", "x; y", "$(x)"].map((text) => [text, /is not allowed/]),
])("%j is refused", (text, message) => {
  expect(() => parse(text)).toThrow(InputError);
  expect(() => parse(text)).toThrow(message);
});

test("everything works up to the limits, and is refused beyond them", () => {
  const nested = (depth) => `${"(".repeat(depth)}x${")".repeat(depth)}`;
  const chain = (link) => `${link.repeat((longestExpression - 1) / link.length)}x`;
  for (const text of [nested(deepestBrackets), ...["-", "x+", "x*", "x/", "x^"].map(chain)]) {
    const e = parse(text);
    const value = evaluate(e, [1]);
    expect(variablesOf(e)).toEqual([0]);
    expect(enclose(e, [{ low: 1, high: 1 }])).toEqual({ low: value, high: value });
    expect(splitAffine(e).parts).toHaveLength(1);
    expect(formatExpression(e)).toContain("x");
  }
  expect(() => parse(nested(deepestBrackets + 1))).toThrow(/nest more than 64/);
  expect(() => parse(`${chain("x+")}+x`)).toThrow(/more than 2000 characters/);
});

test("a formatted formula parses back to itself", () => {
  fc.assert(
    fc.property(expressions(), (e) => void expect(parse(formatExpression(e))).toEqual(e)),
    { seed: 3, numRuns: 1000 },
  );
});

test("any text either parses or gives an InputError", () => {
  const piece = fc.constantFrom(..."xy12.e+-*/^(),() ", "min(", "sqrt(", "this", "µ", "𝑥", "\0");
  fc.assert(
    fc.property(fc.string({ unit: piece, maxLength: 8 }), (text) => {
      try {
        return typeof evaluate(parse(text), [1, 2]) === "number";
      } catch (error) {
        return error instanceof InputError;
      }
    }),
    { seed: 4, numRuns: 20_000 },
  );
});
