import CRC32 from "crc-32";
import { type RealArray, readReals, writeReals } from "./bytes.js";
import type { PrecisionName } from "./metadata.js";
import { wordBytes } from "./program.js";

/**
 * Converts a model's state to and from bytes, without allocating: the model's checksum, the reals, and a checksum of
 * both. Checksums stay signed here, because V8 would box an unsigned one.
 */
export class SavedState {
  readonly size: number;
  private readonly state: RealArray;
  private readonly precision: PrecisionName;
  private readonly modelChecksum: number;
  private readonly bytes: Uint8Array;
  private readonly covered: Uint8Array;
  private readonly view: DataView;

  constructor(state: RealArray, precision: PrecisionName, modelChecksum: number) {
    this.size = 8 + state.length * wordBytes[precision];
    this.state = state;
    this.precision = precision;
    this.modelChecksum = modelChecksum | 0;
    this.bytes = new Uint8Array(this.size);
    this.covered = this.bytes.subarray(0, -4);
    this.view = new DataView(this.bytes.buffer);
  }

  write(into: Uint8Array): void {
    this.view.setInt32(0, this.modelChecksum, true);
    writeReals(this.view, 4, this.state, this.precision);
    this.view.setInt32(this.size - 4, CRC32.buf(this.covered), true);
    into.set(this.bytes);
  }

  /** Returns false, with the state as it was, unless `from` starts with what `write` wrote for this model. */
  read(from: Uint8Array): boolean {
    if (!ArrayBuffer.isView(from) || !(from.length >= this.size)) return false;
    for (let i = 0; i < this.size; i++) this.bytes[i] = from[i];
    if (this.view.getInt32(0, true) !== this.modelChecksum) return false;
    if (this.view.getInt32(this.size - 4, true) !== CRC32.buf(this.covered)) return false;
    readReals(this.view, 4, this.state, this.precision);
    return true;
  }
}
