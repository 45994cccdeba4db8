import { compile } from "../compiler/compile.js";
import { readModelFiles } from "../compiler/model/read.js";
import { findTarget } from "../compiler/program/target.js";
import { exitCodes } from "./exit-codes.js";
import { checkWritable, writeAtomically } from "./output-files.js";
import { printProgress } from "./progress.js";

interface Options {
  readonly output: string;
  readonly target: string;
  readonly seed?: number;
}

export async function compileCommand(path: string, { output, target, seed }: Options): Promise<number> {
  const { name } = findTarget(target);
  const { model, files } = readModelFiles(path);
  checkWritable(output, files);
  const { bytes, toleranceMet, summary } = await compile(model, { target: name, seed, onProgress: printProgress });
  writeAtomically({ [output]: bytes });
  console.error(`${summary.trimEnd()}\nWrote ${output}, ${bytes.length} bytes.`);
  return toleranceMet ? exitCodes.done : exitCodes.checkFailed;
}
