import CRC32 from "crc-32";
import type { PrecisionName } from "./metadata.js";

export type RealArray = Float32Array | Float64Array;

/** The CRC-32 of zlib and Ethernet. */
export function checksumOf(bytes: Uint8Array): number {
  return CRC32.buf(bytes) >>> 0;
}

/** Little-endian. Processors disagree about the bits of the NaN that they make, so every NaN is written as one. */
export function writeReals(view: DataView, start: number, reals: RealArray, precision: PrecisionName): void {
  for (let i = 0; i < reals.length; i++) {
    const x = reals[i];
    if (precision === "float32") {
      view.setFloat32(start + 4 * i, x, true);
      if (Number.isNaN(x)) view.setInt32(start + 4 * i, 0x7fc00000, true);
    } else if (Number.isNaN(x)) {
      view.setInt32(start + 8 * i, 0, true);
      view.setInt32(start + 8 * i + 4, 0x7ff80000, true);
    } else view.setFloat64(start + 8 * i, x, true);
  }
}

export function readReals(view: DataView, start: number, reals: RealArray, precision: PrecisionName): void {
  for (let i = 0; i < reals.length; i++) {
    reals[i] = precision === "float32" ? view.getFloat32(start + 4 * i, true) : view.getFloat64(start + 8 * i, true);
  }
}
