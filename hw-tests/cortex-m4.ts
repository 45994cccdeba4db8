import { replayThrough, strictFlags } from "./harness.js";
import type { Measurements, Replay, Row } from "./script.js";
import { runTool } from "./tools.js";

export const cortexM4Flags = ["-mthumb", "-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"];
export const cortexM0Flags = ["-mthumb", "-mcpu=cortex-m0", "-mfloat-abi=soft"];

export interface BoardOptions {
  /** For the model's source. */
  readonly flags?: readonly string[];
  /** The processor to build for. A Cortex-M4 also runs code built with `cortexM0Flags`. */
  readonly cpuFlags?: readonly string[];
}

/** The counts come from an emulator: they are instructions, not cycles. */
export interface BoardRun extends Replay, Measurements {
  readonly worstInstructions: number;
  /** Bytes of the model's code and constants, and of the library routines that it needs. */
  readonly flash: number;
  /** Bytes of one state, of the library's data, and of the deepest stack that these rows reached. */
  readonly ram: number;
}

const emulator = [
  ["-M", "mps2-an386", "-display", "none", "-monitor", "none", "-nic", "none", "-serial", "none"],
  ["-semihosting-config", "enable=on,target=native", "-icount", "shift=8,align=off,sleep=off"],
].flat();

function sectionSize(table: string, section: string): number {
  return Number(new RegExp(`^\\.${section}\\s+(\\d+)`, "m").exec(table)?.[1] ?? 0);
}

/** Exports a model as C, builds it into firmware and plays the rows through it on QEMU's mps2-an386. */
export function runOnCortexM4(bytes: Uint8Array, rows: readonly Row[], options: BoardOptions = {}): BoardRun {
  const { flags = ["-std=c99", "-O2"], cpuFlags = cortexM4Flags } = options;
  const { sections, ...run } = replayThrough(bytes, rows, ["mps2.c", "mps2.ld"], (directory, source) => {
    const gcc = (...args: string[]) => runTool("arm-none-eabi-gcc", [...cpuFlags, ...args], directory);
    gcc(...strictFlags, ...flags, "-c", source, "-o", "model.o");
    gcc("-O1", "-c", "replay.c", "mps2.c");
    gcc(
      "-nostartfiles",
      "--specs=nano.specs",
      "-T",
      "mps2.ld",
      "mps2.o",
      "replay.o",
      "model.o",
      "-lm",
      "-o",
      "run.elf",
    );
    runTool("qemu-system-arm", [...emulator, "-kernel", "run.elf"], directory);
    return { sections: runTool("arm-none-eabi-size", ["-A", "run.elf"], directory) };
  });
  const data = sectionSize(sections, "data");
  return {
    ...run,
    worstInstructions: run.instructions.reduce((worst, count) => Math.max(worst, count), 0),
    flash: sectionSize(sections, "text") + data,
    ram: run.stateBytes + run.stackBytes + data + sectionSize(sections, "bss"),
  };
}
