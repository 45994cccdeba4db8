import { dirname } from "node:path";
import { readBytes } from "../readers/file.js";
import { decodeText } from "../readers/text.js";
import { buildModel } from "./build.js";
import type { Model } from "./model.js";
import { Sources } from "./sources.js";
import { parseYaml } from "./yaml.js";

const largestFile = 4 * 2 ** 20;

/** Reads a model file and the matrices that it names. Throws an InputError at the first fault. */
export function readModel(path: string): Model {
  return readModelFiles(path).model;
}

/** As `readModel`, with the path of every file that was read. */
export function readModelFiles(path: string): { model: Model; files: string[] } {
  const { value, locate } = parseYaml(decodeText(readBytes(path, largestFile)), path);
  const sources = new Sources(dirname(path));
  const model = buildModel(value, sources, locate);
  return { model, files: [path, ...sources.files] };
}
