import { load, ModelFileError, type RuntimeModel } from "../../runtime/index.js";
import { InputError } from "../input-error.js";
import { readBytes } from "./file.js";

const largestFile = 256 * 2 ** 20;

/** Runs something that decodes a compiled file, and reports damage to it as bad input. */
export function decoding<T>(file: string | undefined, decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    throw error instanceof ModelFileError ? new InputError(error.message, { file }) : error;
  }
}

export function loadCompiled(bytes: Uint8Array, file?: string): RuntimeModel {
  return decoding(file, () => load(bytes));
}

/** The bytes of a `.romlet` file or of a saved state. */
export function readCompiled(path: string): Uint8Array {
  return readBytes(path, largestFile);
}
