import { SyncChildProcess } from "sync-child-process";
import { requireTools, withFiles } from "../../compiler/export/tools.js";
import { armCompiler, buildForCortexM, type CortexBoard, cortexM4Flags } from "./cortex-m-firmware.js";
import type { Firmware, Machine } from "./firmware.js";
import { command } from "./script.js";

const mps2: CortexBoard = {
  name: "the emulated Cortex-M4F",
  target: "cortex-m4f",
  flash: 4 * 2 ** 20,
  ram: 4 * 2 ** 20,
  flashStart: 0,
  cpuFlags: cortexM4Flags,
};

const options = [
  ["-M", "mps2-an386", "-display", "none", "-monitor", "none", "-nic", "none", "-serial", "none"],
  ["-semihosting-config", "enable=on,target=native", "-icount", "shift=8,align=off,sleep=off"],
].flat();

/** The firmware ends at the end of its standard input, so QEMU never outlives this process. */
class Qemu implements Machine {
  private readonly child: SyncChildProcess;
  private messages = "";

  constructor(directory: string) {
    this.child = new SyncChildProcess("qemu-system-arm", [...options, "-kernel", "run.bin"], { cwd: directory });
  }

  exchange(script: Uint8Array, resultBytes: number): Buffer {
    // The write takes the array's whole buffer away, so it gets a copy.
    this.child.stdin.write(Uint8Array.from(script));
    const parts: Buffer[] = [];
    for (let count = 0; count < resultBytes; ) {
      const event = this.child.next();
      if (event.done) throw new Error(`QEMU stopped before the firmware had answered. ${this.messages}`);
      if (event.value.type === "stderr") this.messages += event.value.data;
      else count += parts[parts.push(event.value.data) - 1].length;
    }
    return Buffer.concat(parts);
  }

  close(): void {
    this.child.stdin.end();
    while (!this.child.next().done);
  }
}

export interface QemuOptions {
  /** For the model's source. */
  readonly flags?: readonly string[];
  /** The processor to build for. A Cortex-M4 also runs code built with `cortexM0Flags`. */
  readonly cpuFlags?: readonly string[];
}

/** Builds a model for a Cortex-M4F, and starts it on QEMU's mps2-an386. */
export function startOnCortexM4(bytes: Uint8Array, { flags, cpuFlags = cortexM4Flags }: QemuOptions = {}): Firmware {
  requireTools("Simulating a Cortex-M4F", { ...armCompiler, "qemu-system-arm": "qemu-system-arm" });
  const { image, ...sizes } = buildForCortexM(bytes, { ...mps2, cpuFlags }, flags);
  return withFiles({ "run.bin": image }, (directory) => {
    const machine = new Qemu(directory);
    // Once the firmware has answered, its file is no longer needed.
    machine.exchange(command("measure"), 8);
    return { machine, ...sizes };
  });
}
