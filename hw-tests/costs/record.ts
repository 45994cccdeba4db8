/** `npm run counts [-- NAME...]`: compiles the counted models, and writes what they take to counts.json. */
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { compile } from "../../compiler/index.js";
import { armCompiler, countedModels, emulatedCounts, growth, programCounts, readTable, tablePath } from "./counts.js";

const [all, names] = [countedModels(), process.argv.slice(2)];
const unknown = names.find((name) => !all.has(name));
if (unknown !== undefined) {
  console.error(`There is no model "${unknown}". The models are: ${[...all.keys()].join(", ")}.`);
  process.exit(2);
}
const models = Object.fromEntries(Object.entries(readTable().models).filter(([name]) => all.has(name)));
for (const name of names.length > 0 ? names : all.keys()) {
  const model = all.get(name)?.();
  if (model === undefined) {
    console.error(`${name}: kept, as its data is not in ../shared.`);
    continue;
  }
  const { bytes } = await compile(model, { target: "cortex-m4f" });
  const [program, emulated] = [programCounts(bytes), emulatedCounts(bytes)];
  const grown = [...growth(program, models[name]?.program), ...growth(emulated, models[name]?.emulated)];
  console.error(`${name}: ${grown.join("; ") || "nothing has grown"}.`);
  models[name] = { program, emulated };
}
const sorted = Object.entries(models).sort(([a], [b]) => (a < b ? -1 : 1));
writeFileSync(tablePath, JSON.stringify({ compiler: armCompiler(), models: Object.fromEntries(sorted) }));
execFileSync("npx", ["biome", "format", "--write", tablePath]);
