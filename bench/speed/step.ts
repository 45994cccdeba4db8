import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { cFiles } from "../../compiler/export/c.js";
import { cNames } from "../../compiler/export/names.js";
import { compile, readModel } from "../../compiler/index.js";
import type { TargetName } from "../../compiler/program/target.js";
import { hardDuty } from "../../compiler/verify/history.js";
import { formatFigure } from "../../compiler/verify/table.js";
import { runTool, withFiles } from "../../hw-tests/tools.js";
import { decodeFile } from "../../runtime/file.js";
import { load } from "../../runtime/index.js";
import { collectionsOf } from "../garbage.js";
import type { Row } from "./row.js";
import { meanStepSeconds, tailStepSeconds } from "./timing.js";

/** Examples in models/. A tighter tolerance makes a larger basis. */
const cases: readonly { name: string; target: TargetName; tolerance?: number }[] = [
  { name: "power-module", target: "cortex-m4f" },
  { name: "heat-sink", target: "linux", tolerance: 1e-3 },
  { name: "heated-channel", target: "cortex-m4f" },
  { name: "heated-channel", target: "linux", tolerance: 1e-2 },
];

const counts = { ROWS: 4096, MEAN_STEPS: 40_960, TAIL_STEPS: 200_000 };

interface Timing {
  readonly mean: number;
  readonly tail: number;
  /** Of all values and bounds in one pass over the rows. */
  readonly sum: number;
}

function inNode(bytes: Uint8Array, rows: readonly number[][]): Timing {
  const model = load(bytes);
  let sum = 0;
  for (const row of rows) {
    model.inputs.set(row);
    model.step();
    for (const [o, value] of model.values.entries()) sum += value + model.bounds[o];
  }
  const flat = Float64Array.from(rows.flat());
  return {
    sum,
    mean: meanStepSeconds(model, flat, counts.MEAN_STEPS),
    tail: tailStepSeconds(model, flat, counts.TAIL_STEPS),
  };
}

function inC(bytes: Uint8Array, rows: readonly number[][]): Timing {
  const files = {
    ...cFiles(decodeFile(bytes), cNames("model")),
    "main.c": readFileSync(new URL("step-peer.c", import.meta.url)),
    "rows.bin": new Uint8Array(Float64Array.from(rows.flat()).buffer),
  };
  return withFiles(files, (folder) => {
    const macros = Object.entries(counts).map(([name, count]) => `-D${name}=${count}`);
    runTool("gcc", ["-std=c99", "-O2", ...macros, "main.c", "model.c", "-lm", "-o", "main"], folder);
    const [mean, tail, sum] = runTool("./main", [], folder).split(" ").map(Number);
    return { mean, tail, sum };
  });
}

const describe = ({ mean, tail }: Timing): string =>
  `${formatFigure(1e6 * mean, "µs")}, 99.99% in ${formatFigure(1e6 * tail, "µs")}`;

export async function measure(): Promise<Row[]> {
  const table: Row[] = [];
  let collections = 0;
  for (const { name, target, tolerance } of cases) {
    const model = readModel(fileURLToPath(new URL(`../../models/${name}/model.yaml`, import.meta.url)));
    const outputs = model.outputs.map((output) => ({ ...output, tolerance: tolerance ?? output.tolerance }));
    const { bytes } = await compile({ ...model, outputs }, { target });
    const { basisSize, precision } = load(bytes).metadata;
    const unmeasured = outputs.filter(({ measured }) => measured).map(() => NaN);
    const rows = hardDuty(model, counts.ROWS, 1).map((row) => [...row, ...unmeasured]);
    const [ours, peer] = [inNode(bytes, rows), inC(bytes, rows)];
    if (ours.sum !== peer.sum || !Number.isFinite(ours.sum)) throw new Error(`${name}: Node and C give other results.`);
    collections += collectionsOf(bytes);
    table.push({
      work: `A step in Node: ${name}, ${basisSize} vectors, ${precision}`,
      ours: describe(ours),
      peer: `C ${describe(peer)}`,
      figure: `${formatFigure(ours.mean / peer.mean)} times the time`,
      aim: { text: "within 2 times", met: ours.mean <= 2 * peer.mean },
    });
  }
  const aim = { text: "none", met: collections === 0 };
  return [...table, { work: "Garbage collections", ours: "a million steps of each", figure: String(collections), aim }];
}
