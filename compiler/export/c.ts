import { decodeFile, type ModelFile } from "../../runtime/file.js";
import { headerText } from "./header.js";
import { type CNames, cNames } from "./names.js";
import { sourceText } from "./source.js";

export function cFiles(file: ModelFile, names: CNames): Record<string, string> {
  return { [`${names.file}.h`]: headerText(file, names), [`${names.file}.c`]: sourceText(file, names) };
}

/**
 * Turns the bytes of a `.romlet` file into self-contained C99, as file names and their texts: docs/firmware.md.
 * Throws a ModelFileError if the bytes are not a sound model file.
 */
export function exportC(bytes: Uint8Array): Record<string, string> {
  const file = decodeFile(bytes);
  return cFiles(file, cNames(file.metadata.name));
}
