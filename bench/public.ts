/** `npm run bench:public [-- NAME...]`: compiles and verifies each model file in bench/public, and prints the figures. */
import { existsSync, readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { compile, InputError, inspect, readModel, verify } from "../compiler/index.js";
import { formatFigure, formatTable } from "../compiler/verify/table.js";

const folder = fileURLToPath(new URL("public/", import.meta.url));
const largestShareOfPeak = 0.01;

async function run(name: string): Promise<{ row: string[]; misses: string[] }> {
  const started = performance.now();
  const model = readModel(`${folder}${name}.yaml`);
  const { bytes, toleranceMet, summary } = await compile(model);
  const compiled = performance.now();
  console.error(summary.trimEnd());
  const { outputs, passed } = verify(model, bytes);
  const seconds = [compiled - started, performance.now() - compiled].map((time) => time / 1000);
  const shares = outputs.map(({ dutyBound = 0, largestBound, peak }) => Math.max(dutyBound, largestBound) / peak);
  const violations = outputs.reduce((sum, output) => sum + output.violations, 0);
  const misses = [
    violations > 0 && `${violations} violations`,
    !toleranceMet && "training did not reach the tolerance",
    !passed && violations === 0 && "verify failed",
    ...outputs.map(
      (output, o) =>
        !(shares[o] < largestShareOfPeak) &&
        `the bound of ${output.name} is ${formatFigure(100 * shares[o])}% of its peak, ${formatFigure(output.peak)}`,
    ),
  ].filter((miss) => typeof miss === "string");
  const sizes = [model.system.size, inspect(bytes).basisSize, bytes.length].map(String);
  const share = `${formatFigure(100 * Math.max(...shares))}%`;
  return { row: [name, ...seconds.map((time) => time.toFixed(1)), ...sizes, share, String(violations)], misses };
}

const known = readdirSync(folder).flatMap((file) => (file.endsWith(".yaml") ? [file.slice(0, -5)] : []));
const names = process.argv.slice(2);
const unknown = names.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`There is no model "${unknown}". The models are: ${known.join(", ")}.`);
  process.exit(2);
}
if (!existsSync(new URL("../../shared/data", import.meta.url))) {
  console.error("These models read public data from ../shared/data, which is not there.");
  process.exit(2);
}
const table = [["model", "compile s", "verify s", "unknowns", "basis", "bytes", "bound/peak", "violations"]];
const missed: string[] = [];
for (const name of names.length > 0 ? names : known) {
  console.error(`Running ${name}`);
  try {
    const { row, misses } = await run(name);
    table.push(row);
    missed.push(...misses.map((miss) => `${name}: ${miss}`));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    missed.push(`${name}: ${error.message}`);
  }
}
console.log(formatTable(table));
for (const miss of missed) console.log(`MISSED ${miss}`);
process.exitCode = missed.length > 0 ? 1 : 0;
