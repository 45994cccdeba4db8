import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { evaluate } from "../../compiler/expression/evaluate.js";
import { InputError } from "../../compiler/input-error.js";
import { readModel } from "../../compiler/model/read.js";
import { modelJsonSchema } from "../../compiler/model/schema.js";
import { toRows } from "../readers/rows.js";
import { scratchFolder } from "../scratch-folder.js";
import { hasSharedData, sharedPath } from "../shared-data.js";

const array = (size, entries) => `%%MatrixMarket matrix array real general\n${size}\n${entries.join("\n")}\n`;
const matrices = {
  "E.mtx": array("2 2", [1, 0, 0, 2]),
  "data/A.txt": array("2 2", [-2, 1, 1, -2]),
  "B.mtx": array("2 3", [1, 2, 3, 4, 5, 6]),
  "C.mtx": array("1 2", [7, 8]),
  "big.mtx": array("3 3", [1, 0, 0, 0, 1, 0, 0, 0, 1]),
  "nan.mtx": array("2 2", [1, "nan", 0, 1]),
};

const example = `name: test-rig
parameters:
  h_top: { range: [500, 2e3], scale: log, unit: W/(m² K), rate: 10 }
inputs:
  heater: { range: [0, 1], accuracy: 0.01 }
time: { step: 1e-3, scheme: crank-nicolson }
initial: { value: heater, within: 2 }
system:
  mass: [{ matrix: E.mtx }]
  stiffness:
    - { matrix: data/A.txt, times: -1 }
    - { matrix: E.mtx, times: h_top / 2 }
  load:
    - { vector: B.mtx, column: 2, input: heater }
    - { vector: C.mtx, times: 2*h_top }
outputs:
  fuel: { vector: C.mtx, unit: K, tolerance: 1.5, measured: { accuracy: 0.5 } }
`;

const read = (text) => readModel(join(scratchFolder({ ...matrices, "model.yaml": text }), "model.yaml"));

function faultOf(text) {
  try {
    read(text);
  } catch (error) {
    expect(error).toBeInstanceOf(InputError);
    return error;
  }
  throw new Error("the model was accepted");
}

