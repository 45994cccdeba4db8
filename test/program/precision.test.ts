import fc from "fast-check";
import { expect, it } from "vitest";
import { InputError } from "../../compiler/input-error.js";
import { float32, float64, nextDown, nextUp } from "../../compiler/program/precision.js";
import { findTarget } from "../../compiler/program/target.js";

const options = { seed: 1, numRuns: 3000 };

/** The position of x among the floats of an array type. */
function rank(x, Reals, Integers) {
  const bits = BigInt(new Integers(Reals.of(Math.abs(x)).buffer)[0]);
  return x < 0 ? -bits : bits;
}

it("nextUp and nextDown give the neighbouring float64", () => {
  const edges = [
    0,
    -0,
    1,
    -1,
    2 ** -1022,
    Number.MIN_VALUE,
    -Number.MIN_VALUE,
    Number.MAX_VALUE,
    1 + 2 ** -20 - 2 ** -52,
  ];
  const position = (x) => rank(x, Float64Array, BigUint64Array);
  const property = fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), (x) => {
    return position(nextUp(x)) === position(x) + 1n && position(nextDown(x)) === position(x) - 1n;
  });
  fc.assert(property, { ...options, examples: edges.map((x) => [x]) });
  expect([Infinity, -Infinity, NaN].map(nextUp)).toEqual([Infinity, -Number.MAX_VALUE, NaN]);
});

it("up and down enclose a number between neighbouring float32", () => {
  const numbers = fc.oneof(
    fc.double({ noNaN: true }),
    fc.tuple(fc.float({ noNaN: true }), fc.constantFrom(1, 1 + 1e-9, 1 - 1e-9, 0.7)).map(([x, factor]) => x * factor),
  );
  const property = fc.property(numbers, (x) => {
    const [low, high] = [float32.down(x), float32.up(x)];
    const apart = rank(high, Float32Array, Uint32Array) - rank(low, Float32Array, Uint32Array);
    const areFloats = Math.fround(low) === low && Math.fround(high) === high;
    return areFloats && low <= x && x <= high && apart === (Math.fround(x) === x ? 0n : 1n);
  });
  fc.assert(property, options);
  expect([float32.down(1e39), float32.up(1e-50), float32.up(NaN)]).toEqual([float32.largest, 2 ** -149, NaN]);
});

it.each([float32, float64])("gamma in $name is at least nu / (1 − nu), in exact arithmetic", (precision) => {
  for (const n of [1, 2, 3, 45, 1000, 123457]) {
    const scaled = BigInt(precision.gamma(n) * 2 ** 120);
    expect(scaled * (BigInt(1 / precision.unitRoundoff) - BigInt(n)) >= BigInt(n) << 120n).toBe(true);
    expect(precision.gamma(n)).toBeLessThan(1.01 * n * precision.unitRoundoff);
  }
  expect(precision.gamma(2 ** 53)).toBe(Infinity);
});

it("an unknown target is refused with the known ones", () => {
  expect(findTarget("atmega328p")).toMatchObject({ flash: 20480, ram: 1280, precision: float32 });
  expect(() => findTarget("constructor")).toThrow(InputError);
  expect(() => findTarget("m4")).toThrow(/cortex-m4f/);
});
