import { startOnUno } from "../firmware-host/emulators/avr-firmware.js";
import { type BoardRun, runFirmware, strictFlags } from "./harness.js";
import type { Row } from "./script.js";

/** Exports a model as C, builds it for the ATmega328P and plays the rows through it in avr8js. */
export function runOnAvr(bytes: Uint8Array, rows: readonly Row[], flags = ["-std=c99", "-Os"]): BoardRun {
  return runFirmware(bytes, startOnUno(bytes, [...strictFlags, ...flags]), rows);
}