describe("the model file", () => {
  it("reads every key", () => {
    const { system, ...model } = read(example);
    expect(model).toMatchObject({
      name: "test-rig",
      parameters: [{ range: [500, 2000], scale: "log", unit: "W/(m² K)", rate: 10, fixed: false, accuracy: 0 }],
      inputs: [{ name: "heater", accuracy: 0.01, place: { line: 5 } }],
      time: { step: 0.001, scheme: "crank-nicolson" },
      initial: { kind: "input", input: 0, within: 2 },
      outputs: [{ name: "fuel", vector: Float64Array.of(7, 8), tolerance: 1.5, measured: { accuracy: 0.5 } }],
    });
    expect(toRows(system.stiffness[0].matrix).flat()).toEqual([-2, 1, 1, -2]);
    expect([...system.mass, ...system.stiffness].map(({ times }) => evaluate(times, [600]))).toEqual([1, -1, 300]);
    expect(system.load.map(({ vector, input, times }) => [[...vector], input, evaluate(times, [600])])).toEqual([
      [[3, 4], 0, 1],
      [[7, 8], undefined, 1200],
    ]);
  });

  it.each([
    ["a byte-order mark and CRLF", `\ufeff${example.replaceAll("\n", "\r\n")}`],
    ["CR", example.replaceAll("\n", "\r")],
    ["UTF-16", Buffer.from(`\ufeff${example}`, "utf16le")],
    ["a YAML 1.1 directive", `%YAML 1.1\n---\n${example}`],
    ["a Latin-1 comment", Buffer.concat([Buffer.from("# 20 °C\n", "latin1"), Buffer.from(example)])],
    ["a Windows path", example.replace("data/A", "data\\A")],
    ["a merge key", example.replace("h_top: {", "h_top: &h {").replace("inputs:", "  g: { <<: *h }\ninputs:")],
  ])("reads a file with %s", (_, text) => {
    expect(read(text).parameters.at(-1)).toMatchObject({ range: [500, 2000], unit: "W/(m² K)" });
  });

  it("reads a steady model without readings, and with inline arrays", () => {
    const text = "name: a\nparameters:\nsystem: { stiffness: [{ matrix: [[2]] }] }\noutputs: { y: { vector: [3] } }";
    expect(read(text)).toMatchObject({ parameters: [], inputs: [], time: undefined, system: { size: 1, load: [] } });
  });

  it("accepts a range of one point", () => {
    expect(read(example.replace("[500, 2e3]", "[7, 7]")).parameters[0].range).toEqual([7, 7]);
  });

  it.each([
    ["name: test-rig", "name: ../rig", 1, /cannot be a name/],
    ["name: test-rig", "", 2, /the model has no "name"/],
    ["system:", "mesh: { file: a.msh }\nsystem:", 8, /both "mesh" and "system"/],
    ["tolerance:", "tolerence:", 17, /unknown key "tolerence" in outputs.fuel. Did you mean "tolerance"\?/],
    ["stiffness:", "stifness:", 10, /Did you mean "stiffness"/],
    ["column: 2", "colum: 2", 14, /Did you mean "column"/],
    ["rate: 10", "rate:10", 3, /Put a space after the colon/],
    ["scale: log", "scale: logs", 3, /must be linear or log, .* Did you mean "log"/],
    ["input: heater", "input: heatr", 14, /not an input. Did you mean "heater"/],
    ["input: heater", "input: h_top", 14, /It is a parameter/],
    ["h_top / 2", "h_tp / 2", 12, /Did you mean "h_top"/],
    ["h_top / 2", "heater", 12, /"heater" is an input/],
    ["h_top / 2", "1/(h_top - 700)", 12, /undefined or unbounded near h_top = 700/],
    ["h_top / 2", "log(-1)", 12, /undefined/],
    ["h_top / 2", "process.exit()", 12, /process/],
    ["value: heater", "value: stady", 7, /Did you mean "steady"/],
    ["fuel:", "HEATER:", 17, /output "HEATER" collides with input "heater"/],
    ["fuel:", "h-top:", 17, /collides with parameter "h_top"/],
    ["fuel:", "Status:", 17, /the column "status"/],
    ["fuel:", "7:", 17, /cannot be a name/],
    ["fuel:", "__proto__:", 17, /cannot be a key/],
    ["  heater:", "  time:", 5, /the column "time"/],
    ["  heater:", "  fuel_measured:", 5, /the column "fuel_measured"/],
    ["outputs:", "outputs:\n  fuel_bound: { vector: C.mtx }", 17, /the column "fuel_bound"/],
    ["outputs:", "outputs:\n  fuel: { vector: C.mtx }", 18, /"fuel" appears twice/],
    [/outputs:.*/s, "outputs: {}", 16, /no outputs/],
    ["[500, 2e3]", "[2e3, 500]", 3, /reversed. Write \[500, 2000\]/],
    ["[500, 2e3]", "[500, .inf]", 3, /must be a finite number/],
    ["[500, 2e3]", "[500]", 3, /must be two numbers/],
    ["[500, 2e3]", "[0, 2e3]", 3, /log scale/],
    ["[0, 1]", "[-1e308, 1e308]", 5, /overflows/],
    ["accuracy: 0.01", "accuracy: -1", 5, /at least 0/],
    ["rate: 10", "rate: 10, fixed: true", 3, /fixed, so it cannot have a rate/],
    ["step: 1e-3", "step: 0", 6, /above 0/],
    ["step: 1e-3", "step: 1 ms", 6, /must be a finite number, but is the text "1 ms"/],
    [/time:.*/, "", 9, /no time step/],
    [/mass:.*/, "", 6, /no mass matrix/],
    [/time:.*|mass:.*/g, "", 3, /steady model has no time/],
    [/time:.*|mass:.*|, rate: 10/g, "", 7, /steady model has no initial state/],
    ["data/A.txt", "A.mtx", 11, /cannot read .*A.mtx: there is no such file/],
    ["data/A.txt", "data", 11, /it is a folder/],
    ["data/A.txt", "rig.mat#A", 11, /cannot read .*rig.mat: there is no such file/],
    ["data/A.txt", "B.mtx", 11, /2 × 3, but a mass or stiffness matrix must be square/],
    ["data/A.txt", "[[1, 0], [0, .nan]]", 11, /NaN at row 2, column 2/],
    ["data/A.txt", "[[1, 0], [0]]", 11, /row 2 is not a list of 2 numbers/],
    [/E.mtx|data\/A.txt/g, "[[1, 0], [0, 0]]", 10, /row 2 is zero in every matrix/],
    ["[{ matrix: E.mtx }]", "[{ matrix: big.mtx }]", 9, /big.mtx is 3 × 3, but data\/A.txt is 2 × 2/],
    ["[{ matrix: E.mtx }]", "{ matrix: E.mtx }", 9, /must be a list/],
    ["[{ matrix: E.mtx }]", "[E.mtx]", 9, /must be a map with keys from: matrix, times/],
    ["[{ matrix: E.mtx }]", "[{ times: 2 }]", 9, /has no "matrix"/],
    ["column: 2", "column: 4", 14, /no column 4. Choose one from 1 to 3/],
    ["column: 2", "column: 0", 14, /above 0/],
    ["column: 2", "row: 1", 14, /Choose one with "column"/],
    ["column: 2, ", "", 14, /holds 3 vectors/],
    ["column: 2", "column: 2, row: 1", 14, /not both/],
    ["C.mtx, unit", "C.mtx, row: 2, unit", 17, /no row 2/],
    ["C.mtx, unit", "big.mtx, row: 1, unit", 17, /the system has 2 unknowns/],
    ["  heater:", "\theater:", 5, /tabs/],
    ["[0, 1]", "*range", 5, /no anchor/],
    ["unit: K", "unit: !!js/function K", 17, /not valid YAML/],
    ["outputs:", "---\noutputs:", 16, /several YAML documents/],
    [/.*/s, "", 1, /the model must be a map/],
  ])("turns %s into %j: a fault at line %i", (from, to, line, message) => {
    const error = faultOf(example.replace(from, to));
    expect(error.message).toMatch(message);
    expect(error.message).toContain(`model.yaml:${line}: `);
  });

  it("names the line of a fault inside a matrix file", () => {
    expect(faultOf(example.replace("data/A.txt", "nan.mtx")).message).toMatch(/nan.mtx:4: /);
  });

  it("does not guess a code page", () => {
    expect(faultOf(Buffer.from(example.replace("²", "é"), "latin1")).message).toMatch(
      /model.yaml:3: .*Save the file as UTF-8/,
    );
  });

  it("refuses an alias bomb", () => {
    const levels = Array.from({ length: 20 }, (_, i) => `a${i + 1}: &a${i + 1} [${Array(9).fill(`*a${i}`)}]`);
    expect(faultOf(["a0: &a0 [1]", ...levels].join("\n")).message).toMatch(/model.yaml:\d+: cannot expand the aliases/);
  });

  it.each([100, 20_000])("refuses nesting %i deep", (depth) => {
    expect(faultOf(`name: ${"[".repeat(depth)}${"]".repeat(depth)}`).message).toMatch(/model.yaml:1: nesting/);
  });

  it("has a current JSON Schema (UPDATE_SCHEMA=1 writes it anew)", () => {
    const path = new URL("../../docs/model.schema.json", import.meta.url);
    if (process.env.UPDATE_SCHEMA) writeFileSync(path, JSON.stringify(modelJsonSchema()));
    expect(JSON.parse(readFileSync(path, "utf8"))).toEqual(modelJsonSchema());
  });
});

describe.skipIf(!hasSharedData)("benchmark models", () => {
  it.each([
    ["microthruster", 4257],
    ["optical-filter", 1668],
  ])("reads %s", (name, size) => expect(readModel(sharedPath("cases", `${name}.yaml`)).system.size).toBe(size));
});
