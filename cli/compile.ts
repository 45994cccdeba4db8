import envPaths from "env-paths";
import { compile } from "../compiler/compile.js";
import { readModelFiles } from "../compiler/model/read.js";
import { type Budget, findTarget } from "../compiler/program/target.js";
import { exitCodes } from "./exit-codes.js";
import { checkWritable, writeAtomically } from "./output-files.js";
import { printProgress } from "./progress.js";

interface Options extends Partial<Budget> {
  readonly output: string;
  readonly target: string;
  readonly seed?: number;
  readonly jobs?: number;
  readonly queue?: string;
  readonly cache?: string | false;
}

export async function compileCommand(path: string, options: Options): Promise<number> {
  const { output, target, seed, jobs, queue, cache = envPaths("romlet", { suffix: "" }).cache } = options;
  const { flash, ram, instructions } = options;
  const { name } = findTarget(target);
  const { model, files } = readModelFiles(path);
  checkWritable(output, files);
  const { bytes, toleranceMet, summary } = await compile(model, {
    target: name,
    flash,
    ram,
    instructions,
    seed,
    jobs,
    queue,
    cache: cache === false ? undefined : cache,
    onProgress: printProgress,
  });
  writeAtomically({ [output]: bytes });
  console.error(`${summary.trimEnd()}\nWrote ${output}, ${bytes.length} bytes.`);
  return toleranceMet ? exitCodes.done : exitCodes.checkFailed;
}
