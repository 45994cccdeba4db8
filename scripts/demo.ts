/** Compiles the heat sink, replays a load cycle beside the truth model, and writes a page with the plots. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { parse } from "csv-parse/sync";
import { compile, readModel, truthModel } from "romlet/compiler";
import { load } from "romlet/runtime";
import { printProgress } from "../cli/progress.js";
import { reportPage } from "../compiler/verify/report.js";
import { formatFigure, formatTable } from "../compiler/verify/table.js";

const pathOf = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url));
const largest = (values: readonly number[]): number => Math.max(...values.map(Math.abs));

const model = readModel(pathOf("models/heat-sink/model.yaml"));
const { bytes, summary } = await compile(model, { target: "cortex-m4f", onProgress: printProgress });
console.error(summary);

const readings = [...model.parameters, ...model.inputs];
const log = parse<Record<string, string>>(readFileSync(pathOf("models/heat-sink/load-cycle.csv")), { columns: true });
const rows = log.map((record) => readings.map(({ name }) => Number(record[name])));
const [device, truth] = [load(bytes), truthModel(model)];
const steps = rows.map((row) => {
  device.inputs.set(row);
  device.step();
  return { values: [...device.values], bounds: [...device.bounds], truth: truth.step(row) };
});
const outputs = model.outputs.map(({ name, unit, tolerance }, o) => ({
  name,
  unit,
  tolerance,
  values: steps.map(({ values }) => values[o]),
  bounds: steps.map(({ bounds }) => bounds[o]),
  truth: steps.map((step) => step.truth[o]),
}));

const errors = outputs.map(({ values, truth }) => values.map((value, step) => Math.abs(value - truth[step])));
const violations = errors.map((list, o) => list.filter((error, step) => !(error <= outputs[o].bounds[step])).length);
const table = [
  ["output", "peak", "largest bound", "largest error", "violations"],
  ...outputs.map(({ name, unit, truth, bounds }, o) => [
    name,
    ...[truth, bounds, errors[o]].map((values) => formatFigure(largest(values), unit)),
    String(violations[o]),
  ]),
];
const trace = {
  title: "load cycle",
  step: model.time?.step,
  outputs,
  readings: readings.map(({ name, unit }, i) => ({ name, unit, values: rows.map((row) => row[i]) })),
};
const paragraphs = [
  `${model.system.size} unknowns became ${device.metadata.basisSize}, in a file of ${bytes.length} bytes. ` +
    "The band around each prediction is proven to hold the full model's value, at every step.",
];
mkdirSync(pathOf("out"), { recursive: true });
writeFileSync(pathOf("out/heat-sink.romlet"), bytes);
writeFileSync(
  pathOf("out/demo.html"),
  reportPage({ title: "A heat sink on a load cycle", paragraphs, tables: [table], traces: [trace] }),
);
console.log(`\n${formatTable(table)}\n\nOpen out/demo.html for the plots. The model is out/heat-sink.romlet.`);
process.exitCode = violations.some((count) => count > 0) ? 1 : 0;
