import fc from "fast-check";
import { expect, test } from "vitest";
import { chunksOf, digestOf, joined, pack, unpack } from "../../compiler/jobs/packing.js";
import { steadySnapshot } from "../../compiler/methods/steady/snapshot.js";
import { rodTruth, solveAt } from "./rod-solves.js";

const leaf = fc.oneof(
  fc.double(),
  fc.string(),
  fc.constant(undefined),
  fc.float64Array(),
  fc.int32Array(),
  fc.uint8Array(),
);
const data = fc.array(fc.record({ one: leaf, many: fc.array(leaf) }));

test("plain data comes back as it was, however its bytes are cut", () => {
  fc.assert(
    fc.property(data, fc.integer({ min: 1, max: 100 }), (value, size) => {
      const chunks = Array.from(chunksOf(pack(value), size), (chunk) => Buffer.from(chunk));
      expect(unpack(joined(chunks, SharedArrayBuffer))).toEqual(value);
      expect(digestOf(chunks)).toBe(digestOf(pack(value)));
    }),
    { seed: 1 },
  );
});

test("an array that is used twice stays one, and a view takes only its own part", () => {
  const view = Float64Array.of(1, 2, 3, 4).subarray(1, 3);
  const [first, second] = unpack(joined(pack([view, view])));
  expect(first).toBe(second);
  expect([...first]).toEqual([2, 3]);
});

test("values that differ in a sign, a type or a last bit have different digests", () => {
  const values = [0, -0, "0", [0], Float64Array.of(0), Float64Array.of(-0), Int32Array.of(0, 0), 1, 1 + 2 ** -52];
  expect(new Set(values.map((value) => digestOf(pack(value)))).size).toBe(values.length);
});

test("a function cannot be packed", () => {
  expect(() => pack({ solve: () => 0 })).toThrow(/function/);
});

test("a solver that has travelled gives the same bits", async () => {
  const truth = await rodTruth();
  const copy = unpack(joined(pack(truth), SharedArrayBuffer));
  expect(steadySnapshot.prepare(copy)(solveAt(0.3))).toEqual(steadySnapshot.prepare(truth)(solveAt(0.3)));
});
