import fc from "fast-check";
import { unpack } from "msgpackr";
import { describe, expect, it } from "vitest";
import { Builder } from "../../compiler/program/builder.js";
import { encodeImage, encodeModel, packFile } from "../../compiler/program/encode.js";
import { float32, float64 } from "../../compiler/program/precision.js";
import { checksumOf } from "../../runtime/bytes.js";
import { load, ModelFileError } from "../../runtime/index.js";
import { fileOf, metadataFor, randomProgram } from "./random-program.js";

function scaling(precision, factors) {
  const p = new Builder(precision, { inputs: 1, outputs: factors.length });
  return p.build({ step: () => p.values.set(p.constant(factors).times(p.inputs)) });
}

const program = scaling(float32, [1.5, -2.25]);
const metadata = metadataFor(program);
const file = fileOf(program);

function refusal(bytes) {
  try {
    load(bytes);
  } catch (error) {
    if (error instanceof ModelFileError) return error.message;
    throw error;
  }
  return "accepted";
}

/** A copy of an image with some 32-bit words changed, and its checksum put right. */
function patched(image, changes) {
  const words = new Uint32Array(image.slice().buffer);
  for (const [at, word] of changes) words[at] = word;
  words[1] = checksumOf(new Uint8Array(words.buffer, 8));
  return new Uint8Array(words.buffer);
}

describe("a model file", () => {
  it("is plain MessagePack around the image of docs/format.md", () => {
    const { image, checksum, ...rest } = unpack(file.slice());
    expect(rest).toEqual({ format: "romlet", version: 1, metadata });
    expect(checksum).toHaveLength(4);
    const header = [0x544c4d52, 0xeeb7cdfa, 104, 1, 4, 0, 2, 1, 2, 2, 2, 0, 0, 1];
    const code = [3, 4, 9, 0, 4, 0x204, 0x02, 0x00, 0x09, 0];
    expect([...new Uint32Array(Uint8Array.from(image).buffer)]).toEqual([...header, 0x3fc00000, 0xc0100000, ...code]);
  });

  it("has the same bytes whatever the order of the metadata's keys", () => {
    const reversed = Object.fromEntries(Object.entries({ ...metadata, extra: undefined }).reverse());
    expect(encodeModel(reversed, program)).toEqual(file);
  });

  it.each([float32, float64])(
    "keeps the bits of its $name constants, at any offset of a buffer that is then wiped",
    (precision) => {
      const factors = [1.5, -2.25, 1e-9, 2.254e-3, 3e30, -0, 1e-42, Infinity, NaN];
      const bytes = fileOf(scaling(precision, factors));
      const shifted = Array.from({ length: 8 }, (_, offset) =>
        Buffer.concat([Buffer.alloc(offset), bytes, Buffer.alloc(3)]).subarray(offset, -3),
      );
      for (const source of [...shifted, bytes.slice().buffer]) {
        const model = load(source);
        (source instanceof ArrayBuffer ? new Uint8Array(source) : source).fill(0xff);
        model.inputs[0] = 1;
        model.step();
        expect([...model.values]).toEqual(factors.map((x) => precision.round(x)));
        expect(model.metadata.name).toBe("random");
      }
    },
  );
});

