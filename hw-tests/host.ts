import { replayThrough, strictFlags } from "./harness.js";
import { type Replay, type Row, replayOf } from "./script.js";
import { runTool } from "./tools.js";

export interface HostOptions {
  readonly compiler?: string;
  /** For the model's source. */
  readonly flags?: readonly string[];
  readonly linkFlags?: readonly string[];
  /** Builds with the address and undefined-behaviour sanitizers. */
  readonly sanitize?: boolean;
}

const sanitizers = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"];

/** Exports a model as C, builds it for this machine and plays the rows through it. */
export function runOnHost(bytes: Uint8Array, rows: readonly Row[], options: HostOptions = {}): Replay {
  const { compiler = "gcc", flags = ["-std=c99", "-O2"], linkFlags = [], sanitize = false } = options;
  const checks = sanitize ? sanitizers : [];
  const run = replayThrough(bytes, rows, ["host.c"], (directory, source) => {
    runTool(compiler, [...strictFlags, ...flags, ...checks, "-c", source, "-o", "model.o"], directory);
    runTool("gcc", [...checks, ...linkFlags, "replay.c", "host.c", "model.o", "-lm", "-o", "replay"], directory);
    runTool("./replay", [], directory);
    return {};
  });
  return replayOf(run);
}
