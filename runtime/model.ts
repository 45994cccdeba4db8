import { decodeFile, type ModelFile } from "./file.js";
import { execute } from "./interpreter.js";
import { type Linked, link } from "./link.js";
import type { Metadata } from "./metadata.js";
import { readingNames } from "./metadata-check.js";
import type { Region } from "./program.js";
import { SavedState } from "./saved-state.js";
import type { Status } from "./status.js";

/** A loaded model. Its arrays stay the same objects for its whole life. */
export interface RuntimeModel {
  readonly metadata: Metadata;
  /** Parameters, inputs, then `NAME_measured` readings. NaN, a missing reading, until you set them. */
  readonly inputs: Float64Array;
  /** The outputs after the last step. NaN before the first. */
  readonly values: Float64Array;
  /** Proven bounds on the errors of `values`. Infinite where there is no proof. */
  readonly bounds: Float64Array;
  /** Error figures that are weaker than a proof. NaN where there is none. */
  readonly errors: Float64Array;
  /** The number of bytes that `save` writes. */
  readonly savedSize: number;
  /** The index in `inputs` of a reading, the index in `values` of an output, or −1 for any other name. */
  indexOf(name: string): number;
  /** Advances by one step with the present `inputs`. It never throws and allocates nothing. */
  step(): Status;
  /** Returns to the initial state. `inputs` are left alone. */
  reset(): void;
  /** The state as bytes. Given an array of at least `savedSize` bytes, it fills its start and allocates nothing. */
  save(into?: Uint8Array): Uint8Array;
  /**
   * Continues from a saved state, `elapsed` units of the model's time after it was saved. Returns false and changes
   * nothing if the bytes are damaged or from another model, or if the time is negative or NaN.
   */
  restore(bytes: Uint8Array, elapsed: number): boolean;
}

const largestFloat32 = 2 ** 128 - 2 ** 104;

/** Rounds to float32. A finite reading stays finite, because an infinite one would count as missing. */
function roundReadings(m: Float64Array, start: number, count: number): void {
  for (let i = start; i < start + count; i++) {
    if (Number.isFinite(m[i])) m[i] = Math.fround(Math.min(Math.max(m[i], -largestFloat32), largestFloat32));
  }
}

class InterpretedModel implements RuntimeModel {
  readonly metadata: Metadata;
  readonly inputs: Float64Array;
  readonly values: Float64Array;
  readonly bounds: Float64Array;
  readonly errors: Float64Array;
  readonly savedSize: number;
  readonly #linked: Linked;
  readonly #saved: SavedState;
  readonly #indices: Map<string, number>;

  constructor({ metadata, program, checksum }: ModelFile) {
    const linked = link(program);
    const viewOf = (region: Region): Float64Array =>
      linked.memory.subarray(linked.starts[region], linked.starts[region] + program.lengths[region]);
    this.metadata = metadata;
    this.inputs = new Float64Array(program.lengths.inputs).fill(NaN);
    this.values = viewOf("values");
    this.bounds = viewOf("bounds");
    this.errors = viewOf("errors");
    this.#linked = linked;
    this.#saved = new SavedState(viewOf("state"), program.precision, checksum);
    this.savedSize = this.#saved.size;
    this.#indices = new Map([
      ...readingNames(metadata).map((name, k) => [name, k] as const),
      ...metadata.outputs.map(({ name }, k) => [name, k] as const),
    ]);
    this.reset();
  }

  indexOf(name: string): number {
    return this.#indices.get(name) ?? -1;
  }

  step(): Status {
    const { memory, single, starts, entries } = this.#linked;
    const { inputs } = this;
    for (let i = 0; i < inputs.length; i++) memory[starts.inputs + i] = inputs[i];
    if (single) roundReadings(memory, starts.inputs, inputs.length);
    return this.#run(entries.step) as Status;
  }

  reset(): void {
    this.#run(this.#linked.entries.reset);
  }

  save(into: Uint8Array = new Uint8Array(this.savedSize)): Uint8Array {
    if (into.length < this.savedSize) {
      throw new RangeError(`Saving this model takes ${this.savedSize} bytes, but the array has ${into.length}.`);
    }
    this.#saved.write(into);
    return into;
  }

  restore(bytes: Uint8Array, elapsed: number): boolean {
    if (typeof elapsed !== "number" || !(elapsed >= 0) || !this.#saved.read(bytes)) return false;
    const { memory, single, starts, entries } = this.#linked;
    memory[starts.scratch] = elapsed;
    if (single) roundReadings(memory, starts.scratch, 1);
    this.#run(entries.resume);
    return true;
  }

  #run(entry: number): number {
    const { values, bounds, errors } = this;
    for (let i = 0; i < values.length; i++) {
      values[i] = NaN;
      bounds[i] = Infinity;
      errors[i] = NaN;
    }
    const { code, memory, single } = this.#linked;
    return execute(code, memory, single, entry);
  }
}

/**
 * Loads the bytes of a `.romlet` file, which may be changed or dropped afterwards. Throws a ModelFileError if they are
 * damaged, cut short, of another kind or from a newer version.
 */
export function load(bytes: Uint8Array | ArrayBuffer): RuntimeModel {
  return new InterpretedModel(decodeFile(bytes));
}