describe("load refuses", () => {
  it("every change of a single byte", () => {
    const changed = file.slice();
    const missed = [];
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    for (let at = 0; at < file.length; changed[at] = file[at++]) {
      for (let flips = 1; flips < 256; flips++) {
        changed[at] = file[at] ^ flips;
        if (!refusal(changed).includes("damaged")) missed.push([at, flips]);
      }
    }
    Error.stackTraceLimit = stackTraceLimit;
    expect(missed).toEqual([]);
  });

  it("every truncation, and added bytes", () => {
    for (let length = 1; length < file.length; length++) expect(refusal(file.subarray(0, length))).toMatch(/cut short/);
    expect(refusal(new Uint8Array(0))).toMatch(/empty/);
    expect(refusal(Buffer.concat([file, file]))).toMatch(/damaged/);
    expect(refusal(Uint8Array.of(...file, 10))).toMatch(/damaged/);
  });

  it("other files, and what is not bytes", () => {
    expect(refusal(Buffer.from("name: heat-sink\n"))).toMatch(/not a .romlet file.*romlet compile/);
    for (const source of ["m.romlet", undefined, null, 5, {}]) expect(refusal(source)).toMatch(/Uint8Array/);
    fc.assert(
      fc.property(fc.uint8Array(), (bytes) => refusal(bytes) !== "accepted"),
      { seed: 1 },
    );
  });

  it("a newer format or instruction", () => {
    const image = encodeImage(program);
    expect(refusal(packFile(metadata, image, 2))).toMatch(/format version 2. Update/);
    expect(refusal(packFile(metadata, patched(image, [[3, 2]])))).toMatch(/image of version 2. Update/);
    expect(refusal(packFile(metadata, patched(image, [[21, 0x2ff]])))).toMatch(/instruction number 255. Update/);
  });

  it.each([
    [/metadata is missing/, null],
    [/outputs\[0\].guarantee/, { ...metadata, outputs: [{ name: "y" }] }],
    [/names 0 readings/, { ...metadata, inputs: [] }],
    [/float64/, { ...metadata, precision: "float64" }],
    [/same name/, { ...metadata, inputs: [{ ...metadata.inputs[0], name: "y0" }] }],
  ])("wrong metadata: %s", (message, wrong) => {
    expect(refusal(packFile(wrong, encodeImage(program)))).toMatch(message);
  });

  const span = (region, offset = 0, length = 1) => ({ region, offset, length });
  const instruction = (op, sizes, operands = [], blocks = []) => ({ op, sizes, operands, blocks });
  const loops = (depth, limit) =>
    depth === 0 ? [] : [instruction("repeat", [limit], [span("scratch")], [loops(depth - 1, limit)])];
  const calls = (count, times) =>
    Array.from({ length: count }, (_, k) => Array(k && times).fill(instruction("call", [k - 1])));

  it.each([
    [/outside values/, { step: [instruction("copy", [2], [span("values", 1, 2), span("inputs")])] }],
    [/writes to constants/, { step: [instruction("copy", [1], [span("constants"), span("inputs")])] }],
    [/overlaps/, { step: [instruction("negate", [2], [span("values", 0, 2), span("values", 1)])] }],
    [/0 for its n/, { step: [instruction("sum", [0], [span("values"), span("inputs", 0, 0)])] }],
    [/cannot have the sizes 6/, { step: [instruction("raise", [6], [span("inputs")])] }],
    [/0 for its routine/, { routines: [[instruction("call", [0])]] }],
    [/reset uses inputs/, { reset: program.step }],
    [/nest deeper/, { step: loops(32, 1) }],
    [/nest deeper/, { routines: calls(33, 1) }],
    [/operations/, { step: loops(3, 2000) }],
    [/operations/, { routines: calls(30, 3), step: [instruction("call", [29])] }],
    [/arena/, { lengths: { ...program.lengths, cache: 2 ** 31 } }],
  ])("an unsafe program with right checksums: %s", (message, change) => {
    expect(refusal(packFile(metadata, encodeImage({ ...program, ...change })))).toMatch(message);
  });

  it("an altered image with right checksums, or else steps it to a valid status", () => {
    const original = randomProgram(3, float32);
    const image = encodeImage(original);
    const words = new Uint32Array(image.buffer);
    let accepted = 0;
    const property = fc.property(fc.nat(words.length - 1), fc.nat(31), (at, bit) => {
      const bytes = packFile(metadataFor(original), patched(image, [[at, words[at] ^ (1 << bit)]]));
      if (refusal(bytes) !== "accepted") return;
      accepted++;
      expect([0, 1, 2, 3, 4, 5]).toContain(load(bytes).step());
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
    expect(accepted).toBeGreaterThan(20);
  });
});
