import { readReals, writeReals } from "../../runtime/bytes.js";
import type { PrecisionName } from "../../runtime/metadata.js";
import { wordBytes } from "../../runtime/program.js";
import { viewOf } from "./frames.js";

export const protocolVersion = 1;

/** An upload travels, and is programmed, in pieces of this size. */
export const pageBytes = 256;

export const requests = { hello: 1, begin: 2, write: 3, commit: 4, reset: 5, step: 6, stream: 7 } as const;

/** A reply has the type of its request with this bit. Alone, it marks a result that nobody asked for. */
export const fromBoard = 0x80;

/** By their codes. */
export const verdicts = [
  "done",
  "malformed",
  "noModel",
  "outOfSequence",
  "tooLarge",
  "storageFailed",
  "invalidModel",
] as const;

export type Verdict = (typeof verdicts)[number];

/** What a board said about itself in its last handshake. */
export interface BoardInfo {
  readonly protocolVersion: number;
  readonly precision: PrecisionName;
  /** The most bytes that it stores: a model's image and wiring. */
  readonly capacity: number;
  /** Bytes of working memory for a model. */
  readonly arena: number;
  /** The most routines that a model may have. */
  readonly routines: number;
  /** Its analog channels count from 0 to one less than this. */
  readonly analogChannels: number;
  /** Whether a model outlasts a power cut. */
  readonly persistent: boolean;
  /** Whether its arithmetic is the one that bounds are proven for. */
  readonly soundArithmetic: boolean;
  /** Of the image that it holds. Absent if it holds none, and then all that follows is 0 or false. */
  readonly modelChecksum?: number;
  readonly inputs: number;
  readonly outputs: number;
  /** How many readings come from its own ADC. */
  readonly wiredInputs: number;
  /** Seconds between the ticks of its timer. */
  readonly period: number;
  /** Steps since the model was reset. */
  readonly steps: number;
  /** Whether it steps from its own timer, and whether it also sends those results. */
  readonly timed: boolean;
  readonly streaming: boolean;
}

export interface BoardResult {
  /** Counts from 1 after a reset, modulo 2³². A stream leaves out results that the line had no time for. */
  readonly step: number;
  /** The readings as the model saw them. NaN is a missing one. */
  readonly inputs: number[];
  readonly values: number[];
  readonly bounds: number[];
  readonly errors: number[];
  readonly status: number;
}

export function encodeWords(words: readonly number[], rest: Uint8Array = new Uint8Array()): Uint8Array {
  const bytes = new Uint8Array(4 * words.length + rest.length);
  for (const [k, word] of words.entries()) viewOf(bytes).setUint32(4 * k, word, true);
  bytes.set(rest, 4 * words.length);
  return bytes;
}

const largestFloat32 = 2 ** 128 - 2 ** 104;

/** A finite reading stays finite, as in the runtime. */
export function encodeReadings(readings: ArrayLike<number>, precision: PrecisionName): Uint8Array {
  const limit = precision === "float32" ? largestFloat32 : Infinity;
  const limited = Float64Array.from(readings, (x) => (Number.isFinite(x) ? Math.min(Math.max(x, -limit), limit) : x));
  const bytes = new Uint8Array(limited.length * wordBytes[precision]);
  writeReals(viewOf(bytes), 0, limited, precision);
  return bytes;
}

/** Undefined unless it is a handshake of this version. */
export function decodeInfo(payload: Uint8Array): BoardInfo | undefined {
  const view = viewOf(payload);
  const word = (k: number): number => view.getUint32(4 * k, true);
  if (payload.length < 56 || word(0) !== protocolVersion) return undefined;
  const flag = (bit: number): boolean => ((word(1) >> bit) & 1) === 1;
  return {
    protocolVersion,
    persistent: flag(0),
    soundArithmetic: flag(1),
    ...(flag(2) ? { modelChecksum: word(7) } : {}),
    timed: flag(3),
    streaming: flag(4),
    precision: word(2) === 8 ? "float64" : "float32",
    capacity: word(3),
    arena: word(4),
    routines: word(5),
    analogChannels: word(6),
    inputs: word(8),
    outputs: word(9),
    wiredInputs: word(10),
    steps: word(11),
    period: (word(12) + word(13) * 2 ** 32) / 1e9,
  };
}

export function resultBytes(inputs: number, outputs: number, precision: PrecisionName): number {
  return 8 + (inputs + 3 * outputs) * wordBytes[precision];
}

/** Undefined unless it has the size of a result of the board's model. */
export function decodeResult(payload: Uint8Array, { inputs, outputs, precision }: BoardInfo): BoardResult | undefined {
  if (payload.length !== resultBytes(inputs, outputs, precision)) return undefined;
  const view = viewOf(payload);
  const reals = new Float64Array(inputs + 3 * outputs);
  readReals(view, 8, reals, precision);
  const results = (k: number): number[] => [...reals.subarray(inputs + k * outputs, inputs + (k + 1) * outputs)];
  return {
    step: view.getUint32(0, true),
    inputs: [...reals.subarray(0, inputs)],
    values: results(0),
    bounds: results(1),
    errors: results(2),
    status: view.getUint32(4, true),
  };
}
