import { InputError } from "../../compiler/input-error.js";
import { decoding } from "../../compiler/readers/compiled.js";
import { decodeFile } from "../../runtime/file.js";
import { load, type Metadata, type RuntimeModel, type Status } from "../../runtime/index.js";
import type { Firmware } from "./firmware.js";
import { footprintOf, play } from "./player.js";
import { type Row, type Sizes, sizesOf, type TimedReplay } from "./script.js";

/** Each emulator is loaded only when it is wanted. */
const boards = {
  uno: { unit: "cycles", load: async () => (await import("./avr-firmware.js")).startOnUno },
  pico: { unit: "cycles", load: async () => (await import("./pico.js")).startOnPico },
  "cortex-m4f": { unit: "instructions", load: async () => (await import("./qemu.js")).startOnCortexM4 },
} as const;

export type BoardName = "uno" | "pico" | "cortex-m4f";

export interface SimulateOptions {
  readonly board: BoardName;
}

/** All figures are emulated. */
export interface Usage {
  /** Bytes of the model's code and constants, and of the library routines that it needs. */
  readonly flash: number;
  /** Bytes of its state, its readings and results, and the deepest stack so far. */
  readonly ram: number;
  /** The longest step so far, in `unit`. 0 before the first. */
  readonly worstStep: number;
  readonly unit: "cycles" | "instructions";
}

/** A model that runs as firmware in an emulator. It is called as a loaded model is, but its calls allocate. */
export interface SimulatedModel extends RuntimeModel {
  usage(): Usage;
  /** Stops the emulator. Until then, one for a Cortex-M4F keeps Node from exiting. */
  close(): void;
}

class Simulation implements SimulatedModel {
  readonly metadata: Metadata;
  readonly inputs: Float64Array;
  readonly values: Float64Array;
  readonly bounds: Float64Array;
  readonly errors: Float64Array;
  readonly savedSize: number;
  readonly indexOf: (name: string) => number;
  readonly #sizes: Sizes;
  readonly #unit: Usage["unit"];
  #firmware?: Firmware;
  #worstStep = 0;

  /** `layout` gives its names and arrays, and never steps. */
  constructor(layout: RuntimeModel, firmware: Firmware, sizes: Sizes, unit: Usage["unit"]) {
    this.metadata = layout.metadata;
    [this.inputs, this.values, this.bounds, this.errors] = [layout.inputs, layout.values, layout.bounds, layout.errors];
    this.savedSize = layout.savedSize;
    this.indexOf = (name) => layout.indexOf(name);
    this.#firmware = firmware;
    this.#sizes = sizes;
    this.#unit = unit;
    this.reset();
  }

  step(): Status {
    const { values, bounds, errors, statuses, instructions } = this.#play(this.inputs);
    this.values.set(values[0]);
    this.bounds.set(bounds[0]);
    this.errors.set(errors[0]);
    this.#worstStep = Math.max(this.#worstStep, instructions[0]);
    return statuses[0] as Status;
  }

  reset(): void {
    this.#play({ call: "reset" });
    this.#clearResults();
  }

  save(into: Uint8Array = new Uint8Array(this.savedSize)): Uint8Array {
    into.set(this.#play({ call: "save" }).saved[0]);
    return into;
  }

  restore(saved: Uint8Array, elapsed: number): boolean {
    if (saved.length < this.savedSize || !(elapsed >= 0)) return false;
    const [isRestored] = this.#play({ call: "restore", saved: saved.subarray(0, this.savedSize), elapsed }).restored;
    if (isRestored) this.#clearResults();
    return isRestored;
  }

  usage(): Usage {
    const { flash, ram } = footprintOf(this.#running(), this.#sizes);
    return { flash, ram, worstStep: this.#worstStep, unit: this.#unit };
  }

  close(): void {
    this.#firmware?.machine.close();
    this.#firmware = undefined;
  }

  #running(): Firmware {
    if (this.#firmware === undefined) throw new Error("This simulation is closed. Call simulate for another.");
    return this.#firmware;
  }

  #play(row: Row): TimedReplay {
    return play(this.#running(), this.#sizes, [row]);
  }

  #clearResults(): void {
    this.values.fill(Number.NaN);
    this.bounds.fill(Infinity);
    this.errors.fill(Number.NaN);
  }
}

/**
 * Exports the bytes of a `.romlet` file as C, builds them with the board's cross compiler and starts them in an
 * emulator. Rejects with an InputError if the file is damaged, a tool is missing or the model does not fit.
 */
export async function simulate(bytes: Uint8Array, { board }: SimulateOptions): Promise<SimulatedModel> {
  if (!Object.hasOwn(boards, board)) {
    throw new InputError(`Unknown board ${JSON.stringify(board)}. Choose one of: ${Object.keys(boards).join(", ")}.`);
  }
  const sizes = sizesOf(decoding(undefined, () => decodeFile(bytes)));
  const start = await boards[board].load();
  return new Simulation(load(bytes), start(bytes), sizes, boards[board].unit);
}
