import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { exportArduino } from "../compiler/export/arduino.js";
import { exportC } from "../compiler/export/c.js";
import { InputError } from "../compiler/input-error.js";
import { decoding, readCompiled } from "../compiler/readers/compiled.js";
import { fileError } from "../compiler/readers/file.js";
import { exitCodes } from "./exit-codes.js";
import { checkWritable, writeAtomically } from "./output-files.js";

const exporters = { c: exportC, arduino: exportArduino };

interface Options {
  readonly to: keyof typeof exporters;
  readonly output: string;
}

export function exportCommand(path: string, { to, output }: Options): number {
  if (output === "") throw new InputError('cannot write to "". Name a folder.');
  const sources = decoding(path, () => exporters[to](readCompiled(path)));
  const files = Object.fromEntries(Object.entries(sources).map(([name, text]) => [join(output, name), text]));
  for (const file of Object.keys(files)) {
    try {
      mkdirSync(dirname(file), { recursive: true });
    } catch (error) {
      throw fileError(error, "write", dirname(file));
    }
    checkWritable(file, [path]);
  }
  writeAtomically(files);
  console.error(`Wrote ${Object.keys(files).join(", ")}.`);
  return exitCodes.done;
}
