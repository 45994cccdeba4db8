import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { calibratedText } from "../../compiler/fit/calibrated.js";
import { fit as fitModel, readMeasurements, readModel, truthModel } from "../../compiler/index.js";
import { romlet } from "../cli/romlet.js";
import { scratchFolder } from "../scratch-folder.js";
import { csvOf, logOf, pulses, series } from "./logs.js";

const parameters = `parameters:
  c: { range: [2, 200], scale: log } # of the block
  g:
    # from the data sheet
    range: [0.1, 10]
`;
const text = `# A block on a bench.
name: block
${parameters}inputs:
  heater: { range: [0, 10] }
time: { step: 1 }
system:
  mass: [{ matrix: [[1]], times: c }]
  stiffness: [{ matrix: [[1]], times: g }]
  load: [{ vector: [1], input: heater }]
outputs:
  rise: { vector: [1], unit: K }
`;
const modelOf = (yaml: string) => readModel(join(scratchFolder({ "m.yaml": yaml }), "m.yaml"));
const blockLog = () =>
  logOf(modelOf(text), { c: 8, g: 2.5 }, { time: series(40, (k) => k), heater: pulses(40, 20, 9) });
const read = (csv: string, options = {}, yaml = text) =>
  readMeasurements(modelOf(yaml), join(scratchFolder({ "log.csv": csv }), "log.csv"), options);

test("romlet fit writes a calibrated model and a page, and replaces no file", async () => {
  const log = blockLog();
  const folder = scratchFolder({ "block.yaml": text, "block.calibrated.yaml": "mine" });
  const { code, stdout, stderr } = await romlet(folder, "fit block.yaml --csv - --start g=1", csvOf(log));
  expect([code, stderr]).toEqual([0, expect.stringContaining("Wrote block.calibrated-2.yaml")]);
  expect(stdout).toMatch(/^c +8 .*\ng +2.5 /m);
  const contents = Object.fromEntries(
    readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]),
  );
  expect(contents).toEqual({
    "block.yaml": text,
    "block.calibrated.yaml": "mine",
    "block.calibrated-2.yaml": expect.stringContaining("# Calibrated by romlet fit"),
    "block.calibrated-2.html": expect.stringContaining('"kind":"residuals"'),
  });
  expect(contents["block.calibrated-2.yaml"].replace(/value: [\d.]+(, |\n {4})/g, "").endsWith(text)).toBe(true);
  const truth = truthModel(readModel(join(folder, "block.calibrated-2.yaml")));
  for (const [k, heater] of log.heater.entries()) expect(truth.step([heater])[0]).toBeCloseTo(log.rise[k], 4);
});

test.each([
  "parameters:\n  c: &wide { range: [0.1, 10] } # kept\n  g: *wide\n",
  "parameters:\n  c: &wide { range: [0.1, 10] } # kept\n  g: { <<: *wide, unit: W/K }\n",
  'Parameters: { "c": {range: [2, 200]}, g: {\n  Range: [0.1, 10] } } # kept\n',
])("each parameter of %j gets its own value", async (section) => {
  const yaml = text.replace(parameters, section);
  const calibrated = calibratedText(yaml, await fitModel(modelOf(yaml), blockLog()), "log.csv");
  expect(calibrated).toContain("# kept");
  expect(modelOf(calibrated).constants).toMatchObject([
    { value: expect.closeTo(8, 3) },
    { value: expect.closeTo(2.5, 3) },
  ]);
});

test("a second fit replaces the first guess of a tracked parameter, and the comment on top", async () => {
  const yaml = `${text.replace("unit: K", "measured: { accuracy: 0.1 }")}observer: { track: [g] }\n`;
  const first = calibratedText(yaml, await fitModel(modelOf(yaml), blockLog()), "first.csv");
  const log = logOf(modelOf(text), { c: 8, g: 1.5 }, { heater: pulses(40, 20, 9) });
  const second = calibratedText(first, await fitModel(modelOf(first), log), "second.csv");
  expect(modelOf(second).parameters).toMatchObject([{ name: "g", guess: expect.closeTo(1.5, 3) }]);
  expect(second).not.toContain("first.csv");
});

test("a value makes a parameter a constant, on a mesh too, and must lie in its range", () => {
  const slab = (k: string) => `name: slab
mesh: { grid: { x: { from: 0, to: 1, cells: 2 } } }
physics: heat
parameters: { k: { ${k}, range: [1, 5] }, q: { range: [0, 9] } }
regions: { body: { conductivity: k } }
boundaries: { xmin: { flux: q * k^2 }, xmax: { temperature: 0 } }
outputs: { face: { at: [0] } }
`;
  expect(truthModel(modelOf(slab("value: 4"))).step([3])[0]).toBeCloseTo(12, 10);
  expect(() => modelOf(slab("value: 6"))).toThrow(':4: the value of "k" is outside its range');
});

test("a log is read as a replay reads it", () => {
  const csv = "Bench 3\nTime (ms);Power;rise;rise_measured\n0;1,5;9;0,1\n3000;2;9;\n4000;;9;0,3\n";
  expect(read(csv, { resample: true, map: [["heater", "Power"]] })).toMatchObject({
    heater: Float64Array.of(1.5, 1.5, 1.5, 2, Number.NaN),
    rise_measured: Float64Array.of(0.1, Number.NaN, Number.NaN, Number.NaN, 0.3),
  });
  expect(read("Bench 3\nrise\n1\n2\n", { set: { heater: 1 } })).toEqual({ rise: Float64Array.of(1, 2) });
});

test.each([
  ["heater,temp\n1,2\n", /no reading of any output.*--map rise=COLUMN/],
  ["rise\n1\n", /no column "heater".*--set NAME=VALUE/],
  ["heater,rise\n", /no rows/],
  ["time,heater,rise\n0,1,1\n5,1,1\n", /log.csv:3: .*--resample/],
])("the log %j is refused", (csv, message) => {
  expect(() => read(csv)).toThrow(message);
});
