import type { RealArray } from "./bytes.js";
import { type Engine, interpreted } from "./engine.js";
import { decodeFile, type ModelFile } from "./file.js";
import type { Metadata } from "./metadata.js";
import { readingNames } from "./metadata-check.js";
import { SavedState } from "./saved-state.js";
import type { Status } from "./status.js";
import { compiled } from "./wasm/engine.js";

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

/** In float32, a finite reading stays finite, because an infinite one would count as missing. */
function putReadings(memory: RealArray, start: number, readings: Float64Array, single: boolean): void {
  for (let i = 0; i < readings.length; i++) {
    const x = readings[i];
    if (!single || !Number.isFinite(x)) memory[start + i] = x;
    else memory[start + i] = Math.fround(Math.min(Math.max(x, -largestFloat32), largestFloat32));
  }
}

class LoadedModel implements RuntimeModel {
  readonly metadata: Metadata;
  readonly inputs: Float64Array;
  readonly values: Float64Array;
  readonly bounds: Float64Array;
  readonly errors: Float64Array;
  readonly savedSize: number;
  readonly #engine: Engine;
  readonly #single: boolean;
  readonly #elapsed = new Float64Array(1);
  readonly #saved: SavedState;
  readonly #indices: Map<string, number>;

  constructor({ metadata, program, checksum }: ModelFile) {
    const engine = compiled(program) ?? interpreted(program);
    const { lengths, precision } = program;
    const state = engine.memory.subarray(engine.starts.state, engine.starts.state + lengths.state);
    this.metadata = metadata;
    // Not views of the engine's memory, which other models share.
    this.inputs = new Float64Array(lengths.inputs).fill(NaN);
    this.values = new Float64Array(lengths.values);
    this.bounds = new Float64Array(lengths.values);
    this.errors = new Float64Array(lengths.values);
    this.#engine = engine;
    this.#single = precision === "float32";
    this.#saved = new SavedState(state, precision, checksum);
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
    const { memory, starts, entries, handle } = this.#engine;
    const { values, bounds, errors } = this;
    putReadings(memory, starts.inputs, this.inputs, this.#single);
    for (let i = 0; i < values.length; i++) {
      memory[starts.values + i] = NaN;
      memory[starts.bounds + i] = Infinity;
      memory[starts.errors + i] = NaN;
    }
    const status = entries.step(handle);
    for (let i = 0; i < values.length; i++) {
      values[i] = memory[starts.values + i];
      bounds[i] = memory[starts.bounds + i];
      errors[i] = memory[starts.errors + i];
    }
    return status as Status;
  }

  reset(): void {
    this.#restart("reset");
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
    const { memory, starts } = this.#engine;
    this.#elapsed[0] = elapsed;
    putReadings(memory, starts.scratch, this.#elapsed, this.#single);
    this.#restart("resume");
    return true;
  }

  #restart(entry: "reset" | "resume"): void {
    const { values, bounds, errors } = this;
    for (let i = 0; i < values.length; i++) {
      values[i] = NaN;
      bounds[i] = Infinity;
      errors[i] = NaN;
    }
    this.#engine.entries[entry](this.#engine.handle);
  }
}

/**
 * Loads the bytes of a `.romlet` file, which may be changed or dropped afterwards. Throws a ModelFileError if they are
 * damaged, cut short, of another kind or from a newer version.
 */
export function load(bytes: Uint8Array | ArrayBuffer): RuntimeModel {
  return new LoadedModel(decodeFile(bytes));
}
