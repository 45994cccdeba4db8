import fc from "fast-check";
import { expect, test } from "vitest";
import { select, when, whileLoop } from "../../runtime/wasm/code.js";
import { ModuleWriter } from "../../runtime/wasm/module.js";
import { f64, f64x2, i32, v128 } from "../../runtime/wasm/operations.js";

function instantiate(writer, imports = {}, memory = new WebAssembly.Memory({ initial: 1 })) {
  const module = new WebAssembly.Module(writer.encode());
  return new WebAssembly.Instance(module, { env: { memory, ...imports } }).exports;
}

test("every 32-bit constant comes back", () => {
  const comesBack = (value) => {
    const writer = new ModuleWriter();
    writer.define({ parameters: [], result: "i32", exportAs: "get" }, () => [i32.const(value)]);
    return instantiate(writer).get() === value;
  };
  fc.assert(fc.property(fc.integer(), comesBack), { seed: 1, examples: [[63], [64], [-64], [-65], [-(2 ** 31)]] });
});

test("a vector loop on a shared memory scales an array, and reports through an import", () => {
  const writer = new ModuleWriter({ sharedPages: 2 });
  const report = writer.import("report", { parameters: ["f64"] });
  writer.define({ parameters: ["i32", "f64"], exportAs: "scale" }, (declare, end, factor) => {
    const at = declare("i32");
    return [
      whileLoop(i32.ltU(at, end), [
        v128.store(at, f64x2.mul(v128.load(at, 800), f64x2.splat(factor)), 800),
        at.set(i32.add(at, i32.const(16))),
      ]),
      when(end, report(select(at, f64.load(at, 792), factor)), report(f64.const(0.1))),
    ];
  });
  const memory = new WebAssembly.Memory({ initial: 1, maximum: 2, shared: true });
  const reals = new Float64Array(memory.buffer, 800, 5);
  reals.set([1, 2, 3, 4, 5]);
  const reported = [];
  const { scale } = instantiate(writer, { report: (value) => reported.push(value) }, memory);
  scale(32, 1.5);
  scale(0, 7);
  expect([...reals]).toEqual([1.5, 3, 4.5, 6, 5]);
  expect(reported).toEqual([6, 0.1]);
});
