import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cases } from "../../bench/cases.js";
import { compile, defineModel, type Model } from "../../compiler/index.js";
import { float32 } from "../../compiler/program/precision.js";
import type { TargetName } from "../../compiler/program/target.js";
import type { Program } from "../../runtime/program.js";
import { nonlinearRods, rods } from "../rods.js";
import { fileOf, fullSizeProgram, kernelProgram, lagProgram, matrixKernels, noise } from "../sample-models.js";
import { chainProgram, intervalProgram, linkKinds, nestedProgram, newtonProgram } from "./programs.js";

function mixture(seed: number): Program {
  const kinds = linkKinds.filter((_, k) => k === seed % linkKinds.length || noise(seed * k + k, seed) > 0.6);
  return chainProgram(kinds, [1, 2, 4, 7, 10, 14, 26, 5][seed % 8], 8 + 3 * seed, 1 + (seed % 3));
}

function barePrograms(): [string, Program][] {
  const named = (name: string, program: Program): [string, Program] => [name, program];
  const pair = (k: number) => [linkKinds[k], linkKinds[(k + 5) % linkKinds.length]];
  return [
    named("lag", lagProgram()),
    named("order 45", fullSizeProgram()),
    ...linkKinds.flatMap((kind, k) => [
      named(`scalar ${kind}`, chainProgram([kind, kind, "add"], 1, 60, 1 + (k % 3))),
      named(`array ${kind}`, chainProgram(k % 2 ? pair(k) : [kind], [3, 11, 17][k % 3], 24)),
    ]),
    named("long", chainProgram(linkKinds, 40, 24)),
    named("strands", chainProgram(linkKinds, 1, 300, 24)),
    ...matrixKernels.flatMap((kernel) =>
      [[3, 6], [9], [12], [34]].map((orders) => named(`${kernel} ${orders}`, kernelProgram(float32, [kernel], orders))),
    ),
    named("products 64", kernelProgram(float32, ["symmetric", "upper"], [64])),
    named("wide products", kernelProgram(float32, ["dense", "upper"], [5], 180)),
    ...Array.from({ length: 16 }, (_, seed) => named(`mixture ${seed}`, mixture(seed))),
    named("kernels 18", kernelProgram(float32, matrixKernels, [18])),
    named("newton 4", newtonProgram(4, 6)),
    named("newton 13", newtonProgram(13, 3)),
    named("exp", intervalProgram(["exp(x) * y"])),
    named("power", intervalProgram(["x^0.8 / y", "log(x + y)"])),
    named("sin", intervalProgram(["sin(x) + tanh(y)"])),
    named("nested 1", nestedProgram(1, 9)),
    named("nested 5", nestedProgram(5, 2)),
  ];
}

/** The programs that the prices are fitted to. Compiled models are kept in `folder`. */
export async function corpus(folder: string): Promise<Map<string, { bytes: Uint8Array; isModel: boolean }>> {
  const files = new Map(barePrograms().map(([name, program]) => [name, { bytes: fileOf(program), isModel: false }]));
  const add = async (name: string, model: Model | undefined, target: TargetName): Promise<void> => {
    const path = join(folder, `${name}.romlet`);
    if (!existsSync(path) && model) writeFileSync(path, (await compile(model, { target })).bytes);
    if (existsSync(path)) files.set(name, { bytes: readFileSync(path), isModel: true });
  };
  for (const [name, definition] of Object.entries({ ...rods, ...nonlinearRods }))
    await add(`rod-${name}`, defineModel(definition), "atmega328p");
  for (const { name, model, target } of cases) {
    if (!/^(microthruster|optical-filter)-/.test(name)) await add(name, model(), target);
  }
  return files;
}
