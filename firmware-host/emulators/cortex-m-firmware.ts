import { readFileSync } from "node:fs";
import { join } from "node:path";
import { missingLibrary, runTool, withFiles } from "../../compiler/export/tools.js";
import { decodeFile } from "../../runtime/file.js";
import { wordBytes } from "../../runtime/program.js";
import { type Capacity, checkFit, type Firmware, firmwareSources, misfit } from "./firmware.js";

export const cortexM4Flags = ["-mthumb", "-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"];
export const cortexM0Flags = ["-mthumb", "-mcpu=cortex-m0", "-mfloat-abi=soft"];

const library = "libnewlib-arm-none-eabi";
export const armCompiler = { "arm-none-eabi-gcc": `gcc-arm-none-eabi ${library}` };

export interface CortexBoard extends Capacity {
  readonly flashStart: number;
  /** For every source. */
  readonly cpuFlags: readonly string[];
}

export function sectionSize(table: string, section: string): number {
  return Number(new RegExp(`^\\.${section}\\s+(\\d+)`, "m").exec(table)?.[1] ?? 0);
}

/** Builds a model into the image of a board's flash. `flags` are for the model's own source. */
export function buildForCortexM(
  bytes: Uint8Array,
  board: CortexBoard,
  flags: readonly string[] = ["-std=c99", "-O2"],
): Omit<Firmware, "machine"> & { readonly image: Uint8Array } {
  const { lengths, precision } = decodeFile(bytes).program;
  checkFit(board, "flash", lengths.constants * wordBytes[precision]);
  checkFit(board, "ram", (lengths.state + lengths.cache + lengths.scratch) * wordBytes[precision]);
  const { files, modelSource } = firmwareSources(bytes, ["cortex-m.c", "cortex-m.ld"]);
  files["memory.ld"] = `MEMORY {
  FLASH (rx) : ORIGIN = ${board.flashStart}, LENGTH = ${board.flash}
  RAM (rw) : ORIGIN = 0x20000000, LENGTH = ${board.ram}
}`;
  return withFiles(files, (directory) => {
    const gcc = (...args: string[]) => runTool("arm-none-eabi-gcc", [...board.cpuFlags, ...args], directory);
    try {
      gcc("-O1", "-c", "replay.c", "cortex-m.c");
      gcc(...flags, "-c", modelSource, "-o", "model.o");
      const objects = ["cortex-m.o", "replay.o", "model.o"];
      gcc("-nostartfiles", "--specs=nano.specs", "-T", "cortex-m.ld", ...objects, "-lm", "-o", "run.elf");
    } catch (error) {
      if (/(stdint\.h|nano\.specs)\W+No such/.test(String(error))) throw missingLibrary("Building for Arm", library);
      const region = /region .(FLASH|RAM). overflowed/.exec(String(error))?.[1];
      throw region === undefined ? error : misfit(board, region === "RAM" ? "ram" : "flash");
    }
    runTool("arm-none-eabi-objcopy", ["-O", "binary", "run.elf", "run.bin"], directory);
    const sections = runTool("arm-none-eabi-size", ["-A", "run.elf"], directory);
    const [text, data, bss] = ["text", "data", "bss"].map((section) => sectionSize(sections, section));
    return { image: readFileSync(join(directory, "run.bin")), flash: text + data, libraryData: data + bss };
  });
}
