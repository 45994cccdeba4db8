import { once } from "node:events";
import { createReadStream } from "node:fs";
import { fileError } from "../compiler/readers/file.js";
import { type ReplayOptions, replayOn } from "../compiler/readers/replay.js";
import type { Stepper } from "../compiler/readers/stepper.js";
import type { LogFlags } from "./log-options.js";

/** Steps a model through a log, or through standard input for `-`, and prints the results as they come. */
export async function printReplay(
  stepper: Stepper,
  csv: string,
  { resample, map, decimal, timeUnit }: LogFlags,
  onResult?: ReplayOptions["onResult"],
): Promise<void> {
  const file = csv === "-" ? "standard input" : csv;
  const options = { file, resample, map, decimal, timeUnit, onResult, onMessage: console.error };
  for await (const text of replayOn(stepper, chunksOf(csv, file), options)) {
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
