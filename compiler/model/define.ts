import { buildModel } from "./build.js";
import { locateByPath } from "./key-path.js";
import type { Model } from "./model.js";
import type { ModelDefinition } from "./schema.js";
import { Sources } from "./sources.js";

export type { ModelDefinition } from "./schema.js";

export interface DefineOptions {
  /** File names are relative to this folder: by default, the current one. */
  readonly directory?: string;
}

/** The model file as a typed value, with the same keys and checks. Throws an InputError at the first fault. */
export function defineModel(definition: ModelDefinition, { directory = "." }: DefineOptions = {}): Model {
  return buildModel(definition, new Sources(directory), locateByPath);
}
