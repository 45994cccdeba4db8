import { readdirSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { InputError } from "../../compiler/input-error.js";
import { formatExactly, parseDecimal } from "../../compiler/readers/decimal.js";
import { parseMatrixMarket, readMatrixMarket, writeMatrixMarket } from "../../compiler/readers/matrix-market.js";
import { fromTriplets } from "../../compiler/sparse/matrix.js";
import { hasSharedData, sharedPath } from "../shared-data.js";
import { toRows } from "./rows.js";

const parse = (text) => parseMatrixMarket(Buffer.from(text), "m.mtx");
const file = (kind, body) => `%%MatrixMarket ${kind}\n${body.replaceAll("|", "\n")}\n`;
const general = (body) => file("matrix coordinate real general", body);
const rowsOf = (text) => text.split("|").map((row) => row.split(" ").map(Number));

describe("numbers", () => {
  it.each([
    ["1.5D+03", 1500],
    ["1.5q-1", 0.15],
    [".45", 0.45],
    ["12.", 12],
    ["+2e3", 2000],
    ["-0.25-101", -0.25e-101],
  ])("reads %s", (text, value) => expect(parseDecimal(text)).toBe(value));

  it.each(["", "1.5x", "0x10", "1e", ".", "1,5", "1_000", "Infinity", "1-2", "2024-100", "--1"])("refuses %j", (text) =>
    expect(parseDecimal(text)).toBeNaN(),
  );

  it("prints every finite float64 so that it reads back", () => {
    const finite = fc.double({ noNaN: true, noDefaultInfinity: true });
    fc.assert(
      fc.property(finite, (x) => Object.is(parseDecimal(formatExactly(x)), x)),
      { seed: 1, numRuns: 2000 },
    );
  });
});

describe("Matrix Market", () => {
  it.each([
    ["matrix coordinate real general", "2 3 3|1 1 1.5D+03|2 3 .45|1 1 1", "1501 0 0|0 0 0.45"],
    ["matrix coordinate integer symmetric", "2 2 2|1 1 3|2 1 -4", "3 -4|-4 0"],
    ["matrix coordinate real symmetric", "3 3 2|1 2 5|3 2 6", "0 5 0|5 0 6|0 6 0"],
    ["matrix coordinate real skew-symmetric", "2 2 1|2 1 7", "0 -7|7 0"],
    ["matrix coordinate pattern symmetric", "2 2 1|2 1", "0 1|1 0"],
    ["matrix coordinate real general", "1 2 0", "0 0"],
    ["matrix coordinate real general", "2 2 1|2.0e0 1.000 3", "0 0|3 0"],
    ["matrix array real general", "2 3|1|2|3|4|5|6", "1 3 5|2 4 6"],
    ["matrix array real symmetric", "3 3|1|2|3|4|5|6", "1 2 3|2 4 5|3 5 6"],
    ["matrix array real skew-symmetric", "3 3|1|2|3", "0 -1 -2|1 0 -3|2 3 0"],
    ["matrix array unsigned-integer general", "1 2|1|2", "1 2"],
    ["vector array real general", "2|1|2", "1|2"],
    ["vector coordinate double general", "3 1|2 9", "0|9|0"],
    [" MATRIX \t Coordinate  Real General ", "|% a||%b|  2 2\t1 ||% c|\t2  2 8 % d||", "0 0|0 8"],
  ])("reads %s: %s", (kind, body, rows) => expect(toRows(parse(file(kind, body)))).toEqual(rowsOf(rows)));

  it.each([
    ["matrix coordinate complex general", "2 2 3|1 2 1 -2|2 1 0 3|1 2 1 1", "0 2|0 0", "0 -1|3 0"],
    ["matrix coordinate complex symmetric", "2 2 2|1 1 1 2|2 1 3 4", "1 3|3 0", "2 4|4 0"],
    ["matrix coordinate complex hermitian", "2 2 2|1 1 1 0|2 1 3 4", "1 3|3 0", "0 -4|4 0"],
    ["matrix coordinate complex hermitian", "2 2 1|1 2 3 4", "0 3|3 0", "0 4|-4 0"],
    ["matrix coordinate complex skew-symmetric", "2 2 1|2 1 3 4", "0 -3|3 0", "0 -4|4 0"],
    ["matrix array complex general", "2 2|0 0|0 1|2 0|3 4", "0 2|0 3", "0 0|1 4"],
    ["matrix array complex hermitian", "2 2|1 0|0 5|2 0", "1 0|0 2", "0 -5|5 0"],
    ["vector array complex general", "2|1 2|3 4", "1|3", "2|4"],
  ])("reads %s: %s", (kind, body, re, im) => {
    const matrix = parse(file(kind, body));
    expect([matrix, matrix.imaginary].map(toRows)).toEqual([re, im].map(rowsOf));
  });

  const sample = general("% µ|2 2 2|1 2 3|2 1 4");
  it.each([
    ["CRLF", sample.replaceAll("\n", "\r\n")],
    ["CR", sample.replaceAll("\n", "\r")],
    ["no last line end", sample.trimEnd()],
    ["a byte-order mark", `\ufeff${sample}`],
    ["UTF-16", Buffer.from(`\ufeff${sample}`, "utf16le")],
    ["Latin-1", Buffer.from(sample, "latin1")],
    ["gzip", gzipSync(sample)],
  ])("reads a file with %s", (_, bytes) => expect(toRows(parse(bytes))).toEqual(rowsOf("0 3|4 0")));

  it.each([
    ["", /^m.mtx:1: the file is empty/],
    ["1 1 1\n", /^m.mtx:1: this is not a Matrix Market file/],
    ["MATLAB 5.0 MAT-file", /this is a MATLAB file/],
    ["PK\x03\x04", /this is an archive/],
    ["BZh91AY&SY", /compressed, but not with gzip/],
    [general("2 2 2|1 1 1"), /^m.mtx:2: .*ends after 1\./],
    [gzipSync(sample).subarray(0, 30), /gzip file is damaged/],
    [file("matrix coordinate complex general", "1 1 1|1 1 1"), /^m.mtx:3: this entry has no imaginary part/],
    [file("matrix coordinate real", "1 1 0"), /^m.mtx:1: expected the symmetry/],
    [file("matrix array real symmetric", "2 3"), /^m.mtx:2: .*cannot be symmetric/],
    [file("matrix array real general", "2 2|1 2|3 4"), /^m.mtx:3: expected the end of the line/],
    [file("matrix coordinate real symmetric", "2 2 2|1 2 1|2 1 1"), /both \(2, 1\) and \(1, 2\)/],
    [general("2 2 1|1 1 1.5x"), /^m.mtx:3: .*"1.5x"/],
    [general("2 2 1||1 1 NaN").replaceAll("\n", "\r\n"), /^m.mtx:4: .*"NaN"/],
    [general("2 2 1|1 1 1e999"), /^m.mtx:3: expected a finite number/],
    [general("2 2 2|1 1|2 2 1"), /^m.mtx:3: .*the end of the line/],
    [general("2 2 1|0 1 1"), /^m.mtx:3: .*counts from 1/],
    [general("2 2 1|1 3 1"), /^m.mtx:3: expected a column from 1 to 2/],
    [general("2 2 1|1.5 1 1"), /^m.mtx:3: expected a row/],
    [general("2 2 1|1 1 1|2 2 1"), /^m.mtx:4: there is more here than the 1 entries/],
    [general("2 2 1000000000|1 1 1"), /^m.mtx:2: .*too short/],
    [general("2 4000000000 1|1 1 1"), /^m.mtx:2: .*over the limit/],
    [file("matrix array real general", "9000000 9000000|1"), /^m.mtx:2: .*too short/],
  ])("refuses case %#", (text, message) => expect(() => parse(text)).toThrow(message));

  it("unpacks a large gzip file only as far as its header gives reason to", () => {
    const blanks = gzipSync(Buffer.alloc(2 ** 23, "\n"));
    const padded = (text, count) => Buffer.concat([gzipSync(text), ...new Array(count).fill(blanks)]);
    expect(() => parse(padded("x", 500))).toThrow(/not a Matrix Market file/);
    expect(() => parse(padded(general("2 2 1|1 1 1"), 500))).toThrow(/unpacks to more than its 1 entries can need/);
    expect(() => parse(padded(general("2 2 1000000000"), 3))).toThrow(/too short/);
    const many = general(`1 1 20000|${"1 1 1|".repeat(20000)}`);
    expect(toRows(parse(Buffer.concat([padded(many, 2), gzipSync("% end")])))).toEqual([[20000]]);
  });

  it("reads back what it writes, bit for bit", () => {
    const entry = fc.tuple(fc.nat(5), fc.nat(3), fc.double({ min: -1e300, max: 1e300, noNaN: true }));
    const roundTrip = (entries) => {
      const [is, js, values] = [0, 1, 2].map((part) => entries.map((e) => e[part]));
      const matrix = fromTriplets(6, 4, is, js, values);
      expect(toRows(parse(writeMatrixMarket(matrix)))).toEqual(toRows(matrix));
    };
    fc.assert(fc.property(fc.array(entry), roundTrip), { seed: 1 });
  });

  it("meets any damaged byte with a finite matrix or an InputError", () => {
    const survives = (at, byte) => {
      const bytes = Buffer.from(sample);
      bytes[at % bytes.length] = byte;
      try {
        return parse(bytes).values.every(Number.isFinite);
      } catch (error) {
        return error instanceof InputError;
      }
    };
    fc.assert(fc.property(fc.nat(), fc.nat(255), survives), { seed: 1, numRuns: 2000 });
  });
});

describe.skipIf(!hasSharedData)("public Matrix Market samples", () => {
  const read = (name) => readMatrixMarket(sharedPath("data/mtx-forms", name));

  // Σ cos(i) a[i][j] √(j + 1), of the matrices that SciPy reads (with LF in place of a bare CR).
  const probes = {
    "LFAT5.mtx": -20329887.8776,
    "array_skew-symmetric.mtx": -157.188037896,
    "array_skew-symmetric_general.mtx": -157.188037896,
    "array_symmetric.mtx": 102.071687431,
    "array_symmetric_general.mtx": 102.071687431,
    "b1_ss.mtx": 8.13071609957,
    "can___24.mtx": 23.6651052724,
    "matrix_array_integer_general.mtx": 13.7775994544,
    "matrix_array_real_general.mtx": 13.7775994544,
    "matrix_coordinate_integer_general.mtx": 1.04331538443,
    "matrix_coordinate_pattern_general.mtx": 1.04331538443,
    "matrix_coordinate_pattern_symmetric.mtx": 0.94242705174,
    "matrix_coordinate_real_general.mtx.gz": 1.04331538443,
    "matrix_coordinate_real_skew-symmetric.mtx": -73.5926312783,
    "matrix_coordinate_real_symmetric.mtx": -1.51837331851,
    "nist_ex1.mtx": 133.393565008,
    "nist_ex1_freeformat.mtx": 133.393565008,
    "nist_ex1_more_freeformat.mtx": 133.393565008,
    "pts5ldd03.mtx": -1225.49739942,
    "windows_newlines.mtx": 1.04331538443,
    "array_hermitian.mtx": [102.071687431, -4.54646044601],
    "array_hermitian_general.mtx": [102.071687431, -4.54646044601],
    "matrix_array_complex_general.mtx": [13.7775994544, 0],
    "matrix_coordinate_complex_general.mtx": [1.04331538443, 0],
    "matrix_coordinate_complex_hermitian.mtx": [-1.51837331851, -7.35926312783],
    "young1c.mtx": [14525.0587258, -1743.89525344],
  };

  it("reads every one as SciPy does", () => {
    for (const name of readdirSync(sharedPath("data/mtx-forms")).filter((name) => name.includes(".mtx"))) {
      const [matrix, wanted] = [read(name), [probes[name]].flat()];
      const found = [matrix, matrix.imaginary ?? []].flat().map((part) => {
        const terms = toRows(part).flatMap((row, i) => row.map((a, j) => Math.cos(i) * a * Math.sqrt(j + 1)));
        return terms.reduce((a, b) => a + b) / wanted[0];
      });
      expect(found, name).toEqual(wanted.map((part) => expect.closeTo(part / wanted[0], 9)));
    }
  });

  it.each([
    ["array_symmetric.mtx", "array_symmetric_general.mtx"],
    ["array_skew-symmetric.mtx", "array_skew-symmetric_general.mtx"],
    ["nist_ex1_freeformat.mtx", "nist_ex1.mtx"],
    ["nist_ex1_more_freeformat.mtx", "nist_ex1.mtx"],
  ])("reads %s as %s", (a, b) => expect(toRows(read(a))).toEqual(toRows(read(b))));
});
