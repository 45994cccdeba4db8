import { once } from "node:events";
import { createReadStream } from "node:fs";
import { fileError } from "../compiler/readers/file.js";
import { replayLog } from "../compiler/readers/replay.js";
import type { RuntimeModel } from "../runtime/index.js";

/** Steps a model through a log, or through standard input for `-`, and prints the results as they come. */
export async function printReplay(model: RuntimeModel, csv: string, resample?: boolean): Promise<void> {
  const file = csv === "-" ? "standard input" : csv;
  for await (const text of replayLog(model, chunksOf(csv, file), { file, resample })) {
    if (!process.stdout.write(text)) await once(process.stdout, "drain");
  }
}

async function* chunksOf(path: string, file: string): AsyncGenerator<Uint8Array> {
  try {
    yield* path === "-" ? process.stdin : createReadStream(path);
  } catch (error) {
    throw fileError(error, "read", file);
  }
}
