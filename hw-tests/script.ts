import type { CNames } from "../compiler/export/names.js";

/** One thing to do to a model: a step with these readings, or a call. The model is reset before the first row. */
export type Row =
  | ArrayLike<number>
  | { readonly call: "reset" }
  | { readonly call: "save" }
  /** Restores `saved`, or else what was saved last. */
  | { readonly call: "restore"; readonly elapsed: number; readonly saved?: Uint8Array }
  /** Sets every byte of the state to zero, as it is after a boot. */
  | { readonly call: "power-cut" };

export interface Replay {
  /** These four have one entry per step. */
  readonly values: number[][];
  readonly bounds: number[][];
  readonly errors: number[][];
  readonly statuses: number[];
  /** One entry per save. */
  readonly saved: Uint8Array[];
  /** One entry per restore: whether it was accepted. */
  readonly restored: boolean[];
}

export interface Measurements {
  readonly instructions: number[];
  readonly stateBytes: number;
  readonly stackBytes: number;
}

export interface Sizes {
  readonly real: 4 | 8;
  readonly inputs: number;
  readonly outputs: number;
  readonly saved: number;
}

/** The part of a run that is the same on every machine. */
export function replayOf({ values, bounds, errors, statuses, saved, restored }: Replay): Replay {
  return { values, bounds, errors, statuses, saved, restored };
}

const largestFloat32 = 2 ** 128 - 2 ** 104;

/** A finite reading stays finite, as in the TypeScript runtime. */
const toFloat32 = (x: number): number =>
  Number.isFinite(x) ? Math.min(Math.max(x, -largestFloat32), largestFloat32) : x;

/** The order of the enum in firmware/replay.c. */
const commands = ["step", "reset", "save", "restore", "load", "power-cut"] as const;

function command(name: (typeof commands)[number]): Uint8Array {
  return Uint8Array.of(commands.indexOf(name), 0, 0, 0);
}

/** The header through which firmware/replay.c sees the model. */
export function headerUnderTest({ file, prefix, macro }: CNames): string {
  const sizes = ["INPUTS", "OUTPUTS", "SAVED_BYTES"].map((size) => `#define ${size} ${macro}_${size}\n`);
  return `#include "${file}.h"\n#define MODEL(name) ${prefix}_##name\n${sizes.join("")}`;
}

export function encodeScript(rows: readonly Row[], sizes: Sizes): Uint8Array {
  const reals = (numbers: ArrayLike<number>) =>
    new Uint8Array((sizes.real === 4 ? Float32Array.from(numbers, toFloat32) : Float64Array.from(numbers)).buffer);
  const parts = [command("reset")];
  for (const [index, row] of rows.entries()) {
    if (!("call" in row)) {
      if (row.length !== sizes.inputs) throw new Error(`Row ${index} has ${row.length} readings, not ${sizes.inputs}.`);
      parts.push(command("step"), reals(row));
    } else if (row.call === "restore") {
      if (row.saved !== undefined) {
        if (row.saved.length !== sizes.saved) throw new Error(`Row ${index} must restore ${sizes.saved} bytes.`);
        parts.push(command("load"), row.saved);
      }
      parts.push(command("restore"), reals([row.elapsed]));
    } else {
      parts.push(command(row.call));
    }
  }
  return Buffer.concat(parts);
}

export function decodeResults(results: Buffer, rows: readonly Row[], sizes: Sizes): Replay & Measurements {
  let position = 0;
  const take = (count: number): number => {
    position += count;
    return position - count;
  };
  const word = (): number => results.readUInt32LE(take(4));
  const real = (): number => (sizes.real === 4 ? results.readFloatLE(take(4)) : results.readDoubleLE(take(8)));
  const outputs = (): number[] => Array.from({ length: sizes.outputs }, real);

  const replay: Replay = { values: [], bounds: [], errors: [], statuses: [], saved: [], restored: [] };
  const instructions: number[] = [];
  for (const row of rows) {
    if (!("call" in row)) {
      replay.statuses.push(word());
      instructions.push(word());
      replay.values.push(outputs());
      replay.bounds.push(outputs());
      replay.errors.push(outputs());
    } else if (row.call === "save") {
      replay.saved.push(Uint8Array.from(results.subarray(take(sizes.saved), position)));
    } else if (row.call === "restore") {
      replay.restored.push(word() === 0);
    }
  }
  return { ...replay, instructions, stateBytes: word(), stackBytes: word() };
}
