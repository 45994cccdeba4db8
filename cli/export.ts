import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { exportC } from "../compiler/export/c.js";
import { decoding, readCompiled } from "../compiler/readers/compiled.js";
import { fileError } from "../compiler/readers/file.js";
import { exitCodes } from "./exit-codes.js";
import { checkWritable, writeAtomically } from "./output-files.js";

export function exportCommand(path: string, { output }: { readonly output: string }): number {
  const sources = decoding(path, () => exportC(readCompiled(path)));
  const files = Object.fromEntries(Object.entries(sources).map(([name, text]) => [join(output, name), text]));
  try {
    mkdirSync(output, { recursive: true });
  } catch (error) {
    throw fileError(error, "write", output);
  }
  for (const file of Object.keys(files)) checkWritable(file, [path]);
  writeAtomically(files);
  console.error(`Wrote ${Object.keys(files).join(", ")}.`);
  return exitCodes.done;
}
