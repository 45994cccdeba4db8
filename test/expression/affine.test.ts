import fc from "fast-check";
import { expect, test } from "vitest";
import { splitAffine } from "../../compiler/expression/affine.js";
import { binary, constantExpression, formatExpression } from "../../compiler/expression/expression.js";
import { parseExpression } from "../../compiler/expression/parse.js";
import { expressions, names, scaledInteger } from "./reference.js";

const split = (text) => splitAffine(parseExpression(text, names));

test.each([
  ["2330 * 700", 1631000, []],
  ["4 + 17*sqrt(x)", 4, [[17, "sqrt(x)"]]],
  [
    "-(x - 2*y)/4 + x",
    0,
    [
      [0.75, "x"],
      [0.5, "y"],
    ],
  ],
  ["2*x*y + y*(3*x)", 0, [[5, "x*y"]]],
  ["6/(2*x)", 0, [[3, "1/x"]]],
  ["x - x + 1", 1, []],
  ["2*x/3", 0, [[2, "x/3"]]],
  [
    "0.1*(x + 3)",
    0,
    [
      [0.1, "x"],
      [0.1, "3"],
    ],
  ],
  ["0.1 + 0.2", 0, [[1, "0.1 + 0.2"]]],
])("%s splits", (text, constant, parts) => {
  const form = split(text);
  expect(form.constant).toBe(constant);
  expect(form.parts.map(({ weight, atom }) => [weight, formatExpression(atom)])).toEqual(parts);
});

test("atoms share a key exactly when they are the same", () => {
  const key = (text) => split(text).parts[0].key;
  expect(key("3 * exp(x + y)")).toBe(key("exp(y+x)/2"));
  expect(new Set(["x", "y", "x/y", "y/x", "x^y", "exp(-x)", "exp(x)"].map(key)).size).toBe(7);
});

/** The exact value as [numerator, denominator], or undefined after a division by zero. */
function rational(e, point) {
  if (e.kind === "number") return [scaledInteger(e.value), scaledInteger(1)];
  if (e.kind === "variable") return [point[e.index], 7n];
  const operands = (e.operands ?? (e.kind === "negate" ? [e.operand] : [e.left, e.right])).map((x) =>
    rational(x, point),
  );
  if (operands.includes(undefined)) return undefined;
  const [[a, b], [c, d] = []] = operands;
  if (e.kind === "negate") return [-a, b];
  if (e.kind === "call") return a * b < 0n ? [-a, b] : [a, b];
  if (e.operator === "/") return c === 0n ? undefined : [a * d, b * c];
  return [{ "+": a * d + c * b, "-": a * d - c * b, "*": a * c }[e.operator], b * d];
}

test("the split is exact in rational arithmetic, and no key repeats", () => {
  const formula = expressions(["abs"], ["+", "-", "*", "/"]);
  const coordinate = fc.bigInt(-99n, 99n);
  fc.assert(
    fc.property(formula, formula, coordinate, coordinate, (left, right, x, y) => {
      const e = binary("+", left, right);
      fc.pre(rational(e, [x, y]) !== undefined);
      const { constant, parts } = splitAffine(e);
      const terms = parts.map(({ weight, atom }) => binary("*", constantExpression(weight), atom));
      const sum = terms.reduce((total, term) => binary("+", total, term), constantExpression(constant));
      expect(rational(binary("-", e, sum), [x, y])[0]).toBe(0n);
      expect(new Set(parts.map(({ key }) => key)).size).toBe(parts.length);
    }),
    { seed: 5, numRuns: 2000 },
  );
});
