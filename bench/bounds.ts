/** `npm run bench [-- NAME...]`: compiles each case, runs it beside the truth model and in QEMU, and prints the figures. */
import { compile, inspect, type Model } from "../compiler/index.js";
import { formatFigure, formatTable } from "../compiler/verify/table.js";
import { missingTools } from "../hw-tests/tools.js";
import { type Case, cases } from "./cases.js";
import { collectionsOf } from "./garbage.js";
import { budget, type Footprint, measure, unseenDuty } from "./measure.js";

const steps = 60_000;
const hasBoard = missingTools("cortexM").length === 0;

async function run(
  { name, target, shareOfPeak, isAim }: Case,
  model: Model,
): Promise<{ row: string[]; misses: string[] }> {
  const started = performance.now();
  const { bytes } = await compile(model, { target });
  const seconds = (performance.now() - started) / 1000;
  const onBoard = hasBoard && target === "cortex-m4f";
  const { outputs, violations, board } = measure(model, bytes, unseenDuty(model, steps), {
    truthSteps: steps,
    onBoard,
  });
  const limits = model.outputs.map(({ tolerance = Infinity }, o) =>
    Math.min(tolerance, (shareOfPeak ?? Infinity) * outputs[o].peak),
  );
  const worst = outputs.reduce(
    (best, { bound }, o) => (bound / limits[o] > outputs[best].bound / limits[best] ? o : best),
    0,
  );
  const { bound, error, peak } = outputs[worst];
  const collections = name === "microthruster" ? collectionsOf(bytes) : undefined;
  const overruns = (Object.keys(budget) as (keyof Footprint)[]).filter((key) => board && board[key] > budget[key]);
  const misses = [
    violations > 0 && `${violations} violations`,
    board?.sameBits === false && "other bits in QEMU",
    collections && `${collections} garbage collections`,
    !isAim && bound > limits[worst] && `a bound above ${formatFigure(limits[worst])}`,
    ...(isAim || !name.startsWith("microthruster") ? [] : overruns.map((key) => `${key} over budget`)),
  ].filter((miss) => typeof miss === "string");
  const figures = [seconds, inspect(bytes).basisSize, peak, bound, error, bound / error, violations].map((x) =>
    formatFigure(x),
  );
  const emulated = board
    ? [board.worstInstructions, board.flash, board.ram, board.sameBits ? "same" : "differ"]
    : ["-", "-", "-", "-"];
  return {
    row: [name, ...figures, ...emulated.map(String), String(collections ?? "-")],
    misses: misses.map((miss) => `${name}: ${miss}`),
  };
}

const names = process.argv.slice(2);
const unknown = names.find((name) => !cases.some((known) => known.name === name));
if (unknown !== undefined) {
  console.error(`There is no case "${unknown}". The cases are: ${cases.map(({ name }) => name).join(", ")}.`);
  process.exit(2);
}
if (!hasBoard) console.error(`Skipping the emulated figures: ${missingTools("cortexM").join(", ")} not found.`);
const table = [
  [
    "case",
    "compile s",
    "basis",
    "peak",
    "bound",
    "error",
    "ratio",
    "violations",
    "instructions*",
    "flash*",
    "RAM*",
    "bits*",
    "GCs",
  ],
];
const misses: string[] = [];
for (const one of cases.filter(({ name }) => names.length === 0 || names.includes(name))) {
  const model = one.model();
  console.error(model ? `Running ${one.name}` : `Skipping ${one.name}: its data is not in ../shared.`);
  if (model === undefined) continue;
  const result = await run(one, model);
  table.push(result.row);
  misses.push(...result.misses);
}
console.log(`${formatTable(table)}\n* Emulated: a Cortex-M4F in QEMU. Instructions are those of the worst step.`);
for (const miss of misses) console.log(`MISSED ${miss}`);
process.exitCode = misses.length > 0 ? 1 : 0;
