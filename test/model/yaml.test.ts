import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { readModel } from "../../compiler/model/read.js";
import { readWiring } from "../../firmware-host/live/wiring.js";
import { load } from "../../runtime/index.js";
import { scratchFolder } from "../scratch-folder.js";
import { lagFile } from "../verify/lag.js";

const clean = `name: lag
parameters:
  K: { range: [0.5, 2], scale: log, unit: "W/(m² K)" }
inputs:
  u:
    range: [-1, 1]
    accuracy: 0.01
time: { step: 0.1, scheme: crank-nicolson }
system:
  mass: [{ matrix: [[1.5]] }]
  stiffness:
    - matrix: [[1]]
      times: "2*K"
  load: [{ vector: [1], input: u }]
outputs:
  y: { vector: [1], unit: °C }
`;

const written = (text) => join(scratchFolder({ "m.yaml": text }), "m.yaml");
const read = (text) => JSON.stringify(readModel(written(text)), (key, value) => (key === "file" ? "" : value));

describe("a YAML file as people save it", () => {
  it.each([
    ["a byte-order mark and CRLF", `\ufeff${clean.replaceAll("\n", "\r\n")}`],
    ["UTF-16", Buffer.from(`\ufeff${clean}`, "utf16le").swap16()],
    ["a Windows code page", Buffer.from(clean.replace('"2*K"', "\x932*K\x94 # r\xe9glage"), "latin1")],
    ["tabs", clean.replace(/^( {2})+/gm, (spaces) => "\t".repeat(spaces.length / 2))],
    ["no-break spaces", clean.replace(/(?<=:) |^ /gm, "\u00a0")],
    ["curly quotes", clean.replace('"2*K"', "‘2*K’").replace(/"(W.*)"/, "„$1“")],
    ["typographic minus signs", clean.replace("[-1", "[–1").replace("0.01", "1e−2")],
    ["a decimal comma", clean.replace("0.01", "0,01")],
    ["other letter case", clean.replace(/range|inputs|system|log|times/g, (word) => word.toUpperCase())],
    ["a keyword as in a book", clean.replace("crank-nicolson", "Crank Nicolson")],
  ])("gives the same model and lines with %s", (_, text) => expect(read(text)).toBe(read(clean)));

  it.each([
    ["0.01", "1,000", /:7: the comma in 1,000 could mark decimals or thousands/],
    ["step: 0.1", "step: 0,1", /:8: the comma in 0,1 ends a value/],
    ["[0.5, 2]", "[0,5, 2]", /:3: the comma in 0,5 ends a value/],
    ["[0.5, 2]", "[0,5; 2]", /:3: the comma in 0,5; 2 ends a value/],
    ["    accuracy", "\t\taccuracy", /:7: .*both tabs and spaces/],
    ["    accuracy: 0.01", "    RANGE: [0, 1]", /:7: unknown key "RANGE"/],
    ["name", "PK\x03\x04", /a workbook or another zip archive/],
  ])("names the cause where %s is %j", (from, to, message) => {
    expect(() => read(clean.replace(from, to))).toThrow(message);
  });

  it("takes [0,5] as two numbers, and leaves what is within straight quotes", () => {
    const [input] = readModel(written(clean.replace("[-1, 1]", '[0,5]\n    unit: "“a”\u00a0−1"'))).inputs;
    expect(input).toMatchObject({ range: [0, 5], unit: "“a”\u00a0−1" });
  });

  it("takes the same care of a wiring file", () => {
    const text = "\ufeffTime-Unit: “MIN”\r\nInputs:\r\n\tK:\r\n\t\tConstant:\u00a01,5\r\n\tu: { constant: −1 }\r\n";
    const { period, wires } = readWiring(written(Buffer.from(text, "utf16le")), load(lagFile()).metadata);
    expect(period).toBe(6000);
    expect(wires.map(({ sensor }) => Object.values(sensor))).toEqual([
      ["constant", 1.5],
      ["constant", -1],
    ]);
  });
});
