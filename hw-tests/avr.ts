import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { avrInstruction, CPU } from "avr8js";
import { replayThrough, strictFlags } from "./harness.js";
import type { Measurements, Replay, Row } from "./script.js";
import { runTool } from "./tools.js";

/** The counts come from an emulator. `instructions` holds cycles here. */
export interface AvrRun extends Replay, Measurements {
  /** Bytes of the model's code and constants, and of the library routines that it needs. */
  readonly flash: number;
  /** Bytes of one state, of any other data of the model, and of the deepest stack that these rows reached. */
  readonly ram: number;
}

/** The addresses of GPIOR0 to GPIOR2, as firmware/avr.c uses them. */
const registers = { fileByte: 0x3e, scriptLeft: 0x4a, lapByte: 0x4b };
const ramBytes = 2048;
/** `rjmp .-2`, in which avr-libc ends after main. */
const endlessLoop = 0xcfff;

function emulate(image: Uint8Array, script: Uint8Array): Uint8Array {
  const flash = new Uint8Array(0x8000);
  flash.set(image);
  const cpu = new CPU(new Uint16Array(flash.buffer), ramBytes);
  const results: number[] = [];
  let [position, lapStart, lap] = [0, 0, 0];
  cpu.readHooks[registers.scriptLeft] = () => Number(position < script.length);
  cpu.readHooks[registers.fileByte] = () => script[position++];
  cpu.writeHooks[registers.fileByte] = (byte) => results.push(byte) > 0;
  cpu.writeHooks[registers.lapByte] = () => {
    [lap, lapStart] = [cpu.cycles - lapStart, cpu.cycles];
    return true;
  };
  cpu.readHooks[registers.lapByte] = () => {
    const byte = lap >>> 24;
    lap <<= 8;
    return byte;
  };
  while (cpu.progMem[cpu.pc] !== endlessLoop) {
    avrInstruction(cpu);
    if (cpu.pc === 0 || cpu.cycles - lapStart > 1e9)
      throw new Error("The firmware crashed. Does it fit in 2 KB of RAM?");
  }
  return Uint8Array.from(results);
}

/** Exports a model as C, builds it for the ATmega328P and plays the rows through it in avr8js. */
export function runOnAvr(bytes: Uint8Array, rows: readonly Row[], flags = ["-std=c99", "-Os"]): AvrRun {
  const { flash, data, ...run } = replayThrough(bytes, rows, ["avr.c"], (directory, source) => {
    const gcc = (...args: string[]) => runTool("avr-gcc", ["-mmcu=atmega328p", ...args], directory);
    const sizes = (file: string) =>
      runTool("avr-size", [file], directory).split("\n")[1].trim().split(/\s+/).map(Number);
    gcc(...strictFlags, ...flags, "-c", source, "-o", "model.o");
    gcc("-Os", "-c", "replay.c", "avr.c");
    gcc("-Os", "replay.o", "avr.o", "model.o", "-lm", "-o", "run.elf");
    runTool("avr-objcopy", ["-O", "binary", "run.elf", "run.bin"], directory);
    const [image, script] = ["run.bin", "script.bin"].map((name) => readFileSync(join(directory, name)));
    writeFileSync(join(directory, "results.bin"), emulate(image, script));
    const [all, replay, board] = ["run.elf", "replay.o", "avr.o"].map(sizes);
    const [text, initialised, zeroed] = all.map((size, i) => size - replay[i] - board[i]);
    return { flash: text + initialised, data: initialised + zeroed };
  });
  return { ...run, flash, ram: run.stateBytes + run.stackBytes + data };
}
