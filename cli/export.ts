import { dirname, join } from "node:path";
import { exportArduino } from "../compiler/export/arduino.js";
import { exportC } from "../compiler/export/c.js";
import { exportFmu } from "../compiler/export/fmu.js";
import { InputError } from "../compiler/input-error.js";
import { decoding, readCompiled } from "../compiler/readers/compiled.js";
import { exitCodes } from "./exit-codes.js";
import { checkWritable, makeFolder, writeAtomically } from "./output-files.js";

const exporters = {
  c: exportC,
  arduino: exportArduino,
  fmu: (bytes: Uint8Array) => exportFmu(bytes, { onMessage: console.error }),
};

interface Options {
  readonly to: keyof typeof exporters;
  readonly output: string;
}

export function exportCommand(path: string, { to, output }: Options): number {
  if (output === "") throw new InputError('cannot write to "". Name a folder.');
  const sources = decoding(path, () => exporters[to](readCompiled(path)));
  const namesFile = to === "fmu" && /\.fmu$/i.test(output);
  const placeOf = (name: string): string => (namesFile ? output : join(output, name));
  const files = Object.fromEntries(Object.entries(sources).map(([name, text]) => [placeOf(name), text]));
  for (const file of Object.keys(files)) {
    makeFolder(dirname(file));
    checkWritable(file, [path]);
  }
  writeAtomically(files);
  console.error(`Wrote ${Object.keys(files).join(", ")}.`);
  return exitCodes.done;
}
