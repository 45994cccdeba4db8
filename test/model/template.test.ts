import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { readModel, truthModel } from "../../compiler/index.js";
import { modelTemplate } from "../../compiler/model/template-choice.js";
import { romlet } from "../cli/romlet.js";
import { level5 } from "../readers/mat-files.js";
import { scratchFolder } from "../scratch-folder.js";
import { hasSharedData, sharedPath } from "../shared-data.js";

const rowsOf = (text) => text.split("|").map((row) => row.split(" ").map(Number));
const [K, A, M, film, b, c] = ["2 -1|-1 2", "-2 1|1 -2", "2 1|1 2", "0 0|0 1", "3|0", "0 1"].map(rowsOf);

function start(variables, name = "rig.mat") {
  const folder = scratchFolder({ [name]: level5(variables) });
  const text = modelTemplate(join(folder, name), folder);
  writeFileSync(join(folder, "model.yaml"), text);
  return { text, read: () => readModel(join(folder, "model.yaml")) };
}

/** The first output, settled with every reading at 1. */
function settled(model) {
  const row = [...model.parameters, ...model.inputs].map(() => 1);
  return truthModel({ ...model, initial: { kind: "steady", within: 0 } }).step(row)[0];
}

describe("the template for a MATLAB file", () => {
  it.each([
    ["A, B, C", { A, B: b, C: c }, true, 1],
    ["a D", { A, B: b, C: c, D: [[4]], a: [[9]] }, true, 5],
    ["K and f", { K, f: b, l: c }, false, 1],
    ["M, K and no output", { M, K: { sparse: K }, F: b }, true, 6],
    ["other names", { leitwert: K, quelle: b, messung: c }, false, 1],
    ["a film term of the other sign", { A, Atop: film, E: M, B: b, C: c }, true, 0.6],
    ["cells in a struct", { sys: { structs: [{ A: { cell: [film, A] }, B: { cell: [b] }, C: c }] } }, true, 0.6],
    ["a rounded mass", { A, E: rowsOf("2 0.3333333|0.3333334 2"), B: b, C: c }, true, 1],
    ["a driven boundary with mass", { A: rowsOf("-1 0|1 -2"), E: rowsOf("1 0|1 4"), B: b, C: c }, true, 1.5],
    ["more inputs than it writes", { A, B: b.map(([x]) => new Array(40).fill(x)), C: c }, true, 32],
  ])("reads as a model with %s", (_, variables, isTransient, output) => {
    const model = start(variables).read();
    expect([model.time !== undefined, settled(model)]).toEqual([isTransient, expect.closeTo(output, 12)]);
  });

  it.each(["true.mat", "2024.mat", "Wärme #2: [a].mat", "_"])("quotes the file name %j", (name) => {
    expect(settled(start({ A, B: b, C: c }, name).read())).toBeCloseTo(1, 12);
  });

  it("puts 10 to 100 steps into the slowest time constant, and lists what it leaves out", () => {
    const { text, read } = start({ A, E: rowsOf("300 0|0 300"), B: b, C: c, w: rowsOf("1 2 3") });
    expect(read().time.step).toBe(10);
    expect(text).toMatch(/# Not used:\n# +w \(1 × 3\)/);
  });

  it("says what is missing", () => {
    expect(start({ K: rowsOf("1 0|0 0") }).text).toMatch(/^# Not yet a model: .*row 2 is zero/);
    expect(() => start({ b })).toThrow(/no square matrix.*b \(2 × 1\)/);
  });

  it.skipIf(!hasSharedData).each([
    ["thermal-block/ABCE.mat", 4, 1, 4],
    ["thermal-microthruster/T2DAL_BCI.mat", 3, 1, 7],
    ["rail/rail_1357.mat", 0, 7, 6],
    ["slicot/CDplayer.mat", 0, 2, 2],
  ])("reads as a model for %s", (name, ...counts) => {
    const folder = scratchFolder();
    writeFileSync(join(folder, "model.yaml"), modelTemplate(sharedPath("data", name), folder));
    const { parameters, inputs, outputs } = readModel(join(folder, "model.yaml"));
    expect([parameters.length, inputs.length, outputs.length]).toEqual(counts);
  });
});

it("romlet init writes a model file with paths relative to it, and never overwrites", async () => {
  const folder = scratchFolder({ "data/rig.mat": level5({ A, B: b, C: c }), "models/old.yaml": "mine" });
  const [fresh, old] = await Promise.all(
    ["new", "old"].map((name) => romlet(folder, `init data/rig.mat -o models/${name}.yaml`)),
  );
  expect(fresh.code).toBe(0);
  expect(settled(readModel(join(folder, "models/new.yaml")))).toBeCloseTo(1, 12);
  expect([old.code, readFileSync(join(folder, "models/old.yaml"), "utf8")]).toEqual([2, "mine"]);
  expect(old.stderr).toMatch(/exists, and is left as it is/);
});
