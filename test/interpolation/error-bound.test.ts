import { expect, test } from "vitest";
import { largest, vectorOf } from "../../compiler/dense/vector.js";
import { evaluate } from "../../compiler/expression/evaluate.js";
import { variablesOf } from "../../compiler/expression/expression.js";
import { parseExpression } from "../../compiler/expression/parse.js";
import { boundError } from "../../compiler/interpolation/error-bound.js";
import { interpolateSnapshots } from "../../compiler/interpolation/greedy.js";
import { errorOf } from "../../compiler/interpolation/interpolation.js";
import { withMergedVariables, withSharedVariables } from "../../compiler/interpolation/merged-variables.js";
import { seededRandom } from "../../compiler/verify/random.js";

const box = [
  { low: 0.2, high: 0.9 },
  { low: 1, high: 1.5 },
];
const positions = [vectorOf(21, (i) => i / 20)];
const functionOf = (text) => ({ expression: parseExpression(text, ["a", "b", "x"]), box, positions });

test.each([
  "exp(-((x - a) * b * 3)^2)",
  "exp(-9 * (x - a * b)^2)",
  "1 / sqrt((x + a)^2 + (b - 0.9)^2)",
  "sin(4 * a * x) * cos(b + x) + tan(a * x)",
  "log(a + x) * log10(b + x) - log2(1 + a * x)",
  "tanh(5 * (x - a)) + sinh(b * x) / cosh(a * x)",
  "asin(a * x) + acos(x / (b + 0.1)) * atan(a - x)",
  "(a + x)^b + (b + x)^-1.3 + 2^(a * x)",
  "abs(x - a) + max(0, x * 1.3 - a, 0.2) - min(a, x)",
  "sqrt(abs(x - a))",
  // No sample falls on this spike, which only a proof can find.
  "exp(a * x) + x^2 * exp(-1e8 * (a - 0.54321)^2)",
])("the bound on %s holds at every site, and is near the error", (text) => {
  const f = functionOf(text);
  const random = seededRandom(5);
  const draw = () => box.map(({ low, high }) => low + (high - low) * Math.min(1, Math.max(0, 1.2 * random() - 0.1)));
  const at = (point) => positions[0].map((x) => evaluate(f.expression, [...point, x]));
  const training = Array.from({ length: 30 }, draw).map(at);
  const interpolation = interpolateSnapshots({ count: 30, at: (i) => training[i] }, { terms: 5 });
  const { errors, low, high } = boundError(f, interpolation, new Float64Array(21), 1e-9);
  let [worst, faults] = [0, 0];
  for (const g of [[0.54321, 1], ...Array.from({ length: 600 }, draw)].map(at)) {
    for (const [i, error] of errorOf(interpolation, g).entries()) {
      if (!(Math.abs(error) <= errors[i] + 1e-14 && low[i] <= g[i] + 1e-14 && g[i] - 1e-14 <= high[i])) faults++;
      worst = Math.max(worst, Math.abs(error));
    }
  }
  expect(faults).toBe(0);
  expect(largest(errors)).toBeLessThan(3 * worst);
});

test.each([
  ["x - a * b", 1],
  ["(x - a - 2 + b)^2", 1],
  ["exp(x * a * b)", 2],
  ["(x - a * b) / b", 2],
])("%s is left with %i variables, and the same values", (text, count) => {
  const f = functionOf(text);
  const merged = withMergedVariables(f);
  expect(variablesOf(merged.expression).filter((index) => index < 2)).toHaveLength(count);
  const atCorners = ({ expression, box: [a, b] }) =>
    [a.low, a.high].flatMap((p) => [b.low, b.high].map((q) => evaluate(expression, [p, q, 0.1])));
  for (const end of [Math.min, Math.max]) expect(end(...atCorners(merged))).toBeCloseTo(end(...atCorners(f)), 7);
});

test("parts that share a variable are bounded where they can be, and not on their whole box", () => {
  // The pole lies at a − t = −1, b − t = 1.5, which no one t gives.
  const expression = parseExpression("1 / ((x / 99 + 1 + (a - t))^2 + (x / 99 + 1.5 - (b - t))^2)", [
    "a",
    "b",
    "t",
    "x",
  ]);
  const f = { expression, box: [...box, { low: 0, high: 1.5 }], positions };
  expect(variablesOf(withSharedVariables(f).expression)).toHaveLength(3);
  const { errors, high } = boundError(f, { points: [], basis: [] }, new Float64Array(21));
  const nearest = evaluate(expression, [0.2, 1.5, 0.6, 0]);
  for (const bounds of [errors, high]) {
    expect(bounds[0]).toBeGreaterThanOrEqual(nearest);
    expect(bounds[0]).toBeLessThan(4 * nearest);
  }
});
