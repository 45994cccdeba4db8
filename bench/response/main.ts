/** `npm run bench:response [-- NAME...]`: compiles public systems for their whole band, and sweeps each beside its truth model. */
import { existsSync } from "node:fs";
import { compile, inspect } from "../../compiler/index.js";
import { formatFigure, formatTable } from "../../compiler/verify/table.js";
import { cases, directory, modelOf } from "./cases.js";
import { sweep } from "./sweep.js";

const largestShareOfPeak = 1e-3;

const names = process.argv.slice(2);
const unknown = names.find((name) => !Object.hasOwn(cases, name));
if (unknown !== undefined) {
  console.error(`There is no model "${unknown}". The models are: ${Object.keys(cases).join(", ")}.`);
  process.exit(2);
}
if (!existsSync(directory)) {
  console.error("These models read public data from ../shared/data, which is not there.");
  process.exit(2);
}
const heading = ["model", "unknowns", "poles", "CPU s", "bound/peak", "error/peak", "frequencies", "resonances"];
const table = [[...heading, "violations", "inf"]];
const missed: string[] = [];
for (const name of names.length > 0 ? names : Object.keys(cases)) {
  console.error(`Running ${name}`);
  const model = modelOf(name);
  const started = process.cpuUsage();
  const { bytes } = await compile(model);
  const { user, system } = process.cpuUsage(started);
  const { points = 2000, shifts = 60 } = cases[name];
  const { peakGain, bound, error, frequencies, resonances, violations, infinite } = sweep(model, bytes, points, shifts);
  const shares = [bound, error].map((figure) => `${formatFigure((100 * figure) / peakGain)}%`);
  const sizes = [model.system.size / 2, inspect(bytes).basisSize, ((user + system) / 1e6).toFixed(1)];
  table.push([name, ...sizes, ...shares, frequencies, resonances, violations, infinite].map(String));
  console.error(table[table.length - 1].join("  "));
  if (violations + infinite > 0 || !(bound < largestShareOfPeak * peakGain)) missed.push(name);
}
console.log(formatTable(table));
for (const name of missed) console.log(`MISSED ${name}`);
process.exitCode = missed.length > 0 ? 1 : 0;
