import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { Builder } from "../../compiler/program/builder.js";
import { encodeModel } from "../../compiler/program/encode.js";
import { float32 } from "../../compiler/program/precision.js";
import { decodeFile } from "../../runtime/file.js";
import { load } from "../../runtime/index.js";
import { metadataFor } from "./random-program.js";

/** Its outputs are the first reading, a running total of the second, the steps since a start, and the last pause. */
function counterFile(initial = 10) {
  const p = new Builder(float32, { inputs: 3, outputs: 4 });
  const [total, pause, steps] = [p.state("total", 1, initial), p.state("pause"), p.cache("steps")];
  const program = p.build({
    step: () => {
      total.set(total.plus(p.inputs.at(1)));
      steps.set(steps.plus(1));
      p.values.set(p.concat([p.inputs.at(0), total, steps, pause]));
      p.when(p.inputs.at(2).equals(1), () => p.bounds.set(2));
    },
    resume: (elapsed) => pause.set(elapsed),
  });
  const { inputs, outputs, ...rest } = metadataFor(program);
  const parameters = [{ ...inputs[0], name: "h", scale: "linear" }];
  const measured = outputs.with(2, { ...outputs[2], measured: { accuracy: 1 } });
  return encodeModel({ ...rest, parameters, inputs: [inputs[1]], outputs: measured }, program);
}

function stepped(model, ...row) {
  model.inputs.set(row);
  model.step();
  return [...model.values];
}

describe("a loaded model", () => {
  it("finds readings and outputs by name", () => {
    const model = load(counterFile());
    const names = ["h", "u1", "y2_measured", "y0", "y3", "y0_measured", "H", "constructor"];
    expect(names.map((name) => model.indexOf(name))).toEqual([0, 1, 2, 0, 3, -1, -1, -1]);
  });

  it("starts with missing readings, and never changes them", () => {
    const model = load(counterFile());
    expect([...model.inputs]).toEqual([NaN, NaN, NaN]);
    stepped(model, 0.1, 1e300, 3);
    model.reset();
    expect([...model.inputs]).toEqual([0.1, 1e300, 3]);
    expect([model.values[0], model.bounds[0], model.errors[0]]).toEqual([NaN, Infinity, NaN]);
    expect(stepped(model, 0, 1)).toEqual([0, 11, 1, 0]);
  });

  it("rounds readings to float32 and keeps finite ones finite", () => {
    const model = load(counterFile());
    const seen = [0.1, -0, 1e39, -1e300, Infinity, NaN].map((x) => stepped(model, x)[0]);
    expect(seen).toEqual([Math.fround(0.1), -0, float32.largest, -float32.largest, Infinity, NaN]);
  });

  it("keeps no bound from an earlier step", () => {
    const model = load(counterFile());
    expect([1, 0].map((flag) => stepped(model, 0, 0, flag) && model.bounds[0])).toEqual([2, Infinity]);
  });

  it("needs no Node API", () => {
    const folder = new URL("../../runtime/", import.meta.url);
    const sources = readdirSync(folder)
      .filter((name) => name.endsWith(".ts"))
      .map((name) => readFileSync(new URL(name, folder), "utf8"))
      .join("");
    const packages = new Set([...sources.matchAll(/from "([^.][^"]*)";/g)].map((match) => match[1]));
    expect(packages).toEqual(new Set(["crc-32", "msgpackr/unpack"]));
    expect(sources).not.toMatch(/\b(Buffer|process)\./);
  });
});

describe("saved state", () => {
  it("has the documented bytes", () => {
    const file = counterFile();
    const model = load(file);
    stepped(model, 0, -NaN);
    const expected = Buffer.from("00000000" + "0000c07f" + "00000000", "hex");
    expected.writeUInt32LE(decodeFile(file).checksum);
    const zlibChecksum = gzipSync(expected).subarray(-8, -4);
    expect(Buffer.from(model.save())).toEqual(Buffer.concat([expected, zlibChecksum]));
    expect(model.savedSize).toBe(16);
    expect(() => model.save(new Uint8Array(15))).toThrow(/16 bytes/);
  });

  it("continues the state in another instance, with fresh caches and the time that passed", () => {
    const [first, second] = [load(counterFile()), load(counterFile())];
    stepped(first, 0, 5);
    stepped(second, 0, 100);
    expect(second.restore(first.save(new Uint8Array(64).subarray(3)), 2.5)).toBe(true);
    expect(stepped(second, 0, 1)).toEqual([0, 16, 1, 2.5]);
  });

  it("is refused, and changes nothing, when damaged, foreign or given an impossible time", () => {
    const model = load(counterFile());
    const saved = model.save();
    const before = stepped(model, 0, 5);
    for (let at = 0; at < saved.length; at++) {
      expect(model.restore(saved.subarray(0, at), 0)).toBe(false);
      for (let bit = 0; bit < 8; bit++) expect(model.restore(saved.with(at, saved[at] ^ (1 << bit)), 0)).toBe(false);
    }
    for (const bytes of [load(counterFile(11)).save(), new Uint8Array(16), undefined, "0123456789abcdef"]) {
      expect(model.restore(bytes, 0)).toBe(false);
    }
    for (const elapsed of [-1e-300, NaN, undefined, null]) expect(model.restore(saved, elapsed)).toBe(false);
    expect([...model.values]).toEqual(before);
    expect(stepped(model, 0, 1)).toEqual([0, 16, 2, 0]);
  });
});
