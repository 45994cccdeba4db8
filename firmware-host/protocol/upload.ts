import { Unpackr } from "msgpackr/unpack";
import { InputError } from "../../compiler/input-error.js";
import { decodeFile, type ModelFile } from "../../runtime/file.js";
import { readingNames } from "../../runtime/metadata-check.js";
import { regions, wordBytes } from "../../runtime/program.js";
import { largestPayload } from "./frames.js";
import { type BoardInfo, encodeReadings, encodeWords, resultBytes } from "./messages.js";

/** The board's ADC feeds one reading: volts · scale + offset. */
export interface AnalogChannel {
  /** The reading's index in the model's `inputs`. */
  readonly input: number;
  readonly channel: number;
  readonly scale: number;
  readonly offset: number;
}

export interface DeployOptions {
  /** With any, the board steps from its own timer from then on, and after each start. Other readings are gaps. */
  readonly channels?: readonly AnalogChannel[];
  /** Seconds between ticks. By default the model's time step, taken as seconds, or 0.1 for a steady model. */
  readonly period?: number;
  readonly onProgress?: (sentBytes: number, totalBytes: number) => void;
}

/** Seconds. Boards count whole microseconds. */
export const periodLimits = { least: 1e-4, most: 1e9 } as const;

const steadyPeriod = 0.1;

export function checkPeriod(period: number): void {
  if (period >= periodLimits.least && period <= periodLimits.most) return;
  throw new InputError(
    `a board cannot step every ${period} s: its timer takes ${periodLimits.least} s to ${periodLimits.most} s. ` +
      "Compile the model with another time step. If its unit of time is not the second, deploy it with --period.",
  );
}

function checkChannels({ metadata }: ModelFile, channels: readonly AnalogChannel[], info: BoardInfo): void {
  const names = readingNames(metadata);
  const round = info.precision === "float32" ? Math.fround : Number;
  for (const [k, { input, channel, scale, offset }] of channels.entries()) {
    const name = Number.isInteger(input) ? names[input] : undefined;
    if (name === undefined) {
      throw new InputError(`the model has no reading number ${input}. From 0, it has: ${names.join(", ")}.`);
    }
    if (channels.findIndex((other) => other.input === input) < k) {
      throw new InputError(`"${name}" is wired twice. Give it one channel.`);
    }
    if (!Number.isInteger(channel) || channel < 0 || channel >= info.analogChannels) {
      const choice = info.analogChannels > 0 ? `Choose 0 to ${info.analogChannels - 1}.` : "It has none: send it rows.";
      throw new InputError(`the board has no analog channel ${channel} for "${name}". ${choice}`);
    }
    if (!Number.isFinite(round(scale)) || round(scale) === 0 || !Number.isFinite(round(offset))) {
      throw new InputError(`"${name}" needs a scale other than 0 and an offset, both finite in ${info.precision}.`);
    }
  }
}

function checkArithmetic({ program: { precision } }: ModelFile, info: BoardInfo): void {
  if (precision !== info.precision) {
    const target = info.precision === "float32" ? "cortex-m4f or cortex-m0" : "linux";
    throw new InputError(
      `the model computes in ${precision}, and the board in ${info.precision}. Compile it with --target ${target}.`,
    );
  }
  if (!info.soundArithmetic) {
    throw new InputError(
      "the board's arithmetic is not the one that bounds are proven for. " +
        "Build its firmware without fast math, fused operations or a library that flushes to zero.",
    );
  }
}

function checkFit({ program }: ModelFile, uploadBytes: number, info: BoardInfo): void {
  const { lengths, precision, routines } = program;
  const reals = regions.reduce((sum, region) => sum + lengths[region], -lengths.constants);
  const smaller = "Raise its tolerances, narrow its ranges, or compile it for a smaller target.";
  const needs = [
    [uploadBytes, info.capacity, "bytes of storage", smaller],
    [reals * wordBytes[precision], info.arena, "bytes of RAM", smaller],
    [routines.length, info.routines, "routines", 'Use "romlet export --to c".'],
    [
      resultBytes(lengths.inputs, lengths.values, precision),
      largestPayload,
      "bytes for a result",
      "Drop some outputs.",
    ],
  ] as const;
  for (const [needed, available, unit, cure] of needs) {
    if (needed <= available) continue;
    throw new InputError(`the model is too large: it needs ${needed} ${unit}, and the board has ${available}. ${cure}`);
  }
}

/** What a board stores: the period, the wiring and the image. Throws if this board could not run it. */
export function encodeUpload(bytes: Uint8Array, options: DeployOptions, info: BoardInfo): Uint8Array {
  const file = decodeFile(bytes);
  const { channels = [], period = file.metadata.time?.step ?? steadyPeriod } = options;
  checkArithmetic(file, info);
  checkChannels(file, channels, info);
  // A model whose step no timer can keep may still take rows from the host.
  if (channels.length > 0 || options.period !== undefined) checkPeriod(period);
  const nanoseconds = Math.min(Math.max(Math.round(period * 1e9), 1), 2 ** 62);
  const { image }: { image: Uint8Array } = new Unpackr({ useRecords: false }).unpack(bytes);
  const upload = Buffer.concat([
    encodeWords([nanoseconds % 2 ** 32, Math.floor(nanoseconds / 2 ** 32), channels.length, 0]),
    ...channels.map(({ input, channel, scale, offset }) =>
      encodeWords([input, channel], encodeReadings([scale, offset], info.precision)),
    ),
    image,
  ]);
  checkFit(file, upload.length, info);
  return upload;
}
