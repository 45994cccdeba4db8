import fc from "fast-check";
import { expect, test } from "vitest";
import { formatExactly, parseDecimal } from "../../compiler/readers/decimal.js";
import { replayOn } from "../../compiler/readers/replay.js";

test("decimals of any length are read as the engine reads them", () => {
  const digits = fc.stringMatching(/^\d{0,12}$/);
  fc.assert(
    fc.property(fc.constantFrom("", "-", "+"), digits, fc.constantFrom("", ".", ".."), digits, (...parts) => {
      const text = parts.join("");
      expect(parseDecimal(text)).toBe(text === "" ? Number.NaN : Number(text));
    }),
    { seed: 1, numRuns: 3000 },
  );
});

test("every finite number is printed so that it reads back", () => {
  fc.assert(
    fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), (x) =>
      Object.is(parseDecimal(formatExactly(x)), x),
    ),
    { seed: 1, numRuns: 1000 },
  );
});

test.each([false, true])("a replay reads no further than its results are taken (resample: %s)", async (resample) => {
  const metadata = { parameters: [], inputs: [{ name: "u" }], outputs: [{ name: "y" }], time: { step: 1 } };
  const stepper = { metadata, step: ([u]) => ({ values: [u], bounds: [0], status: 0 }) };
  let [read, taken] = [0, -1];
  function* endless() {
    yield Buffer.from("time,u\n");
    for (;;) yield Buffer.from(Array.from({ length: 100 }, () => `${read++},0.5\n`).join(""));
  }
  for await (const piece of replayOn(stepper, endless(), { file: "log", resample })) {
    taken += piece.split("\n").length - 1;
    expect(taken).toBe(read);
    if (taken >= 1000) break;
  }
  expect(taken).toBe(1000);
});
