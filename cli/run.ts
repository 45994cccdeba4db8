import { once } from "node:events";
import { createReadStream, existsSync } from "node:fs";
import { InputError } from "../compiler/input-error.js";
import { loadCompiled, readCompiled } from "../compiler/readers/compiled.js";
import { fileError } from "../compiler/readers/file.js";
import { replayLog } from "../compiler/readers/replay.js";
import { exitCodes } from "./exit-codes.js";
import { checkWritable, writeAtomically } from "./output-files.js";

interface Options {
  readonly csv: string;
  readonly resample?: boolean;
  readonly state?: string;
  readonly elapsed?: number;
}

export async function runCommand(path: string, { csv, resample, state, elapsed }: Options): Promise<number> {
  if (elapsed !== undefined && state === undefined) {
    throw new InputError("--elapsed is the time since a state was saved. Name that state with --state.");
  }
  const model = loadCompiled(readCompiled(path), path);
  const save = (): void => writeAtomically(state === undefined ? {} : { [state]: model.save() });
  if (state !== undefined) {
    checkWritable(state, [path, csv]);
    if (existsSync(state) && !model.restore(readCompiled(state), elapsed ?? 0)) {
      const cure = "Remove it to start afresh, or name another file.";
      throw new InputError(`this is not a state saved from ${path}, or it is damaged. ${cure}`, { file: state });
    }
    // A signal is how a live pipe ends. Raised again, it has its usual effect.
    for (const signal of ["SIGINT", "SIGTERM"] as const) {
      process.once(signal, () => {
        save();
        process.kill(process.pid, signal);
      });
    }
  }
  const file = csv === "-" ? "standard input" : csv;
  for await (const text of replayLog(model, chunksOf(csv, file), { file, resample })) {
    if (!process.stdout.write(text)) await once(process.stdout, "drain");
  }
  save();
  return exitCodes.done;
}

async function* chunksOf(path: string, file: string): AsyncGenerator<Uint8Array> {
  try {
    yield* path === "-" ? process.stdin : createReadStream(path);
  } catch (error) {
    throw fileError(error, "read", file);
  }
}
