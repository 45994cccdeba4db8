import { RP2040 } from "rp2040js";
import { requireTools } from "../../compiler/export/tools.js";
import { armCompiler, buildForCortexM, type CortexBoard, cortexM0Flags } from "./cortex-m-firmware.js";
import { type Firmware, SteppedMachine } from "./firmware.js";

const pico: CortexBoard = {
  name: "a Pico",
  target: "cortex-m0",
  flash: 2 * 2 ** 20,
  ram: 264 * 1024,
  flashStart: 0x10000000,
  cpuFlags: [...cortexM0Flags, "-DRP2040"],
};

/** The semihosting calls of c/cortex-m.c. */
const calls = { open: 1, write: 5, read: 6, clock: 0x10 };

/** It starts at the image's own vectors, without the boot ROM, and so without the ROM's faster floating point. */
class PicoMachine extends SteppedMachine {
  private readonly chip = new RP2040();
  private cycles = 0;

  constructor(image: Uint8Array) {
    super();
    const { chip } = this;
    chip.flash.set(image);
    chip.core.VTOR = pico.flashStart;
    chip.core.SP = chip.readUint32(pico.flashStart);
    chip.core.PC = chip.readUint32(pico.flashStart + 4) & ~1;
    chip.onBreak = () => {
      const { registers } = chip.core;
      registers[0] = this.semihost(registers[0], registers[1]);
    };
  }

  private semihost(call: number, block: number): number {
    const { chip } = this;
    if (call === calls.clock) {
      this.endLap();
      return this.cycles % 2 ** 32;
    }
    if (call === calls.open) return 1;
    if (call !== calls.read && call !== calls.write) throw new Error("The emulated Pico crashed.");
    const start = chip.readUint32(block + 4);
    for (let address = start, end = start + chip.readUint32(block + 8); address < end; address++) {
      if (call === calls.read) chip.writeUint8(address, this.nextByte());
      else this.results.push(chip.readUint8(address));
    }
    return 0;
  }

  protected runUntil(resultBytes: number): void {
    const { core } = this.chip;
    while (this.results.length < resultBytes) {
      const cycles = core.executeInstruction();
      this.cycles += cycles;
      this.executed++;
    }
  }
}

/** Builds a model for the RP2040, with these flags for its own source, and starts it in rp2040js. */
export function startOnPico(bytes: Uint8Array, flags?: readonly string[]): Firmware {
  requireTools("Simulating a Pico", armCompiler);
  const { image, ...sizes } = buildForCortexM(bytes, pico, flags);
  return { machine: new PicoMachine(image), ...sizes };
}
