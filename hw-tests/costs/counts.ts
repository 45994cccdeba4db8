import { existsSync, readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { parse } from "yaml";
import { cases } from "../../bench/cases.js";
import { defineModel, inspect, type Model, readModel } from "../../compiler/index.js";
import { decodeFile } from "../../runtime/file.js";
import { runTool, withFiles } from "../tools.js";
import { measureOn, runAsImage, worstCaseOn } from "./measure.js";

export type Figures = Readonly<Record<string, number>>;

/** The counts of models that were compiled for the Cortex-M4F, as counts.json has them. */
export interface CountTable {
  /** The emulated counts are exact for this C compiler only. */
  readonly compiler: string;
  readonly models: Readonly<Record<string, { readonly program: Figures; readonly emulated: Figures }>>;
}

export const tablePath = fileURLToPath(new URL("counts.json", import.meta.url));

export const readTable = (): CountTable => JSON.parse(readFileSync(tablePath, "utf8"));

export const armCompiler = (): string =>
  withFiles({}, (folder) => runTool("arm-none-eabi-gcc", ["--version"], folder)).split("\n")[0];

/** These train for minutes. They are counted with fewer cells and a small basis, which shows growth in their methods. */
const isSlow = (name: string): boolean => ["coal-stockpile", "moving-potential", "weld"].includes(name);

function coarsened(path: string): Model {
  const definition = parse(readFileSync(path, "utf8"), (key, value) =>
    key === "cells" ? Math.min(25, Math.ceil(Number(value) / 10)) : value,
  );
  const time = { ...definition.time, horizon: 8 * definition.time.step };
  return defineModel({ ...definition, time, method: { ...definition.method, basis: 3, interpolation: 4 } });
}

/** Every model file in models/, by its folder. */
export function shippedModels(): Map<string, () => Model> {
  const root = new URL("../../models/", import.meta.url);
  const paths = readdirSync(root).map((name) => [name, fileURLToPath(new URL(`${name}/model.yaml`, root))]);
  return new Map(
    paths
      .filter(([, path]) => existsSync(path))
      .map(([name, path]) =>
        isSlow(name) ? [`${name}-coarse`, () => coarsened(path)] : [name, () => readModel(path)],
      ),
  );
}

/** Those, and the benchmarks, which give nothing where their data is missing. */
export function countedModels(): Map<string, () => Model | undefined> {
  const benchmarks = cases.filter(({ target, isAim }) => target === "cortex-m4f" && !isAim);
  return new Map([...benchmarks.map(({ name, model }) => [name, model] as const), ...shippedModels()]);
}

/** What follows from the file alone. */
export function programCounts(bytes: Uint8Array): Figures {
  const { basisSize, cost } = inspect(bytes);
  const { constants, state, cache, scratch } = decodeFile(bytes).program.lengths;
  const { operations, multiplyAdds } = cost;
  return { basisSize, operations, multiplyAdds, constants, variables: state + cache + scratch };
}

/** The worst step in QEMU, as exported C and as an uploaded image. */
export function emulatedCounts(compiled: Uint8Array): Figures {
  const bytes = worstCaseOn("cortex-m4f", compiled);
  const { counts, rows } = measureOn("cortex-m4f", bytes);
  return { ...counts, imageInstructions: Math.max(...runAsImage(bytes, rows).instructions) };
}

/** Names each count that is above the table's, or missing from it. */
export function growth(counts: Figures, held: Figures = {}): string[] {
  return Object.entries(counts)
    .filter(([key, count]) => !(count <= held[key]))
    .map(([key, count]) => `${key} is ${count}, and was ${held[key] ?? "not counted"}`);
}
