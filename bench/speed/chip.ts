/** A step on the chip. Every figure is an exact count from an emulator, but those of x86-64. */

import { isDeepStrictEqual } from "node:util";
import { compile, inspect, type Model } from "../../compiler/index.js";
import { type TargetName, targets } from "../../compiler/program/target.js";
import { plainLoops, runOnCortexM4 } from "../../hw-tests/cortex-m4.js";
import { dearRows, measureOn, runAsImage, worstCaseOn } from "../../hw-tests/costs/measure.js";
import { multiplyAddsByStep } from "../../hw-tests/costs/multiply-adds.js";
import { replayOf } from "../../hw-tests/script.js";
import { missingTools } from "../../hw-tests/tools.js";
import { runInTypeScript } from "../../hw-tests/typescript.js";
import { cases } from "../cases.js";
import { unseenDuty } from "../measure.js";
import type { Row } from "./row.js";

const names = ["microthruster", "heat-sink", "heated-channel", "power-module", "thermal-block"];

const count = (x: number): string => x.toLocaleString("en-US");
const worstOf = ({ instructions }: { instructions: readonly number[] }): number => Math.max(...instructions);

function stepRows(name: string, model: Model, bytes: Uint8Array): Row[] {
  const faults = dearRows(bytes, false).filter((row) => Array.isArray(row));
  const rows = [...unseenDuty(model, 900), ...faults];
  const [exported, image] = [runOnCortexM4(bytes, rows), runAsImage(bytes, rows)];
  const plain = name === "microthruster" ? runOnCortexM4(bytes, rows, { flags: plainLoops }) : undefined;
  const expected = runInTypeScript(bytes, rows);
  if (![exported, image, plain ?? exported].every((run) => isDeepStrictEqual(replayOf(run), expected))) {
    throw new Error(`${name} gives other bits on the Cortex-M4F than in TypeScript.`);
  }
  const [worst, ratio] = [worstOf(exported), worstOf(image) / worstOf(exported)];
  const uploaded = {
    work: `${name} as an uploaded image on Cortex-M4F`,
    ours: `${count(worstOf(image))} instructions`,
    peer: `generated C: ${count(worst)}`,
    figure: `${ratio.toFixed(2)} times`,
    aim: { text: "within 2 times", met: ratio <= 2 },
  };
  if (plain === undefined) return [uploaded];
  const step = exported.instructions.indexOf(worst);
  const needed = multiplyAddsByStep(bytes, rows)[step];
  const { flash } = exported;
  return [
    {
      work: `${name} at 1.5 K on Cortex-M4F, worst step`,
      ours: `${inspect(bytes).basisSize} vectors, ${count(exported.ram)} bytes of RAM`,
      figure: `${count(worst)} instructions, ${(flash / 1024).toFixed(1)} KB of flash`,
      aim: { text: "30,000 instructions, 64 KB", met: worst <= 30_000 && flash <= 64 * 1024 },
    },
    {
      work: `the same, for each of its ${count(needed)} multiply-adds`,
      ours: `${count(worst)} instructions`,
      peer: `plain C loops: ${(plain.instructions[step] / needed).toFixed(2)} each`,
      figure: `${(worst / needed).toFixed(2)} instructions`,
      aim: { text: "2.5 instructions", met: worst / needed <= 2.5 },
    },
    uploaded,
  ];
}

/** A model is left out where its estimate is too large for an Uno. */
function estimateRow(target: TargetName, files: readonly Uint8Array[]): Row {
  const fitting = files.filter((bytes) => target !== "atmega328p" || inspect(bytes).targets[target].ram <= 1800);
  const runs = fitting.map((bytes) => ({
    estimate: inspect(bytes).targets[target],
    counts: measureOn(target, worstCaseOn(target, bytes)).counts,
  }));
  const errors = (["flash", "ram", "instructions"] as const).map((key) =>
    Math.max(...runs.map(({ estimate, counts }) => 100 * Math.abs(estimate[key] / counts[key] - 1))),
  );
  return {
    work: `inspect's flash, RAM and instructions on ${target}`,
    ours: `the worst of ${runs.length} models`,
    peer: "their builds",
    figure: errors.map((error) => `${error.toFixed(1)}%`).join(", "),
    aim: { text: "within 15%", met: Math.max(...errors) <= 15 },
  };
}

export async function measure(): Promise<Row[]> {
  const missing = (["cortexM", "avr", "host"] as const).flatMap(missingTools);
  if (missing.length > 0) {
    console.error(`Skipping the chip: ${missing.join(", ")} not found.`);
    return [];
  }
  const [rows, files]: [Row[], Uint8Array[]] = [[], []];
  for (const { name, model: read } of cases.filter(({ name }) => names.includes(name))) {
    const model = read();
    if (model === undefined) {
      console.error(`Skipping ${name}: its data is not in ../shared.`);
      continue;
    }
    const { bytes } = await compile(model, { target: "cortex-m4f" });
    files.push(bytes);
    rows.push(...stepRows(name, model, bytes));
  }
  const measurable = Object.values(targets).filter(({ name }) => name !== "linux" || process.arch === "x64");
  return [...rows, ...measurable.map(({ name }) => estimateRow(name, files))];
}
