import { type QemuOptions, startOnCortexM4 } from "../firmware-host/emulators/qemu.js";
import { type BoardRun, runFirmware, strictFlags } from "./harness.js";
import type { Row } from "./script.js";

export { cortexM0Flags, cortexM4Flags } from "../firmware-host/emulators/cortex-m-firmware.js";

/** Exports a model as C, builds it into firmware and plays the rows through it on QEMU's mps2-an386. */
export function runOnCortexM4(bytes: Uint8Array, rows: readonly Row[], options: QemuOptions = {}): BoardRun {
  const { flags = ["-std=c99", "-O2"], cpuFlags } = options;
  return runFirmware(bytes, startOnCortexM4(bytes, { flags: [...strictFlags, ...flags], cpuFlags }), rows);
}

/** Flags that hide the FPU from the source alone: it is then portable C, with one entry in each pass of a loop. */
export const plainLoops = ["-std=c99", "-O2", "-fno-math-errno", "-U__ARM_FP", "-D__SOFTFP__"];
