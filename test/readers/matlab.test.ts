import { readdirSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { InputError } from "../../compiler/input-error.js";
import { parseMatlab, readMatlab } from "../../compiler/readers/matlab.js";
import { listMatrices, selectMatrix } from "../../compiler/readers/matlab-path.js";
import { hasSharedData, sharedPath } from "../shared-data.js";
import { arrayHead, element, header, level4, level5, level73, packed, words } from "./mat-files.js";
import { toRows } from "./rows.js";

const rowsOf = (text) => text.split("|").map((row) => row.split(" ").map(Number));
const parse = (bytes) => parseMatlab(bytes, "m.mat");
const partsOf = (matrix) => (matrix.imaginary ? { re: toRows(matrix), im: toRows(matrix.imaginary) } : toRows(matrix));
const everything = (variables) => Object.fromEntries(listMatrices(variables).map((m) => [m.path, partsOf(m.read())]));

const [wide, square, tall] = ["1.5 0 -3|0 0 1e-300", "0 2|7 0", "1|2|3"].map(rowsOf);
const nested = {
  K: { sparse: wide },
  note: "text",
  stack: { pages: [square, rowsOf("1 2|3 4")] },
  sys: { structs: [{ A: { cell: [{ sparse: square }, tall, { cell: [{ sparse: wide }] }] }, name: "rig" }] },
  runs: { structs: [{ B: tall }, { B: { sparse: square } }] },
};
const contents = {
  K: wide,
  "stack(:,:,1)": square,
  "stack(:,:,2)": rowsOf("1 2|3 4"),
  "sys.A{1}": square,
  "sys.A{2}": tall,
  "sys.A{3}{1}": wide,
  "runs(1).B": tall,
  "runs(2).B": square,
};

describe("MATLAB files", () => {
  it.each([
    ["6", async () => level5(nested, false)],
    ["7", async () => level5(nested)],
    ["7.3", () => level73(nested)],
  ])("reads sparse matrices inside structs and cells from version %s", async (_, write) => {
    const variables = parse(await write());
    expect(everything(variables)).toEqual(contents);
    for (const [path, rows] of Object.entries(contents)) {
      expect(toRows(selectMatrix(variables, path, "m.mat"))).toEqual(rows);
    }
    expect(toRows(selectMatrix(variables, "sys(1).A{1, 2}", "m.mat"))).toEqual(tall);
  });

  it("reads any matrix back from versions 4 to 7, full or sparse", () => {
    const entry = fc.oneof(fc.constant(0), fc.double({ min: 1e-300, max: 1e300, noNaN: true }), fc.integer());
    const matrix = fc
      .integer({ min: 1, max: 5 })
      .chain((n) => fc.array(fc.array(entry, { minLength: n, maxLength: n }), { minLength: 1, maxLength: 5 }));
    const readsBack = (rows) => {
      for (const write of [level4, level5]) {
        expect(everything(parse(write({ a: rows, b: { sparse: rows } })))).toEqual({ a: rows, b: rows });
      }
    };
    fc.assert(fc.property(matrix, readsBack), { seed: 1 });
  });

  const complex = { re: wide, im: rowsOf("0 4 5|-6 0 0") };
  const complexes = { a: complex, b: { sparse: complex.re, imaginary: complex.im }, z: { re: [[1]], im: [[2]] } };
  it.each([level4, level5, level73])("reads complex matrices, full or sparse: %#", async (write) => {
    expect(everything(parse(await write(complexes)))).toEqual({ ...complexes, b: complex });
  });

  it("fetches the far cells of a v7.3 file when they are asked for", async () => {
    const variables = parse(await level73({ c: { cell: Array.from({ length: 400 }, (_, k) => [[k + 1]]) } }));
    expect(toRows(selectMatrix(variables, "c{399}", "m.mat"))).toEqual([[399]]);
  });

  it.each([
    ["", /m.mat holds several matrices. Name one, as in "m.mat#K"/],
    ["k", /m.mat has no variable "k". Did you mean "K"\? It has: K, note, stack, sys, runs/],
    ["sys.B", /sys in m.mat has no field "B". It has: A, name/],
    ["sys", /a struct. Choose a field, as in sys.A/],
    ["sys.A", /1 × 3 cell array. Choose a cell, as in sys.A\{1\}/],
    ["sys.A(1)", /cell array. Choose a cell/],
    ["sys.A{0}", /has no \{0\}. Choose from 1 to 3/],
    ["sys.A{4}", /has no \{4\}/],
    ["runs.B", /struct array. Choose an element, as in runs\(1\)/],
    ["stack", /Choose a page, as in stack\(:,:,1\)/],
    ["K{1}", /a 2 × 3 matrix. End the name there/],
    ["note", /text, not a matrix/],
    ["K'", /does not name a variable/],
  ])("explains the path %j", (path, message) => {
    expect(() => selectMatrix(parse(level5(nested)), path, "m.mat")).toThrow(message);
  });

  const file = (...parts) => Buffer.concat([header(1), ...parts]);
  const array = (...parts) => element(14, Buffer.concat(parts));
  const zeros = Buffer.alloc(2 ** 22);
  it.each([
    [Buffer.alloc(0), /empty/],
    [Buffer.from("# Created by Octave 9"), /Octave's own format/],
    [Buffer.from("1 2 3\n4 5 6\n7 8 9\n10 11 12\n"), /not a MATLAB file/],
    [header(1).subarray(0, 100), /header is incomplete/],
    [level5(nested).subarray(0, 150), /claims \d+ bytes, but only 14 are left/],
    [Buffer.concat([words(0, 1e6, 1e6, 0, 2), Buffer.from("a\0")]), /too short for the 1000000 × 1000000 matrix/],
    [file(array(arrayHead(6, [1e6, 1e6], "a"), element(9, Buffer.alloc(8)))), /array has only 8 bytes/],
    [file(array(arrayHead(1, [1e9, 1], "a"))), /claims 1000000000 members/],
    [file(array(arrayHead(5, [2e9, 1], "a"), ...[0, 1, 2].map(() => element(5, words(0, 0))))), /over the limit/],
    [file(array(arrayHead(5, [2, 1], "a"), ...[0, 1e9, 0].map((n) => element(5, words(0, n))))), /holds fewer/],
    [file(packed(Buffer.concat([words(14, 4e9), arrayHead(6, [2e4, 2e4], "a")]))), /compressed bytes cannot hold/],
    [file(packed(array(arrayHead(6, [1, 1], "a"), element(9, zeros)))), /a is 1 × 1, but claims/],
    [file(packed(Buffer.concat([array(arrayHead(1, [0, 0], "a")), zeros]))), /does not unpack to what its header says/],
    [Buffer.concat([header(2), zeros.subarray(0, 999)]), /HDF5 library cannot read it/],
  ])("refuses case %#", (bytes, message) => expect(() => everything(parse(bytes))).toThrow(message));

  it("refuses a v7.3 array that its file cannot hold, and reads the others", async () => {
    const claim = (hdf5) =>
      hdf5
        .create_dataset({ name: "big", data: [1], dtype: "<d", shape: [1, 1], maxshape: [null, null], chunks: [1, 1] })
        .resize([30_000, 30_000]);
    const variables = parse(await level73({ a: square }, claim));
    expect(toRows(selectMatrix(variables, "a", "m.mat"))).toEqual(square);
    expect(() => selectMatrix(variables, "big", "m.mat")).toThrow(/claims 7200000000 bytes/);
  });

  it("meets any damage with matrices or an InputError", () => {
    const samples = [
      level4({ a: wide, b: { sparse: wide } }),
      level5(nested, false),
      level5(nested),
      level4(complexes),
      level5(complexes, false),
    ];
    const survives = (sample, at, byte, cut) => {
      const bytes = Buffer.from(sample);
      bytes[at % bytes.length] = byte;
      try {
        const matrices = listMatrices(parse(cut ? bytes.subarray(0, at % bytes.length) : bytes));
        return matrices.every(({ rows, read }) => read().rowIndices.every((i) => i >= 0 && i < rows));
      } catch (error) {
        return error instanceof InputError;
      }
    };
    const damage = [fc.constantFrom(...samples), fc.nat(), fc.nat(255), fc.boolean()] as const;
    fc.assert(fc.property(...damage, survives), { seed: 1, numRuns: 3000 });
  });
});

describe.skipIf(!hasSharedData)("public MATLAB samples", () => {
  const eye = (n, value = 1) => Array.from({ length: n }, (_, i) => new Array(n).fill(0).fill(value, i, i + 1));
  const corner = rowsOf("1 2 3 4 5|2 0 0 0 0|3 0 0 0 0");
  const angles = [Array.from({ length: 9 }, (_, k) => (k * Math.PI) / 4)];
  const roots = [[Math.SQRT2, Math.E + 2 ** -51, Math.PI]];
  const julia = {
    sparse_complex: { re: rowsOf("0 6 0|8 0 1|0 0 9"), im: rowsOf("0 6 0|8 0 1|0 0 9") },
    sparse_eye: eye(20),
    sparse_logical: eye(5),
    sparse_random: rowsOf("0 6 0|8 0 1|0 0 9"),
    sparse_zeros: eye(20, 0),
  };
  // What SciPy reads from each.
  const samples = [
    [/^testsparse_/, { testsparse: corner }],
    [/^testsparsecomplex_/, { testsparsecomplex: { re: corner, im: rowsOf("1 0 0 0 0|0 0 0 0 0|0 0 0 0 0") } }],
    [/^testsparsefloat_/, { testsparsefloat: rowsOf("1 0 2 0 -3.5 0") }],
    [/^logical_sparse/, { sp_log_5_4: rowsOf("1 1 1 0|0 0 1 0|0 0 1 0|0 0 0 0|0 0 0 0") }],
    [/^testmatrix_/, { testmatrix: corner }],
    [/^testmulti_/, { a: corner, theta: angles }],
    [/^teststruct_/, { "teststruct.doublefield": roots, "teststruct.complexfield": { re: roots, im: roots } }],
    [/^testhdf5_/, { testdouble: angles }],
    [/^matjl_sparse_/, julia],
  ] as const;
  const names = hasSharedData ? readdirSync(sharedPath("data", "mat-forms")) : [];

  it.each(names.filter((name) => name.endsWith(".mat")))("reads %s", (name) => {
    const [, expected] = samples.find(([pattern]) => pattern.test(name));
    const variables = readMatlab(sharedPath("data", "mat-forms", name));
    expect(everything(variables)).toEqual(expected);
  });

  it("reads the cells of a struct that also holds function handles", () => {
    const variables = readMatlab(sharedPath("data", "anemometer", "anemometer_1p.mat"));
    const { rows, values } = selectMatrix(variables, "sys.A{2}", "m.mat");
    expect([rows, values.length]).toEqual([29008, 201622]);
    expect(() => selectMatrix(variables, "sys.f.A", "m.mat")).toThrow(/a function handle/);
  });
});
