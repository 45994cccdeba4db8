import { readFileSync } from "node:fs";
import { join } from "node:path";
import { exportC } from "../compiler/export/c.js";
import { cNames } from "../compiler/export/names.js";
import { decodeFile } from "../runtime/file.js";
import { load } from "../runtime/index.js";
import { decodeResults, encodeScript, headerUnderTest, type Measurements, type Replay, type Row } from "./script.js";
import { withFiles } from "./tools.js";

/** Generated C must build without any of these warnings. */
export const strictFlags = [
  "-Wall",
  "-Wextra",
  "-pedantic",
  "-Wdouble-promotion",
  "-Wconversion",
  "-Wshadow",
  "-Werror",
];

/**
 * Lays out the model's C in model/, and the replay loop, a board's files and the script beside it. `buildAndRun` must
 * leave results.bin there.
 */
export function replayThrough<T>(
  bytes: Uint8Array,
  rows: readonly Row[],
  boardFiles: readonly string[],
  buildAndRun: (directory: string, modelSource: string) => T,
): Replay & Measurements & T {
  const { metadata } = decodeFile(bytes);
  const model = load(bytes);
  const names = cNames(metadata.name);
  const sizes = {
    real: metadata.precision === "float32" ? 4 : 8,
    inputs: model.inputs.length,
    outputs: model.values.length,
    saved: model.save().length,
  } as const;
  const files: Record<string, string | Uint8Array> = {
    "under-test.h": headerUnderTest({ ...names, file: `model/${names.file}` }),
    "script.bin": encodeScript(rows, sizes),
  };
  for (const [name, text] of Object.entries(exportC(bytes))) files[`model/${name}`] = text;
  for (const name of ["board.h", "replay.c", ...boardFiles]) {
    files[name] = readFileSync(new URL(`firmware/${name}`, import.meta.url));
  }
  return withFiles(files, (directory) => {
    const extra = buildAndRun(directory, `model/${names.file}.c`);
    return { ...decodeResults(readFileSync(join(directory, "results.bin")), rows, sizes), ...extra };
  });
}
