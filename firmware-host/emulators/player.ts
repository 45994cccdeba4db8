import type { Firmware } from "./firmware.js";
import { command, decodeResults, encodeScript, type Row, resultBytes, type Sizes, type TimedReplay } from "./script.js";

/** What a model has taken so far on an emulated board. */
export interface Footprint {
  /** Bytes of its code and constants, and of the library routines that it needs. */
  readonly flash: number;
  /** Bytes of its state, its readings and results, the library's data, and the deepest stack. */
  readonly ram: number;
  readonly stackBytes: number;
}

export function play({ machine }: Firmware, sizes: Sizes, rows: readonly Row[]): TimedReplay {
  return decodeResults(machine.exchange(encodeScript(rows, sizes), resultBytes(rows, sizes)), rows, sizes);
}

export function footprintOf({ machine, flash, libraryData }: Firmware, { real, inputs, outputs }: Sizes): Footprint {
  const answer = machine.exchange(command("measure"), 8);
  const [stateBytes, stackBytes] = [answer.readUInt32LE(0), answer.readUInt32LE(4)];
  return { flash, ram: stateBytes + real * (inputs + 2 * outputs) + libraryData + stackBytes, stackBytes };
}
