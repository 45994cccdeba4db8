import { once } from "node:events";
import { createReadStream } from "node:fs";
import { fileError } from "../compiler/readers/file.js";
import { type ReplayOptions, replayOn } from "../compiler/readers/replay.js";
import { hostStepper, type Stepper } from "../compiler/readers/stepper.js";
import type { RuntimeModel } from "../runtime/index.js";

/** Steps a model through a log, or through standard input for `-`, and prints the results as they come. */
export function printReplay(model: RuntimeModel, csv: string, resample?: boolean): Promise<void> {
  return printReplayOn(hostStepper(model), csv, { resample });
}

export async function printReplayOn(
  stepper: Stepper,
  csv: string,
  options: Omit<ReplayOptions, "file">,
): Promise<void> {
  const file = csv === "-" ? "standard input" : csv;
  for await (const text of replayOn(stepper, chunksOf(csv, file), { ...options, file })) {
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
