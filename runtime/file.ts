import { Unpackr } from "msgpackr/unpack";
import { checksumOf } from "./bytes.js";
import { decodeImage } from "./image.js";
import type { Metadata } from "./metadata.js";
import { findMetadataFault } from "./metadata-check.js";
import { damagedFile, ModelFileError, newerFile } from "./model-file-error.js";
import type { Program } from "./program.js";

/**
 * Every version of the format is a small MessagePack map that opens and closes with these bytes, so that a file can be
 * recognised and checked before anything in it is parsed. After `opening` comes the version; after `closing`, the CRC.
 */
export const fileFormat = {
  version: 1,
  opening: "\xa6format\xa6romlet\xa7version",
  closing: "\xa8checksum\xc4\x04",
} as const;

export interface ModelFile {
  readonly metadata: Metadata;
  readonly program: Program;
  /** Of the image. It ties saved state to its model. */
  readonly checksum: number;
}

function textAt(bytes: Uint8Array, start: number, length: number): string {
  return String.fromCharCode(...bytes.subarray(start, start + length));
}

function asBytes(source: Uint8Array | ArrayBuffer): Uint8Array {
  if (ArrayBuffer.isView(source)) return new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
  // Not `instanceof`, which fails for a buffer from another frame or context.
  if (Object.prototype.toString.call(source).endsWith("ArrayBuffer]")) return new Uint8Array(source);
  const kind = typeof source === "string" ? "a string" : `a value of type ${typeof source}`;
  throw new ModelFileError(`Expected the bytes of a model file, not ${kind}. Read the file into a Uint8Array first.`);
}

function checkFrame(bytes: Uint8Array): void {
  const { opening, closing } = fileFormat;
  if (bytes.length === 0) throw new ModelFileError("The model file is empty. Copy it again, or compile it again.");
  const versionAt = 1 + opening.length;
  const closingAt = bytes.length - 4 - closing.length;
  const opens = bytes[0] >> 4 === 8 && opening.startsWith(textAt(bytes, 1, opening.length));
  const closes = closingAt > versionAt && textAt(bytes, closingAt, closing.length) === closing;
  if (!opens && !closes) {
    throw new ModelFileError('This is not a .romlet file. Make one from a model file with "romlet compile".');
  }
  if (!closes) throw damagedFile("it is cut short, or its end is altered");
  const stated = new DataView(bytes.buffer, bytes.byteOffset).getUint32(bytes.length - 4, true);
  if (!opens || stated !== checksumOf(bytes.subarray(0, -4))) throw damagedFile("it fails its checksum");
  if (bytes[versionAt] !== fileFormat.version) throw newerFile(`format version ${bytes[versionAt]}`);
}

function unpackFields(bytes: Uint8Array): { metadata?: unknown; image?: unknown } {
  try {
    return new Unpackr({ useRecords: false, structuredClone: false, copyBuffers: true, int64AsType: "number" }).unpack(
      bytes,
    );
  } catch {
    throw damagedFile("it is not valid MessagePack");
  }
}

/** Checks everything in a `.romlet` file, or throws a ModelFileError. The result keeps no reference to the bytes. */
export function decodeFile(source: Uint8Array | ArrayBuffer): ModelFile {
  const bytes = asBytes(source);
  checkFrame(bytes);
  const { metadata, image } = unpackFields(bytes);
  if (!(image instanceof Uint8Array)) throw damagedFile("it has no image");
  const { program, checksum } = decodeImage(image);
  const fault = findMetadataFault(metadata, program);
  if (fault !== undefined) throw damagedFile(fault);
  return { metadata: metadata as Metadata, program, checksum };
}
