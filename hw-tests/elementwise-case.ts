import { Builder } from "../compiler/program/builder.js";
import type { Precision } from "../compiler/program/precision.js";
import type { Value } from "../compiler/program/value.js";
import { fileOf, noise, specialReals } from "./sample-models.js";

const unary = ["copy", "not", "negated", "abs", "sqrt", "floor"] as const;
const binary = ["plus", "minus", "times", "over", "min", "max", "below", "atMost", "equals", "and", "or"] as const;
const edges = [...specialReals, 0.5, -0.5, 8388607.5, -8388607.5, 2 ** 23, -(2 ** 31), 2 ** 32];

/** Every elementwise instruction at each length, with its sources as arrays and as single reals, and dot products. */
export function elementwiseCase(precision: Precision, lengths: readonly number[]) {
  const longest = Math.max(...lengths);
  const emit = (p: Builder): Value[] =>
    lengths.flatMap((n) => {
      const [a, b, s] = [p.inputs.slice(0, n), p.inputs.slice(longest, longest + n), p.inputs.at(2 * longest)];
      const pairs = [a, s].flatMap((x) => [b, s].map((y) => [x, y]));
      const updated = (change: (target: Value) => void): Value => {
        const target = p.variable(n);
        target.set(b);
        change(target);
        return target;
      };
      return [
        ...unary.map((op) => a[op]()),
        ...pairs.flatMap(([x, y]) => [
          ...binary.map((op) => x[op](y)),
          ...[p.select(x, y, a), p.select(b, x, y)],
          ...[updated((target) => p.addScaled(target, x, y)), updated((target) => p.scaleInto(target, x, y))],
        ]),
        updated((target) => target.set(s)),
        updated((target) => target.set(target.minus(a))),
        updated((target) => target.slice(0, n - 1).set(target.slice(1))),
        updated((target) => target.slice(1).set(target.slice(0, n - 1))),
        ...[a.dot(a), a.dot(b)],
      ];
    });
  const inputs = 2 * longest + 1;
  const build = (outputs: number, use: (p: Builder, results: Value) => void) => {
    const p = new Builder(precision, { inputs, outputs });
    return p.build({ step: () => use(p, p.concat(emit(p))) });
  };
  let outputs = 0;
  build(0, (_, results) => {
    outputs = results.length;
  });
  const row = (entry: (j: number) => number): number[] => Array.from({ length: inputs }, (_, j) => entry(j));
  const special = edges.map((_, i) => row((j) => edges[(i + j * (j < longest ? 1 : i + 1)) % edges.length]));
  const rows = [row((j) => 3 * noise(1, j)), row(() => -0), ...special];
  return { bytes: fileOf(build(outputs, (p, results) => p.values.set(results))), rows };
}
