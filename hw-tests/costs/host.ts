import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Firmware, firmwareSources } from "../../firmware-host/emulators/firmware.js";
import { runTool, withFiles } from "../tools.js";

/** Adds one to `executed`, and leaves the flags, the registers and the stack as they were. */
const tick = [
  "movq %rax,kept(%rip)",
  "movq executed(%rip),%rax",
  "leaq 1(%rax),%rax",
  "movq %rax,executed(%rip)",
  "movq kept(%rip),%rax",
].join(";");

/**
 * Builds a model for x86-64 at -O2, with a count before each instruction. Library routines are shared, and not counted.
 * A process keeps nothing from one exchange to the next, so each replays the script so far.
 */
export function startOnHost(bytes: Uint8Array): Firmware {
  const { files, modelSource } = firmwareSources(bytes, []);
  files["board.c"] = readFileSync(new URL("counting-host.c", import.meta.url));
  const { flash, executable } = withFiles(files, (directory) => {
    const gcc = (...args: string[]) => runTool("gcc", args, directory);
    gcc("-O2", "-fno-asynchronous-unwind-tables", "-S", modelSource, "-o", "model.s");
    gcc("-c", "model.s");
    const assembly = readFileSync(join(directory, "model.s"), "utf8");
    writeFileSync(join(directory, "counted.s"), assembly.replace(/^\t(?=[a-z])/gm, `\t${tick};`));
    gcc("replay.c", "board.c", "counted.s", "-lm", "-Wl,-z,now", "-o", "replay");
    return {
      flash: Number(runTool("size", ["model.o"], directory).split("\n")[1].trim().split(/\s+/)[0]),
      executable: readFileSync(join(directory, "replay")),
    };
  });
  const scripts: Uint8Array[] = [];
  const exchange = (script: Uint8Array, resultBytes: number): Buffer =>
    withFiles({}, (directory) => {
      const path = join(directory, "replay");
      writeFileSync(path, executable, { mode: 0o700 });
      scripts.push(script);
      return execFileSync(path, { input: Buffer.concat(scripts), maxBuffer: Infinity }).subarray(-resultBytes);
    });
  return { machine: { exchange, close: () => {} }, flash, libraryData: 0 };
}
