import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packagedSources } from "../../compiler/export/packaged.js";
import { sectionSize } from "../../firmware-host/emulators/cortex-m-firmware.js";
import { decodeResults, encodeScript, sizesOf, type TimedReplay } from "../../firmware-host/emulators/script.js";
import { decodeFile } from "../../runtime/file.js";
import { strictFlags } from "../harness.js";
import type { Row } from "../script.js";
import { runTool } from "../tools.js";

export interface Platform {
  readonly compiler: string;
  /** For every source, and for linking. */
  readonly cpuFlags: readonly string[];
  /** The source of the replay loop's board interface. */
  readonly board: string;
  readonly linkFlags?: readonly string[];
  /** Runs the program `run`, with the script on standard input. */
  readonly command: readonly string[];
}

export const host = (compiler: string, cpuFlags: readonly string[]): Platform => ({
  compiler,
  cpuFlags,
  board: "host",
  command: ["./run"],
});

export const aarch64: Platform = {
  ...host("aarch64-linux-gnu-gcc", ["-static"]),
  command: ["qemu-aarch64", "./run"],
};

export const cortexM = (cpuFlags: readonly string[], linkFlags: readonly string[] = []): Platform => ({
  compiler: "arm-none-eabi-gcc",
  cpuFlags,
  board: "cortex-m",
  linkFlags: ["-nostartfiles", "--specs=nano.specs", "-T", "cortex-m.ld", ...linkFlags],
  command: [
    ["qemu-system-arm", "-M", "mps2-an386", "-display", "none", "-monitor", "none", "-nic", "none", "-serial", "none"],
    ["-semihosting-config", "enable=on,target=native", "-icount", "shift=8,align=off,sleep=off", "-kernel", "run"],
  ].flat(),
});

export interface RuntimeBuild {
  readonly folder: string;
  /** Plays the rows through the runtime, with the loop that also tests exported C. */
  play(bytes: Uint8Array, rows: readonly Row[], arena?: "fast" | "least"): TimedReplay;
}

export function runtimeFiles(): Record<string, string | Uint8Array> {
  return {
    ...packagedSources("runtime/c", "firmware-host/emulators/c", "hw-tests/firmware"),
    "under-test.h": readFileSync(new URL("under-test.h", import.meta.url)),
    "memory.ld": "MEMORY {\nFLASH (rx) : ORIGIN = 0, LENGTH = 4M\nRAM (rw) : ORIGIN = 0x20000000, LENGTH = 4M\n}",
  };
}

/** Builds the C runtime once, with `flags`, for any number of models. The folder holds `runtimeFiles`, and may hold its objects. */
export function buildRuntimeIn(
  folder: string,
  platform: Platform,
  realBytes: number,
  flags: readonly string[],
): RuntimeBuild {
  const { compiler, cpuFlags, board, linkFlags = [], command } = platform;
  const cc = (...args: string[]) =>
    runTool(compiler, [...cpuFlags, `-DROMLET_REAL_BITS=${8 * realBytes}`, ...args], folder);
  if (!existsSync(join(folder, "loader.o"))) {
    cc(...strictFlags, ...flags, "-c", "loader.c", "interpreter.c");
    cc("-O1", "-c", `${board}.c`);
  }
  const play = (bytes: Uint8Array, rows: readonly Row[], arena = "fast"): TimedReplay => {
    const sizes = sizesOf(decodeFile(bytes));
    const macros = {
      LEAST_ARENA: Number(arena === "least"),
      INPUTS: sizes.inputs,
      OUTPUTS: sizes.outputs,
      SAVED_BYTES: sizes.saved,
      FILE_BYTES: bytes.join(),
    };
    const definitions = Object.entries(macros).map(([name, value]) => `#define ${name} ${value}\n`);
    writeFileSync(join(folder, "model.h"), definitions.join(""));
    cc("-O1", "-c", "replay.c");
    cc(`${board}.o`, "replay.o", "loader.o", "interpreter.o", ...linkFlags, "-lm", "-o", "run");
    const input = encodeScript([{ call: "reset" }, ...rows], sizes);
    const results = execFileSync(command[0], command.slice(1), {
      cwd: folder,
      input,
      maxBuffer: Infinity,
      stdio: "pipe",
    });
    return decodeResults(results, rows, sizes);
  };
  return { folder, play };
}

/** Bytes of a Cortex-M build that has played a model, apart from the harness. */
export function sectionsOf({ folder }: RuntimeBuild): { text: number; data: number; bss: number } {
  const table = runTool("arm-none-eabi-size", ["-A", "run"], folder);
  const [text, data, bss] = ["text", "data", "bss"].map((name) => sectionSize(table, name));
  return { text, data, bss };
}
