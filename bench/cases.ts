import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { defineModel, type Model, readModel } from "../compiler/index.js";
import type { TargetName } from "../compiler/program/target.js";

export interface Case {
  readonly name: string;
  readonly target: TargetName;
  /** Undefined where the public data is not beside the checkout. */
  readonly model: () => Model | undefined;
  /** The bound is to stay under this share of each output's peak. Otherwise it is held to the model's tolerance. */
  readonly shareOfPeak?: number;
  /** An aim that is reported, and not required. */
  readonly isAim?: boolean;
}

const pathOf = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

function fromFile(path: string, tolerance?: number): () => Model | undefined {
  return () => {
    if (!existsSync(pathOf(path))) return undefined;
    const model = readModel(pathOf(path));
    return {
      ...model,
      outputs: model.outputs.map((output) => ({ ...output, tolerance: tolerance ?? output.tolerance })),
    };
  };
}

/** The Oberwolfach steel rail (Benner and Saak), with every input between 0 and 1. */
function rail(): Model | undefined {
  const file = pathOf("../../shared/data/rail/rail_371_c60");
  if (!existsSync(`${file}.A`)) return undefined;
  const upTo = (count: number): number[] => Array.from({ length: count }, (_, i) => i + 1);
  return defineModel({
    name: "rail",
    inputs: Object.fromEntries(upTo(7).map((i) => [`u${i}`, { range: [0, 1] }])),
    time: { step: 1 },
    system: {
      mass: [{ matrix: `${file}.E` }],
      stiffness: [{ matrix: `${file}.A`, times: -1 }],
      load: upTo(7).map((column) => ({ vector: `${file}.B`, column, input: `u${column}` })),
    },
    outputs: Object.fromEntries(upTo(6).map((row) => [`y${row}`, { vector: `${file}.C`, row }])),
  });
}

const [narrow, wide] = ["", "-wide"].map((suffix) => `../../shared/cases/microthruster${suffix}.yaml`);
const filter = fromFile("../../shared/cases/optical-filter.yaml");
const target = "cortex-m4f";

export const cases: readonly Case[] = [
  { name: "microthruster", target, model: fromFile(narrow) },
  { name: "microthruster-0.5", target, model: fromFile(narrow, 0.5) },
  { name: "microthruster-0.1", target, model: fromFile(narrow, 0.1), isAim: true },
  { name: "microthruster-wide", target, model: fromFile(wide) },
  { name: "optical-filter", target, model: filter },
  { name: "optical-filter-float64", target: "linux", model: filter },
  { name: "rail", target, model: rail, shareOfPeak: 0.02 },
  { name: "heat-sink", target, model: fromFile("../models/heat-sink/model.yaml"), shareOfPeak: 0.02 },
  { name: "heated-channel", target, model: fromFile("../models/heated-channel/model.yaml") },
  { name: "power-module", target, model: fromFile("../models/power-module/model.yaml") },
  { name: "thermal-block", target, model: fromFile("../models/thermal-block/model.yaml") },
];
