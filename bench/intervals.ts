/** `npm run bench -- intervals`: a 95% interval on the microthruster, on duties that its training does not draw. */
import { sum } from "../compiler/dense/vector.js";
import { compile, truthModel } from "../compiler/index.js";
import { buildInterval } from "../compiler/statistics/settings.js";
import { hardDuty } from "../compiler/verify/history.js";
import { formatFigure, formatTable } from "../compiler/verify/table.js";
import { runOnCortexM4 } from "../hw-tests/cortex-m4.js";
import { missingTools } from "../hw-tests/tools.js";
import { load } from "../runtime/index.js";
import { cases } from "./cases.js";
import { unseenDuties } from "./duties.js";

const [runs, steps, seed] = [6, 2000, 20_261_224];
const aims = { coverage: [0.93, 0.99], width: 5, cost: 1.2 };

const bare = cases.find(({ name }) => name === "microthruster")?.model();
if (bare === undefined) {
  console.error("Skipping the microthruster: its data is not in ../shared.");
  process.exit(0);
}
const model = { ...bare, interval: buildInterval(0.95, bare.place) };
const target = "cortex-m4f";
console.error("Compiling, with the interval");
const { bytes } = await compile(model, { target });
const [device, truth] = [load(bytes), truthModel(model, { refine: false })];

interface Step {
  readonly error: number;
  readonly width: number;
  readonly bound: number;
}

/** By step, and then by output. */
function follow(rows: readonly number[][]): Step[][] {
  device.reset();
  truth.reset();
  return rows.map((row) => {
    device.inputs.set(row);
    device.step();
    return Array.from(truth.step(row), (exact, o) => {
      return { error: Math.abs(exact - device.values[o]), width: device.errors[o], bound: device.bounds[o] };
    });
  });
}

/** A step without an interval counts as one that is not covered. */
function figuresOf(seen: readonly Step[][], o: number): { coverage: number; width: number; bound: number } {
  const total = (of: (step: Step) => number): number => sum(seen.map((step) => of(step[o])));
  const errors = total(({ error }) => error);
  return {
    coverage: total(({ error, width }) => Number(error <= width)) / seen.length,
    width: total(({ width }) => width || 0) / errors,
    bound: total(({ bound }) => bound) / errors,
  };
}

const byKind = Object.entries(unseenDuties(model, runs, steps, seed)).map(([kind, duties]) => {
  console.error(`Running ${kind}`);
  return { kind, seen: duties.flatMap(follow) };
});
const all = byKind.flatMap(({ seen }) => seen);
const rows = [...byKind, { kind: "all", seen: all }].map(({ kind, seen }) => [
  kind,
  ...model.outputs.flatMap((_, o) => {
    const { coverage, width, bound } = figuresOf(seen, o);
    return [`${(100 * coverage).toFixed(1)}%`, formatFigure(width), formatFigure(bound)];
  }),
]);
const headings = model.outputs.flatMap(({ name }) => [`${name}: coverage`, "interval / error", "bound / error"]);
console.log(formatTable([["duty", ...headings], ...rows]));
const misses = model.outputs.flatMap(({ name }, o) => {
  const { coverage, width } = figuresOf(all, o);
  return [
    !(coverage >= aims.coverage[0] && coverage <= aims.coverage[1]) && `the coverage of ${name}`,
    !(width <= aims.width) && `the width of ${name}`,
    all.some((step) => !(step[o].error <= step[o].bound)) && `the bound of ${name}`,
  ];
});

if (missingTools("cortexM").length > 0) {
  console.error(`Skipping the emulated figures: ${missingTools("cortexM").join(", ")} not found.`);
} else {
  console.error("Compiling, without the interval");
  const duty = hardDuty(model, steps, seed);
  const [without, withIt] = [(await compile(bare, { target })).bytes, bytes].map((file) => runOnCortexM4(file, duty));
  const costs = Object.entries({ without, with: withIt }).map(
    ([name, { worstInstructions, instructions, flash, ram }]) => [
      name,
      ...[worstInstructions, Math.round(sum(instructions) / instructions.length), flash, ram].map(String),
    ],
  );
  console.log(`\n${formatTable([["interval", "worst step", "mean step", "flash", "RAM"], ...costs])}`);
  console.log("Emulated: a Cortex-M4F in QEMU, in instructions and bytes.");
  const isSame = follow(duty).every((step, k) => step.every(({ width }, o) => Object.is(width, withIt.errors[k][o])));
  misses.push(
    withIt.worstInstructions > aims.cost * without.worstInstructions && "the cost",
    !isSame && "the same bits in QEMU",
  );
}
for (const miss of misses.filter(Boolean)) console.log(`MISSED ${miss}`);
process.exitCode = misses.some(Boolean) ? 1 : 0;
