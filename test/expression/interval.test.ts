import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { formatExpression } from "../../compiler/expression/expression.js";
import { parseExpression } from "../../compiler/expression/parse.js";
import { backends, between } from "./backends.js";
import { contains, expressions, names, preciseValue, scaledInteger } from "./reference.js";

const effort = Number(process.env.ROMLET_TEST_EFFORT ?? 1);
const runs = (count) => ({ seed: 1, numRuns: count * effort });
const parse = (text) => parseExpression(text, names);

/** Evenly spread, with full mantissas. */
const uniform = (low, high) =>
  fc.noBias(fc.bigInt(0n, 2n ** 53n)).map((n) => low + (high - low) * (Number(n) / 2 ** 53));

/** Each function, a span of ordinary arguments, and the widest enclosure allowed there, in units of 2u·|value|. */
const functions = [
  ["x + 0.1", 1, 9, 6],
  ["0.1 * x", -9, 9, 8],
  ["1 / x", 1, 9, 5],
  ["sqrt(x)", 0, 9, 5],
  ["x^3", -9, 9, 10],
  ["x^-2", 1, 9, 12],
  ["x^1.5", 0, 9, 20],
  ["x^0.8", 0.1, 10, 35],
  ["exp(x)", -70, 80, 10],
  ["log(x)", 0.3, 3, 14],
  ["log10(x)", 0, 1000, 20],
  ["log2(x)", 0, 1000, 20],
  ["sin(x)", -3, 3, 10],
  ["cos(x)", -1.5, 1.5, 10],
  ["tan(x)", -1.5, 1.5, 25],
  ["sinh(x)", -2, 2, 30],
  ["cosh(x)", -5, 5, 15],
  ["tanh(x)", -2, 2, 30],
  ["asin(x)", -1, 1, 18],
  ["acos(x)", -1, 1, 18],
  ["atan(x)", -4, 4, 14],
];

