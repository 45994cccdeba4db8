import { readFileSync } from "node:fs";
import { join } from "node:path";
import { avrInstruction, type CPU } from "avr8js";
import { requireFloat32 } from "../../compiler/export/arduino.js";
import { missingLibrary, requireTools, runTool, withFiles } from "../../compiler/export/tools.js";
import { programCost } from "../../compiler/program/cost.js";
import { targets } from "../../compiler/program/target.js";
import { decodeFile } from "../../runtime/file.js";
import { atmega328p, avrCore } from "./avr.js";
import { type Capacity, checkFit, type Firmware, firmwareSources, misfit, SteppedMachine } from "./firmware.js";
import { sizesOf } from "./script.js";

/** Its boot loader takes 512 bytes. */
const uno: Capacity = { name: "an Uno", flash: atmega328p.flash - 512, ram: atmega328p.ram, target: "atmega328p" };

/** The addresses of GPIOR0 and GPIOR2, as c/avr.c uses them. */
const registers = { fileByte: 0x3e, lapByte: 0x4b };

/** The variables and the stack frame of the replay loop, beside its copy of a saved state. */
const replayRam = 64;

class AvrMachine extends SteppedMachine {
  private readonly cpu: CPU;
  private lapStart = 0;

  constructor(image: Uint8Array) {
    super();
    const cpu = avrCore(image);
    let lap = 0;
    cpu.readHooks[registers.fileByte] = () => this.nextByte();
    cpu.writeHooks[registers.fileByte] = (byte) => this.results.push(byte) > 0;
    cpu.writeHooks[registers.lapByte] = () => {
      [lap, this.lapStart] = [cpu.cycles - this.lapStart, cpu.cycles];
      this.endLap();
      return true;
    };
    cpu.readHooks[registers.lapByte] = () => {
      const byte = lap >>> 24;
      lap <<= 8;
      return byte;
    };
    this.cpu = cpu;
  }

  protected runUntil(resultBytes: number): void {
    const { cpu, results } = this;
    while (results.length < resultBytes) {
      avrInstruction(cpu);
      this.executed++;
      if (cpu.pc === 0 || cpu.cycles - this.lapStart > 2 ** 32) throw new Error("The emulated Uno crashed.");
    }
  }
}

/** Builds a model for the ATmega328P, with these flags for its own source, and starts it in avr8js. */
export function startOnUno(bytes: Uint8Array, flags: readonly string[] = ["-std=c99", "-Os"]): Firmware {
  const file = decodeFile(bytes);
  requireFloat32(file.metadata);
  checkFit(uno, "flash", 4 * file.program.lengths.constants);
  const ram = programCost(file.program, targets.atmega328p).ram + replayRam;
  checkFit(uno, "ram", ram);
  const cannotSave = ram + sizesOf(file).saved > uno.ram;
  requireTools("Simulating an Uno", { "avr-gcc": "gcc-avr avr-libc" });
  const { files, modelSource } = firmwareSources(bytes, ["avr.c"]);
  return withFiles(files, (directory) => {
    const gcc = (...args: string[]) => runTool("avr-gcc", ["-mmcu=atmega328p", ...args], directory);
    const sizes = (name: string) =>
      runTool("avr-size", [name], directory).split("\n")[1].trim().split(/\s+/).map(Number);
    try {
      gcc("-Os", ...(cannotSave ? ["-DWITHOUT_SAVING"] : []), "-c", "replay.c", "avr.c");
      gcc(...flags, "-c", modelSource, "-o", "model.o");
      gcc("-Os", "replay.o", "avr.o", "model.o", "-lm", "-o", "run.elf");
    } catch (error) {
      if (/avr\/io\.h: No such file/.test(String(error))) throw missingLibrary("Simulating an Uno", "avr-libc");
      throw /overflowed|will not fit|is too large/.test(String(error)) ? misfit(uno, "flash") : error;
    }
    const [all, replay, board] = ["run.elf", "replay.o", "avr.o"].map(sizes);
    checkFit(uno, "flash", all[0] + all[1]);
    const [text, initialised, zeroed] = all.map((size, i) => size - replay[i] - board[i]);
    runTool("avr-objcopy", ["-O", "binary", "run.elf", "run.bin"], directory);
    const machine = new AvrMachine(readFileSync(join(directory, "run.bin")));
    return { machine, flash: text + initialised, libraryData: initialised + zeroed, cannotSave };
  });
}
