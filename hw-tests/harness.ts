import type { Firmware } from "../firmware-host/emulators/firmware.js";
import { type Footprint, footprintOf, play } from "../firmware-host/emulators/player.js";
import { type Row, sizesOf, type TimedReplay } from "../firmware-host/emulators/script.js";
import { decodeFile } from "../runtime/file.js";

/** Generated C must build without any of these warnings. */
export const strictFlags = [
  "-Wall",
  "-Wextra",
  "-pedantic",
  "-Wdouble-promotion",
  "-Wconversion",
  "-Wshadow",
  "-Werror",
];

export const sanitizers = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"];

/** The counts come from an emulator. They are instructions in QEMU, and cycles elsewhere. */
export interface BoardRun extends TimedReplay, Footprint {
  readonly worstInstructions: number;
}

/** Resets the model, plays the rows through it and stops the emulator. */
export function runFirmware(bytes: Uint8Array, firmware: Firmware, rows: readonly Row[]): BoardRun {
  const sizes = sizesOf(decodeFile(bytes));
  try {
    const replay = play(firmware, sizes, [{ call: "reset" }, ...rows]);
    const worstInstructions = replay.instructions.reduce((worst, count) => Math.max(worst, count), 0);
    return { ...replay, ...footprintOf(firmware, sizes), worstInstructions };
  } finally {
    firmware.machine.close();
  }
}
