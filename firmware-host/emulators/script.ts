import type { CNames } from "../../compiler/export/names.js";
import type { ModelFile } from "../../runtime/file.js";
import { wordBytes } from "../../runtime/program.js";

/** One thing to do to a model: a step with these readings, or a call. */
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

export interface Sizes {
  readonly real: number;
  readonly inputs: number;
  readonly outputs: number;
  readonly saved: number;
}

export function sizesOf({ program: { precision, lengths } }: ModelFile): Sizes {
  const real = wordBytes[precision];
  return { real, inputs: lengths.inputs, outputs: lengths.values, saved: 8 + lengths.state * real };
}

const largestFloat32 = 2 ** 128 - 2 ** 104;

/** A finite reading stays finite, as in the TypeScript runtime. */
const toFloat32 = (x: number): number =>
  Number.isFinite(x) ? Math.min(Math.max(x, -largestFloat32), largestFloat32) : x;

/** The order of the enum in c/replay.c. */
const commands = ["step", "reset", "save", "restore", "load", "power-cut", "measure"] as const;

export function command(name: (typeof commands)[number]): Uint8Array {
  return Uint8Array.of(commands.indexOf(name), 0, 0, 0);
}

/** The header through which c/replay.c sees the model. */
export function headerUnderTest({ file, prefix, macro }: CNames): string {
  const sizes = ["INPUTS", "OUTPUTS", "SAVED_BYTES"].map((size) => `#define ${size} ${macro}_${size}\n`);
  return `#include "${file}.h"\n#define MODEL(name) ${prefix}_##name\n${sizes.join("")}`;
}

export function encodeScript(rows: readonly Row[], sizes: Sizes): Uint8Array {
  const reals = (numbers: ArrayLike<number>) =>
    new Uint8Array((sizes.real === 4 ? Float32Array.from(numbers, toFloat32) : Float64Array.from(numbers)).buffer);
  const parts: Uint8Array[] = [];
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

/** The bytes that the firmware answers these rows with. */
export function resultBytes(rows: readonly Row[], { real, outputs, saved }: Sizes): number {
  const ofCall = { reset: 0, save: saved, restore: 4, "power-cut": 0 };
  return rows.reduce((sum, row) => sum + ("call" in row ? ofCall[row.call] : 8 + 3 * outputs * real), 0);
}

/** A replay, and the instructions or cycles of each step. */
export type TimedReplay = Replay & { readonly instructions: number[] };

export function decodeResults(results: Buffer, rows: readonly Row[], sizes: Sizes): TimedReplay {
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
  return { ...replay, instructions };
}
