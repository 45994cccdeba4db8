import { dirname } from "node:path";
import { buildModel } from "./build.js";
import type { Model } from "./model.js";
import { Sources } from "./sources.js";
import { readYaml } from "./yaml.js";

/** Reads a model file and the matrices that it names. Throws an InputError at the first fault. */
export function readModel(path: string): Model {
  return readModelFiles(path).model;
}

/** As `readModel`, with the path of every file that was read. */
export function readModelFiles(path: string): { model: Model; files: string[] } {
  const { value, locate } = readYaml(path);
  const sources = new Sources(dirname(path));
  const model = buildModel(value, sources, locate);
  return { model, files: [path, ...sources.files] };
}