describe.each(backends)("on $name", ({ precision, encloser }) => {
  const anyFloat = (precision.name === "float32" ? fc.float : fc.double)({ noNaN: true, noDefaultInfinity: true });
  const over = (text, x, y = between(0)) => encloser(parse(text))([x, y]);

  test("+ − × ÷ and sqrt contain the exact result, through underflow and overflow", () => {
    const unit = scaledInteger(1);
    const sign = (n) => (n < 0n ? -1n : 1n);
    /** Each has the sign of bound − result. */
    const excess = {
      "x + y": (bound, x, y) => bound - x - y,
      "x - y": (bound, x, y) => bound - x + y,
      "x * y": (bound, x, y) => bound * unit - x * y,
      "x / y": (bound, x, y) => (bound * y - x * unit) * sign(y),
      "sqrt(abs(x))": (bound, x) => bound * bound * sign(bound) - x * sign(x) * unit,
    };
    const number = fc.oneof(
      anyFloat,
      fc.noBias(anyFloat),
      uniform(-4, 4).map(precision.round),
      fc.integer({ min: -4, max: 4 }),
    );
    for (const [text, compare] of Object.entries(excess)) {
      const run = encloser(parse(text));
      const holds = (a, b, c, d, arePoints) => {
        const [x, y] = arePoints ? [between(a), between(c)] : [between(a, b), between(c, d)];
        const { low, high } = run([x, y]);
        if (text === "x / y" && y.low <= 0 && y.high >= 0) return Number.isNaN(low) && Number.isNaN(high);
        if (!(low < Infinity && high > -Infinity)) return false;
        const at = (bound, s, t) => compare(...[bound, s, t].map(scaledInteger));
        const isInside = (s, t) =>
          (low === -Infinity || at(low, s, t) <= 0n) && (high === Infinity || at(high, s, t) >= 0n);
        return [x.low, x.high].every((s) => isInside(s, y.low) && isInside(s, y.high));
      };
      fc.assert(fc.property(number, number, number, number, fc.boolean(), holds), runs(600));
    }
  });

  test.each(functions)("%s is enclosed tightly on [%f, %f]", (text, from, to, ulps) => {
    const e = parse(text);
    const run = encloser(e);
    fc.assert(
      fc.property(uniform(from, to).map(precision.round), (x) => {
        const found = run([between(x), between(0)]);
        const value = preciseValue(e, [x]);
        expect(contains(found, value)).toBe(true);
        expect((found.high - found.low) / (2 * precision.unitRoundoff * value.abs().toNumber())).toBeLessThan(ulps);
      }),
      runs(40),
    );
  });

  test.each(functions)("%s is enclosed at extreme arguments", (text) => {
    const e = parse(text);
    const run = encloser(e);
    const nearBreaks = fc
      .tuple(
        fc.constantFrom(1, Math.PI / 2, Math.LN2 / 2, Math.SQRT2),
        fc.integer({ min: -4200, max: 4200 }),
        fc.boolean(),
      )
      .map(([grain, n, isSmall]) => grain * (isSmall ? n % 5 : n));
    const argument = fc.oneof(anyFloat, fc.noBias(anyFloat), nearBreaks, uniform(-800, 800), uniform(0.999, 1.001));
    fc.assert(
      fc.property(argument.map(precision.round), (x) => {
        const value = preciseValue(e, [x]);
        const found = run([between(x), between(0)]);
        // A pole cannot be ruled out right beside it, nor where the period is no longer resolved.
        if (text === "tan(x)" && Number.isNaN(found.low)) return Math.abs(x) > 6000 || value.abs().gt(1e5);
        return !value.isFinite() || contains(found, value);
      }),
      runs(40),
    );
  });

  test("sine and cosine find the peaks inside an interval, and no others", () => {
    for (const name of ["sin", "cos"]) {
      const run = encloser(parse(`${name}(x)`));
      fc.assert(
        fc.property(uniform(-30, 30), uniform(0, 7), (start, width) => {
          const x = between(precision.round(start), precision.round(start + width));
          const samples = Array.from({ length: 1001 }, (_, i) => Math[name](x.low + ((x.high - x.low) * i) / 1000));
          const { low, high } = run([x, between(0)]);
          expect(low).toBeCloseTo(Math.min(...samples), 4);
          expect(high).toBeCloseTo(Math.max(...samples), 4);
        }),
        runs(100),
      );
    }
  });

  test("random formulas contain their value at any point of a box, or say NaN", () => {
    const end = fc.oneof(uniform(-3, 3), uniform(0, 1), fc.constantFrom(0, 1)).map(precision.round);
    const sample = fc.tuple(end, end, end).map((three) => three.toSorted((a, b) => a - b));
    let finite = 0;
    fc.assert(
      fc.property(expressions(), sample, sample, (e, x, y) => {
        const found = encloser(e)([x, y].map(([low, , high]) => ({ low, high })));
        expect(Number.isNaN(found.low), formatExpression(e)).toBe(Number.isNaN(found.high));
        if (Number.isNaN(found.low)) return;
        for (const k of [0, 1, 2]) {
          const value = preciseValue(e, [x[k], y[k]]);
          if (!value.isFinite()) continue;
          finite++;
          expect(contains(found, value), formatExpression(e)).toBe(true);
        }
      }),
      runs(250),
    );
    expect(finite).toBeGreaterThan(350);
  });

  test.each([
    "sqrt(x)",
    "sqrt(2*x)",
    "sqrt(0.1*x/3)",
    "x^0.8",
    "(x*x)^0.3",
    "sqrt(x^2 + x)",
    "sqrt(1 - x)",
    "sqrt(tanh(x))",
    "sqrt(-(-2*x))",
  ])("%s is defined on [0, 1], and starts at 0", (text) => {
    const { low, high } = over(text, between(0, 1));
    expect(low).toBeCloseTo(0, 30);
    expect(high).toBeLessThan(1.5);
  });

  test.each([
    ["sqrt(x)", -1e-30, 1],
    ["log(x)", 0, 1],
    ["log(x)", -2, -1],
    ["1/x", 0, 1],
    ["0/x", -1, 1],
    ["x^-0.8", 0, 1],
    ["x^-2", -1, 1],
    ["x^0.8", -1, 1],
    ["tan(x)", 1, 2],
    ["asin(x)", 0, 1.001],
    ["acos(x)", -1.001, 0],
    ["log(x)^0", -1, 1],
    ["x + sqrt(-1)", 0, 1],
    ...functions.map(([text]) => [`max(0, ${text})`, Number.NaN, Number.NaN]),
  ])("%s is undefined on [%f, %f]", (text, low, high) => {
    expect(over(text, { low, high })).toEqual({ low: Number.NaN, high: Number.NaN });
  });

  test("a switch whose exponential overflows stays within [0, 1]", () => {
    const { low, high } = over("1 / (1 + exp(x))", between(-2000, 2000));
    expect(low).toBe(0);
    expect(high).toBeCloseTo(1, 5);
  });
});
