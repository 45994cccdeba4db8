import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { firmwareSources } from "../firmware-host/emulators/firmware.js";
import { decodeResults, encodeScript, sizesOf } from "../firmware-host/emulators/script.js";
import { decodeFile } from "../runtime/file.js";
import { sanitizers, strictFlags } from "./harness.js";
import { type Replay, type Row, replayOf } from "./script.js";
import { runTool, withFiles } from "./tools.js";

export interface HostOptions {
  readonly compiler?: string;
  /** For the model's source. */
  readonly flags?: readonly string[];
  readonly linkFlags?: readonly string[];
  /** Builds with the address and undefined-behaviour sanitizers. */
  readonly sanitize?: boolean;
}

/** Exports a model as C, builds it for this machine and plays the rows through it. */
export function runOnHost(bytes: Uint8Array, rows: readonly Row[], options: HostOptions = {}): Replay {
  const { compiler = "gcc", flags = ["-std=c99", "-O2"], linkFlags = [], sanitize = false } = options;
  const checks = sanitize ? sanitizers : [];
  const sizes = sizesOf(decodeFile(bytes));
  const { files, modelSource } = firmwareSources(bytes, []);
  files["host.c"] = readFileSync(new URL("firmware/host.c", import.meta.url));
  return withFiles(files, (directory) => {
    runTool(compiler, [...strictFlags, ...flags, ...checks, "-c", modelSource, "-o", "model.o"], directory);
    runTool("gcc", [...checks, ...linkFlags, "replay.c", "host.c", "model.o", "-lm", "-o", "replay"], directory);
    const input = encodeScript([{ call: "reset" }, ...rows], sizes);
    const results = execFileSync("./replay", { cwd: directory, input, maxBuffer: Infinity });
    return replayOf(decodeResults(results, rows, sizes));
  });
}
