import { firmwareSources } from "../firmware-host/emulators/firmware.js";
import { runTool, withFiles } from "./tools.js";

/** Bytes of a model's code and constants on this machine, at -O2. Its library routines are shared, and not counted. */
export function flashOnHost(bytes: Uint8Array): number {
  const { files, modelSource } = firmwareSources(bytes, []);
  return withFiles(files, (directory) => {
    runTool("gcc", ["-O2", "-fno-asynchronous-unwind-tables", "-c", modelSource, "-o", "model.o"], directory);
    return Number(runTool("size", ["model.o"], directory).split("\n")[1].trim().split(/\s+/)[0]);
  });
}
