import { InputError } from "../../compiler/input-error.js";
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

export function play({ machine, cannotSave }: Firmware, sizes: Sizes, rows: readonly Row[]): TimedReplay {
  if (cannotSave && rows.some((row) => "call" in row && (row.call === "save" || row.call === "restore"))) {
    throw new InputError(
      `this board has no RAM left for the ${sizes.saved} bytes of a saved state. Choose a larger one.`,
    );
  }
  return decodeResults(machine.exchange(encodeScript(rows, sizes), resultBytes(rows, sizes)), rows, sizes);
}

export function footprintOf({ machine, flash, libraryData }: Firmware, { real, inputs, outputs }: Sizes): Footprint {
  const answer = machine.exchange(command("measure"), 8);
  const [stateBytes, stackBytes] = [answer.readUInt32LE(0), answer.readUInt32LE(4)];
  return { flash, ram: stateBytes + real * (inputs + 2 * outputs) + libraryData + stackBytes, stackBytes };
}
