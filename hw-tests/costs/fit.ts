/** `npm run costs:fit [-- FOLDER]`: fits the prices behind `romlet inspect` to builds. FOLDER keeps those for next time. */
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import loadHighs from "highs";
import { Coding } from "../../compiler/program/cost/coding.js";
import { breakDown, type Quantity } from "../../compiler/program/cost/estimate.js";
import type { Prices } from "../../compiler/program/cost/tally.js";
import { type TargetName, targets } from "../../compiler/program/target.js";
import { type Sample, survey } from "./survey.js";

const highs = await (loadHighs as unknown as typeof loadHighs.default)();

/** The share of what is priced that every model is left to spare, for those that the corpus does not have. */
const spare: Record<Quantity, number> = { flash: 0.025, ram: 0.02, instructions: 0.005, cycles: 0.005 };

/** Prices that are known, because we write the machine code or the table ourselves. */
const known: Partial<Record<Quantity, Prices>> = {
  flash: { "sized instruction": 4, "table word": 2 },
  ram: { "saved register": 4 },
  instructions: { "sized instruction": 1 },
};

/** The most instructions that these can take. The fit would otherwise hang the cost of others on them. */
const dearest: Prices = { "far load": 2, "far store": 2, "far address": 2, local: 0.5, address: 3, literal: 3 };

/**
 * The prices that are never too low for a model, and that keep the worst and the mean error least. A made-up program
 * may err either way, and counts for less. Its RAM is nearly all stack, so its error is taken as that of a larger model.
 */
function fitOnce(samples: readonly Coded[], quantity: Quantity, guess: Prices): Prices {
  const rows = samples.map(({ coding, counts, isModel }) => ({
    ...breakDown(coding, quantity, guess),
    truth: counts[quantity] ?? 0,
    isModel,
  }));
  const items = [...new Set(rows.flatMap(({ tally }) => [...tally.counts.keys()]))].sort();
  const constraints = rows.flatMap(({ exact, tally, truth, isModel }, r) => {
    const scale = quantity === "ram" && !isModel ? Math.max(truth, 2000) : truth;
    const terms = [...tally.counts].map(([item, count]) => `+ ${count / scale} p${items.indexOf(item)}`).join(" ");
    const aim = ((1 + spare[quantity]) * (truth - exact)) / scale;
    return isModel
      ? [`${terms} - e${r} = ${aim}`, `e${r} - worst <= 0`]
      : [`${terms} - e${r} + d${r} = ${aim}`, `0.4 e${r} + 0.7 d${r} - worst <= 0`];
  });
  const hasFpu = quantity === "instructions" && samples[0].coding.isBlocked;
  const fixed = items.flatMap((item, k) => {
    if (known[quantity]?.[item]) return [`p${k} = ${known[quantity][item]}`];
    return hasFpu && dearest[item] ? [`p${k} <= ${dearest[item]}`] : [];
  });
  const errors = rows.map(({ isModel }, r) => (isModel ? `+ 3 e${r}` : `+ e${r} + 2 d${r}`));
  const objective = `${rows.length / 2} worst ${errors.join(" ")}`;
  const solution = highs.solve(["Minimize", objective, "Subject To", ...constraints, ...fixed, "End"].join("\n"));
  if (solution.Status !== "Optimal") throw new Error(`The fit of ${quantity} is ${solution.Status}.`);
  return Object.fromEntries(
    items.map((item, k) => [item, Math.ceil(100 * solution.Columns[`p${k}`].Primal - 1e-6) / 100 + 0]),
  );
}

type Coded = Sample & { readonly coding: Coding };

function pricesFor(samples: readonly Coded[], quantity: Quantity): Prices {
  // Which path is the dearest depends on the prices.
  let prices: Prices = new Proxy({}, { get: () => 1 });
  for (let round = 0; round < 3; round++) prices = fitOnce(samples, quantity, prices);
  return prices;
}

function printRatios(title: string, samples: readonly Coded[], quantity: Quantity, prices: Prices): void {
  const ratios = samples.map(({ name, coding, counts }) => {
    const { exact, tally } = breakDown(coding, quantity, prices);
    return { name, ratio: (exact + tally.price(prices)) / (counts[quantity] ?? 0) };
  });
  const list = ratios.sort((a, b) => a.ratio - b.ratio).map(({ name, ratio }) => `${name} ${ratio.toFixed(2)}`);
  console.log(`${title}: ${[...list.slice(0, 3), "...", list[list.length >> 1], "...", ...list.slice(-5)].join(", ")}`);
}

function fitted(target: TargetName, all: readonly Sample[], quantity: Quantity): [Quantity, Prices][] {
  const samples = all
    .filter(({ counts }) => counts[quantity] !== undefined)
    .map((sample) => ({ ...sample, coding: new Coding(sample.program, target) }));
  if (samples.length === 0) return [];
  const prices = pricesFor(samples, quantity);
  for (const isModel of [true, false]) {
    const some = samples.filter((sample) => sample.isModel === isModel);
    printRatios(`${target} ${quantity}, ${some.length} ${isModel ? "models" : "programs"}`, some, quantity, prices);
  }
  return [[quantity, prices]];
}

const folder = process.argv[2] ?? fileURLToPath(new URL("../../out/costs", import.meta.url));
mkdirSync(folder, { recursive: true });
const table: Record<string, Partial<Record<Quantity, Prices>>> = {};
for (const target of Object.keys(targets) as TargetName[]) {
  const samples = await survey(target, folder);
  table[target] = Object.fromEntries(
    (Object.keys(spare) as Quantity[]).flatMap((each) => fitted(target, samples, each)),
  );
}
const path = fileURLToPath(new URL("../../compiler/program/cost/prices.ts", import.meta.url));
writeFileSync(
  path,
  `// Written by \`npm run costs:fit\`. Prices are fitted together, so none is a measurement of its own item.
import type { TargetName } from "../target.js";
import type { Quantity } from "./estimate.js";
import type { Prices } from "./tally.js";

export const prices: Readonly<Record<TargetName, Partial<Record<Quantity, Prices>>>> = ${JSON.stringify(table)};
`,
);
execFileSync("npx", ["biome", "format", "--write", path]);
